"""A replay as the terminal shows it, for `replay` and `demo`."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from grbstation.cli import display
from grbstation.station.supervisor.replay import Outcome, replay_recordings, replay_settings
from grbstation.station.wire.logs import one_line


def replay_with_progress(
    inputs: Sequence[str | Path],
    output: Path,
    *,
    downlink: str | None = None,
    sample_rate_hz: float | None = None,
    format_name: str | None = None,
    channels: int | None = None,
    quicklooks: bool = True,
    template: str = "",
    products: dict[str, Any] | None = None,
    options: Mapping[str, str] | None = None,
) -> Outcome:
    """Replay, then print the summary. Exits if it was interrupted or found no frames."""
    settings = replay_settings(output, downlink, quicklooks, template, products or {})
    started, notes_shown = time.monotonic(), 0
    with display.progress_bars() as progress:
        reading = progress.add_task("Receiving", total=None, detail="starting")
        writing = progress.add_task("Writing", total=None, detail="")

        def show(outcome: Outcome) -> None:
            nonlocal notes_shown
            board = outcome.board
            read = board.counts("player").get("bytes_read", 0)
            progress.update(reading, total=outcome.total_bytes, completed=read, detail=display.brief(board.channels()))
            done = len(outcome.files)
            progress.update(writing, detail=f"{display.plural(done, 'file')}, {len(outcome.pictures):,} quicklooks")
            # Said at once as well, since the user may want to stop a long replay that cannot work.
            for note in outcome.notes[notes_shown:] if time.monotonic() - started > 5 else []:
                progress.console.print(one_line(note))
            notes_shown = len(outcome.notes)

        outcome = replay_recordings(inputs, settings, sample_rate_hz, format_name, show, channels, options)
    print("\n".join(_summary(outcome, output, time.monotonic() - started)))
    if outcome.signal_number:
        raise typer.Exit(128 + outcome.signal_number)
    if not (outcome.files or display.found_frames(outcome.board.channels(whole_run=True))):
        raise typer.Exit(1)
    return outcome


def _summary(outcome: Outcome, output: Path, elapsed_s: float) -> list[str]:
    board, files = outcome.board, outcome.files.values()
    channels = board.channels(whole_run=True)
    written = f"{len(files):,} in {one_line(str(output))}"
    for count, what in (
        (sum(file.completeness < 1 and file.has_metadata for file in files), "incomplete"),
        (sum(not file.has_metadata for file in files), "without metadata"),
    ):
        written += f", {count:,} {what}" if count else ""
    lines = [*display.describe_channels(channels), *map(one_line, outcome.notes)]
    lines.append("Interrupted: what had arrived was written" if outcome.signal_number else "Summary")
    if "cadu" in outcome.downlink.units:
        lines.append(display.row("Frames lost", f"{outcome.losses.get('missing_frames', 0):,}, by the frame count"))
    lines += [display.row("Losses", display.describe_losses(outcome.losses)), display.row("Files written", written)]
    if repeated := board.counts("writer").get("repeated_products"):
        lines.append(display.row("Repeats", f"{repeated:,} not written, as a copy at least as complete is there"))
    if outcome.pictures:
        lines.append(display.row("Quicklooks", f"{len(outcome.pictures):,}"))
    stream_s = max(
        (sum(each["seconds"] for each in stage.channels if not each["channel"]) for stage in board.stages), default=0
    )
    return [*lines, display.row("Time", f"{stream_s:,.2f} s of signal in {elapsed_s:,.1f} s")]
