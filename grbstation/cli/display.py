"""Progress bars, and the wording of closing summaries."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from grbstation.findings import row
from grbstation.station.wire import logs
from grbstation.station.wire.reports import ChannelReport
from grbstation.station.wire.states import LOCKED_STATES, STATE_WORDS


class _ConsoleHandler(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__(logging.WARNING)
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(logs.one_line(record.getMessage()))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """On standard error, and only on a terminal. Warnings are printed above them. Each task needs a `detail`."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    logs.install(_ConsoleHandler(console))
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        yield progress


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def brief(channels: list[ChannelReport]) -> str:
    """For the end of a progress bar."""
    parts = []
    for channel in channels[-2:]:
        esn0_db = channel["signal"] and channel["signal"]["esn0_db"]
        parts.append(STATE_WORDS[channel["state"]] + (f", {esn0_db:.1f} dB" if esn0_db else ""))
    return "; ".join(parts)


def describe_channel(channel: ChannelReport, of_two: bool = False) -> list[str]:
    """A heading with the state, then what was measured."""
    name = logs.one_line(channel["source"]) + (f", channel {channel['channel'] + 1}" if of_two else "")
    state = "no_signal" if channel["state"] == "no_input" else channel["state"]
    lines = [f"{name}: {STATE_WORDS[state]}"]
    counts, losses = channel["counts"], channel["losses"]
    if channel["polarizations"]:
        lines.append(row("Polarization", " and ".join(channel["polarizations"]).upper()))
    if signal := channel["signal"]:
        if signal["modulation"] and state != "no_signal":
            facts = [signal["modulation"], *["pilots"] * signal["pilots"], *["inverted spectrum"] * signal["inverted"]]
            if signal["first_lock_s"] is not None:
                facts.append(f"first frame at {signal['first_lock_s'] * 1e3:,.0f} ms")
            lines.append(row("Lock" if state in LOCKED_STATES else "Signal", ", ".join(facts)))
        esn0_db = signal["mean_esn0_db"] if signal["mean_esn0_db"] is not None else signal["esn0_db"]
        for label, value, form in (
            ("Es/N0", esn0_db, "{:.1f} dB"),
            ("Offset", signal["offset_hz"] and signal["offset_hz"] / 1e3, "{:+.1f} kHz"),
            ("Clock error", signal["clock_error_ppm"], "{:+.1f} ppm"),
            ("Isolation", signal["isolation_db"], "{:.1f} dB"),
        ):
            if value is not None:
                lines.append(row(label, form.format(value)))
        if dishes := signal["dishes_esn0_db"]:
            alone = " and ".join("no signal" if each is None else f"{each:.1f} dB" for each in dishes)
            lines.append(row("Dishes", f"two, combined; alone, {alone}"))
        if interference := signal["interference"]:
            lines.append(row("Interference", interference["description"]))
            if interference["harmful"] and state in LOCKED_STATES and losses.get("undecodable_frames"):
                lines.append(row("", f"It is the likely cause of the lost frames. {interference['advice']}"))
        if signal["erased_ratio"] >= 0.0005:
            lines.append(row("Erased", f"{signal['erased_ratio']:.1%} of the symbols, which interference hit"))
        if signal["clipped_ratio"] and signal["clipped_ratio"] > 0.01:
            lines.append(row("Clipping", f"{signal['clipped_ratio']:.1%} of the values"))
        if state != "no_signal":
            lost = losses.get("undecodable_frames", 0)
            lines.append(row("Frames", f"{counts.get('frames', 0):,} decoded, {lost:,} lost"))
        if counts.get("frames") and "ldpc_corrected_bits" in counts:
            bits = f"{counts['ldpc_corrected_bits']:,} bits by LDPC, {counts['bch_corrected_bits']:,} by BCH"
            lines.append(row("Corrected", bits))
    if "cadus" in counts and state in LOCKED_STATES:
        text = f"{counts['cadus']:,} good, of them {counts['idle_frames']:,} idle; {losses['cadu_crc_errors']:,} bad"
        lines.append(row("CADUs", text))
    if "packets" in counts:
        lines.append(row("Packets", f"{counts['packets']:,} good, {losses['packet_crc_errors']:,} bad"))
    return lines


def describe_channels(channels: list[ChannelReport]) -> list[str]:
    paired = {channel["source"] for channel in channels if channel["channel"]}
    return [line for channel in channels for line in describe_channel(channel, channel["source"] in paired)]


def describe_losses(losses: dict[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in losses.items() if count) or "none"


def found_frames(channels: list[ChannelReport]) -> bool:
    return any(channel["state"] in ("receiving", "fill_only") for channel in channels)
