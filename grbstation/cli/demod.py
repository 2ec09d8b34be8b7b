"""`grbstation demod`"""

import sys
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from grbstation import downlinks
from grbstation.ccsds.merger import FrameMerger
from grbstation.cli import display, options
from grbstation.cli.scan import scan
from grbstation.downlinks.framing import Batch
from grbstation.errors import StationError
from grbstation.inputs.recording import check_recording, is_pipe, open_recording
from grbstation.station.supervisor.stop_requests import stop_requests
from grbstation.station.wire.logs import one_line

_REORDER_WAIT_S = 0.25


def command(
    name: options.Input,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="A file, such as frames.cadu, or - for standard output."),
    ],
    sample_rate: options.SampleRate = None,
    format_name: options.Format = None,
    channel_count: Annotated[int | None, options.CHANNELS] = None,
    downlink_name: options.DownlinkName = None,
) -> None:
    """Demodulate a recording: write its good CADUs, 2,048 bytes each, or the downlink's other frames."""
    mergers: defaultdict[str, FrameMerger] = defaultdict(lambda: FrameMerger(_REORDER_WAIT_S))
    written, now_s = 0, 0.0

    def take(batch: Batch) -> None:
        nonlocal written, now_s
        now_s += batch.elapsed_s
        file.write(b"".join(batch.good))
        written += len(batch.good)
        for worker, units in batch.by_worker.items() if batch.unit == "cadu" else ():
            mergers[worker].feed(units, now_s)

    downlinks.choose(downlink_name).need_signal()
    with open_recording(name, options.sample_rate_hz(sample_rate), format_name, channel_count) as recording:
        downlink = downlinks.choose(downlink_name, recording.framing)
        check_recording(downlink, recording)
        downlink.need_signal()
        if recording.is_bare:
            raise StationError(f"{name} holds bare packets, which have no frames to write: use `grbstation replay`")
        if recording.is_stored_in(Path(output)):
            raise StationError(f"{output} is the recording itself: choose another output")
        with stop_requests() as signals, _opened(output) as file:
            track = scan(recording, downlink, take, stop=lambda _: bool(signals))

    channels = track.report()
    lines = [*display.describe_channels(channels), *map(one_line, track.notes), "Summary"]
    if "cadu" in downlink.units:
        for merger in mergers.values():
            merger.flush()
        lost = sum(merger.losses["missing_frames"] for merger in mergers.values())
        lines.append(display.row("Frames lost", f"{lost:,}, by the frame count"))
    what = display.plural(written, downlink.framings[0].unit.noun)
    lines.append(display.row("Written", f"{what} to {one_line(output)}"))
    print("\n".join(lines), file=sys.stderr if output == "-" else sys.stdout)
    if signals or not (written or display.found_frames(channels)):
        raise typer.Exit(128 + signals[0] if signals else 1)


@contextmanager
def _opened(name: str) -> Iterator[BinaryIO]:
    """A file is published by rename, and an earlier one is not replaced by an empty one."""
    if name == "-":
        yield sys.stdout.buffer
        return
    path = Path(name)
    if path.is_dir():
        raise StationError(f"{path} is a folder: name a file, such as {path / 'frames.cadu'}")
    direct = is_pipe(name)
    temporary = path if direct else path.with_name(f".grbstation-{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
        if not direct and (temporary.stat().st_size or not path.exists()):
            temporary.replace(path)
    except OSError as error:
        raise StationError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not direct and temporary.exists():
            temporary.unlink()
