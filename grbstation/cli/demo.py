"""`grbstation demo`: a simulated broadcast, received through the real pipeline and checked against what was sent."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grbstation.cli.simulate import progress
from grbstation.errors import StationError

if TYPE_CHECKING:
    from grbstation.simulate.recording import Radio

# Looks at a folder, and gives the number of products that are as sent and a line for each fault.
Check = Callable[[Path], tuple[int, list[str]]]

_SAMPLE_RATES_HZ = {"grb": 12e6, "gvar": 4e6}
_ESN0_DB = {"grb": 8.5, "gvar": 13.0}  # GVAR has no error correction
_GVAR_SECONDS = 20
_HIGHLIGHTS = (
    "*RadF*true-colour.png",
    "*RadM1*true-colour.png",
    "*RadF*C14*.png",
    "*Fe171*.png",
    "*GLM*.png",
    "*SFXR*.png",
)
_PROBLEMS_SHOWN = 20


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where the files go.")] = Path(
        "demo-output"
    ),
    downlink: Annotated[str, typer.Option(metavar="NAME", help="grb or gvar.")] = "grb",
) -> None:
    """Simulate a noisy broadcast, receive it, check every value, and leave the files and their pictures."""
    from grbstation.cli.playback import replay_with_progress
    from grbstation.downlinks import choose_downlink
    from grbstation.inputs.samples import USUAL_FORMATS
    from grbstation.simulate.channel import Impairments
    from grbstation.simulate.recording import Radio

    link = choose_downlink(downlink)
    output.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=output).close()  # to fail now, not after the simulation
    impairments = Impairments(_ESN0_DB[link.name], offset_hz=-43e3, clock_error_ppm=12, linewidth_hz=10, dc=0.1)
    radio = Radio(_SAMPLE_RATES_HZ[link.name], link.frequency_hz, USUAL_FORMATS["cs8"], impairments)
    with tempfile.TemporaryDirectory(prefix="grbstation-demo-") as scratch:
        print(f"1. Simulating {link.name.upper()} as a radio would sample it")
        recordings, check = (_send_gvar if link.name == "gvar" else _send_grb)(Path(scratch), radio)
        print("2. Receiving it (the first run also compiles the demodulator)", flush=True)
        earlier = _files(output)
        replay_with_progress(
            [str(path) for path in recordings], output, downlink=link.name, sample_rate_hz=radio.sample_rate_hz
        )
        print("3. Checking the files against what was sent", flush=True)
        # What an earlier run left must not pass for this run's work, so only new files are checked.
        fresh = sorted(path for path, stamp in _files(output).items() if earlier.get(path) != stamp)
        links = Path(scratch, "received")
        links.mkdir()
        for name, path in {path.name: path for path in fresh}.items():
            (links / name).symlink_to(path.resolve())
        matched, problems = check(links)
    if problems or not matched:
        raise StationError("\n  ".join(["the demo failed: what was received differs", *problems[:_PROBLEMS_SHOWN]]))
    pictures = [path for path in fresh if path.suffix == ".png"]
    print(f"   All {matched} products are exactly as sent, pixel for pixel and value for value.")
    print(f"The files and {len(pictures)} pictures are in {output}. Start with:")
    highlights = [path for pattern in _HIGHLIGHTS for path in [each for each in pictures if each.match(pattern)][-1:]]
    for path in highlights or pictures[:3]:
        print(f"  {path}")


def _files(folder: Path) -> dict[Path, tuple[int, int]]:
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def _send_grb(scratch: Path, radio: "Radio") -> tuple[list[Path], Check]:
    from grbstation.simulate.grb.instruments import Instruments
    from grbstation.simulate.grb.sending import Sent
    from grbstation.simulate.grb.showcase import SHOWCASE_S, showcase
    from grbstation.simulate.grb.verify import differences
    from grbstation.simulate.session import GrbSession

    instruments = Instruments()
    sent: dict[str, Sent] = {}
    recordings = [scratch / "rhcp.cs8", scratch / "lhcp.cs8"]
    for seed, path in enumerate(recordings):
        plan = {path.stem: showcase(instruments, path.stem)}
        session = GrbSession(plan, instruments.start, on_sent=lambda product: sent.setdefault(product.name, product))
        with progress(path.stem.upper(), SHOWCASE_S) as advance:
            seconds = session.write(
                path, "iq", replace(radio, impairments=replace(radio.impairments, seed=seed)), advance
            )
        print(f"   {seconds:.1f} s of {session.describe('iq', radio)}", flush=True)

    def check(folder: Path) -> tuple[int, list[str]]:
        faults = {name: list(differences(product, folder)) for name, product in sent.items()}
        missing_fits = [name for name in sent if "_SUVI-" in name and not (folder / name).with_suffix(".fits").exists()]
        problems = [f"{name}: {fault}" for name, found in faults.items() for fault in found]
        return sum(not found for found in faults.values()), problems + [f"{name} has no FITS" for name in missing_fits]

    return recordings, check


def _send_gvar(scratch: Path, radio: "Radio") -> tuple[list[Path], Check]:
    from grbstation.simulate.session import GvarSession

    session, path = GvarSession(_GVAR_SECONDS), scratch / "gvar.cs8"
    with progress("GVAR", _GVAR_SECONDS) as advance:
        seconds = session.write(path, "iq", radio, advance)
    print(f"   {seconds:.1f} s of {session.describe('iq', radio)}", flush=True)

    def check(folder: Path) -> tuple[int, list[str]]:
        verdict = session.broadcast.check(folder)
        return verdict.matched, verdict.problems

    return [path], check
