"""`grbstation demo`: a simulated broadcast, received through the real pipeline and checked against what was sent."""

import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from grbstation import downlinks
from grbstation.cli import options
from grbstation.cli.playback import replay_with_progress
from grbstation.cli.simulate import progress
from grbstation.errors import StationError

_PROBLEMS_SHOWN = 20


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the files.")] = Path(
        "demo-output"
    ),
    downlink: options.DownlinkName = None,
) -> None:
    """Simulate a noisy broadcast, receive it, check every value, and leave the files and their pictures."""
    link = downlinks.choose(downlink)
    name = link.name
    try:
        output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=output).close()
    except OSError as error:
        raise StationError(f"cannot write to the output folder {output}: {error.strerror}") from None
    demonstration = link.demonstration()
    with tempfile.TemporaryDirectory(prefix="grbstation-demo-") as scratch, ExitStack() as compiling:
        print(f"1. Simulating {link.title}" + " as a radio would sample it" * bool(link.signal), flush=True)
        recordings = []
        for session, radio in demonstration.sessions():
            suffix, layer = (f".{radio.sample_format.name}", "iq") if radio else next(iter(session.layers.items()))
            recordings.append(Path(scratch, session.links[0] + suffix))
            with progress(session.links[0].upper(), demonstration.seconds) as advance:
                seconds = session.write(recordings[-1], layer, radio, advance)
            print(f"   {seconds:.1f} s of {session.describe(layer, radio)}", flush=True)
            if radio and len(recordings) == 1:
                compiling.enter_context(_compiling(recordings[0], link.name, radio.sample_rate_hz))
        # An earlier demo's files must not pass for this one's.
        for earlier in list(filter(demonstration.makes, output.rglob("*"))):
            earlier.unlink()
        print("2. Receiving it" + " (the first run also compiles the demodulator)" * bool(radio), flush=True)
        compiling.close()
        outcome = replay_with_progress(
            recordings,
            output,
            downlink=name,
            sample_rate_hz=radio.sample_rate_hz if radio else None,
            options=demonstration.replay_options,
        )

    print("3. Checking the files against what was sent", flush=True)
    matched, problems = demonstration.check(output)
    if problems or not matched:
        raise StationError(
            "\n  ".join(["the demo failed, as the files are not what was sent", *problems[:_PROBLEMS_SHOWN]])
        )
    print(f"   All {matched} products are exactly as sent.")
    pictures = sorted(outcome.pictures)
    highlights = [
        path for pattern in demonstration.highlights for path in [each for each in pictures if each.match(pattern)][-1:]
    ]
    if link.gallery():
        print(f"To see them in a browser, run: grbstation serve --archive {shlex.quote(str(output))}")
    print(f"The files and {len(pictures)} pictures are in {output}. Start with:")
    for path in highlights or pictures[:3]:
        print(f"  {output / path.name}")


def _compiling(recording: Path, downlink: str, sample_rate_hz: float) -> "subprocess.Popen[bytes]":
    """A look at the first recording compiles the demodulator on another core, while the next is simulated."""
    options = ["--downlink", downlink, "--sample-rate", str(sample_rate_hz), "--seconds", "0.3"]
    command = [sys.executable, "-m", "grbstation", "inspect", str(recording), *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
