"""`grbstation inspect`"""

import importlib
import json
from pathlib import Path
from typing import Annotated

import typer

from grbstation import downlinks
from grbstation.cli import display, options
from grbstation.cli.scan import scan
from grbstation.counters import summed
from grbstation.errors import StationError
from grbstation.findings import Findings, row
from grbstation.inputs.recording import Recording, format_for, open_recording
from grbstation.station.supervisor.stop_requests import stop_requests
from grbstation.station.wire.logs import one_line
from grbstation.units import parse_seconds

# Modules for files of no downlink. Each has a function like `Downlink.inspect_file`.
_OTHER_READERS = ("grbstation.aster.schedule", "grbstation.guvi.check")


def command(
    name: options.Input,
    sample_rate: options.SampleRate = None,
    format_name: options.Format = None,
    channel_count: Annotated[int | None, options.CHANNELS] = None,
    downlink_name: options.DownlinkName = None,
    seconds: Annotated[str | None, typer.Option(metavar="N", help="Look at no more signal than this.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say what a recording holds, or why it does not lock; or check another mission's file."""
    if Path(name).is_file() and not format_name and (findings := _inspect_file(Path(name))):
        _show(findings, as_json)
        return
    try:
        limit_s = float("inf") if seconds is None else parse_seconds(seconds)
    except ValueError as error:
        raise StationError(f"--seconds: {error}") from None
    if limit_s <= 0:
        raise StationError("--seconds must be more than 0")
    format_name = format_for(downlinks.choose(downlink_name), format_name)
    with open_recording(name, options.sample_rate_hz(sample_rate), format_name, channel_count) as recording:
        downlink = downlinks.choose(downlink_name, recording.framing)
        inventory = downlink.inventory()
        with stop_requests() as signals:
            track = scan(recording, downlink, inventory.take, stop=lambda at_s: bool(signals) or at_s >= limit_s)
    inventory.close()

    channels = track.report()
    if inventory.losses.get("packet_crc_errors") and not inventory.contents():
        channels = [channel | {"state": "crc_failing"} for channel in channels]
    # With no signal, nothing else tells of what the deframer passed over.
    losses = summed(inventory.losses, *(each["losses"] for each in channels if not downlink.signal))
    heading, *measured = display.describe_channels(channels)
    lines = [heading, row("Format", _format(recording)), row("Length", f"{track.seconds:,.3f} s")]
    if recording.layout.frequency_hz:
        lines.append(row("Tuned to", f"{recording.layout.frequency_hz / 1e6:,.3f} MHz"))
    lines += measured
    if identities := sorted({each["spacecraft_id"] for each in channels if each["spacecraft_id"] is not None}):
        lines.append(row("Spacecraft ID", ", ".join(map(str, identities))))
    if contents := inventory.contents():
        lines += [row("Losses", display.describe_losses(losses)), "Contents"]
        lines += [f"  {what}: {display.plural(count, unit)}" for what, count, unit in contents]
    values = {
        "format": _format(recording),
        "seconds": track.seconds,
        "channels": channels,
        "losses": losses,
        "contents": [{"what": what, "count": count, "unit": unit} for what, count, unit in contents],
        "notes": track.notes,
    }
    _show(Findings([*lines, *track.notes], values), as_json)


def _inspect_file(path: Path) -> Findings | None:
    readers = [each.inspect_file for each in downlinks.every()]
    readers += [importlib.import_module(name).inspect_file for name in _OTHER_READERS]
    return next(filter(None, (read(path) for read in readers)), None)


def _show(findings: Findings, as_json: bool) -> None:
    if as_json:
        # JSON has no NaN, and most readers refuse Python's spelling of it.
        plain = json.loads(
            json.dumps(findings.values, default=lambda value: value.item()), parse_constant=lambda _: None
        )
        print(json.dumps({"version": 1} | plain, indent=1))
    else:
        print("\n".join(map(one_line, findings.lines)))
    if findings.has_errors:
        raise typer.Exit(1)


def _format(recording: Recording) -> str:
    layout = recording.layout
    if recording.framing or not layout.sample_format:
        return downlinks.find_framing(recording.framing or "cadu").description
    channels = ", two channels" if layout.channels == 2 else ""
    return f"{layout.container} IQ, {layout.sample_format.name}, {recording.sample_rate_hz / 1e6:g} MS/s{channels}"
