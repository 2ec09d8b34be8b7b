"""`grbstation inspect`"""

from typing import Annotated

import typer

from grbstation import downlinks
from grbstation.cli import display, options
from grbstation.cli.scan import scan
from grbstation.errors import StationError
from grbstation.inputs.recording import Recording, open_recording
from grbstation.station.supervisor.stop_requests import stop_requests
from grbstation.station.wire.logs import one_line
from grbstation.units import parse_seconds


def command(
    name: options.Input,
    sample_rate: options.SampleRate = None,
    format_name: options.Format = None,
    channel_count: Annotated[int | None, options.CHANNELS] = None,
    downlink_name: options.DownlinkName = None,
    seconds: Annotated[str | None, typer.Option(metavar="N", help="Look at no more signal than this.")] = None,
) -> None:
    """Say what a recording holds, or why it does not lock."""
    try:
        limit_s = float("inf") if seconds is None else parse_seconds(seconds)
    except ValueError as error:
        raise StationError(f"--seconds: {error}") from None
    if limit_s <= 0:
        raise StationError("--seconds must be more than 0")
    with open_recording(name, options.sample_rate_hz(sample_rate), format_name, channel_count) as recording:
        downlink = downlinks.choose(downlink_name, recording.framing)
        inventory = downlink.inventory()
        with stop_requests() as signals:
            track = scan(recording, downlink, inventory.take, stop=lambda at_s: bool(signals) or at_s >= limit_s)
    inventory.close()

    channels = track.report()
    if inventory.losses.get("packet_crc_errors") and not inventory.contents():
        channels = [channel | {"state": "crc_failing"} for channel in channels]
    heading, *measured = display.describe_channels(channels)
    lines = [heading, display.row("Format", _format(recording)), display.row("Length", f"{track.seconds:,.3f} s")]
    if recording.layout.frequency_hz:
        lines.append(display.row("Tuned to", f"{recording.layout.frequency_hz / 1e6:,.3f} MHz"))
    lines += measured
    if identities := sorted({each["spacecraft_id"] for each in channels if each["spacecraft_id"] is not None}):
        lines.append(display.row("Spacecraft ID", ", ".join(map(str, identities))))
    if contents := inventory.contents():
        lines += [display.row("Losses", display.describe_losses(inventory.losses)), "Contents"]
        lines += [f"  {what}: {display.plural(count, unit)}" for what, count, unit in contents]
    print("\n".join([*lines, *map(one_line, track.notes)]))


def _format(recording: Recording) -> str:
    layout = recording.layout
    if recording.framing or not layout.sample_format:
        return downlinks.find_framing(recording.framing or "cadu").description
    channels = ", two channels" if layout.channels == 2 else ""
    return f"{layout.container} IQ, {layout.sample_format.name}, {recording.sample_rate_hz / 1e6:g} MS/s{channels}"
