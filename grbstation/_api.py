"""The public Python API. `grbstation` exports it; `docs/python.md` describes it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from grbstation.station.supervisor.replay import replay_recordings, replay_settings


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    files: tuple[Path, ...]  # the products written, without quicklooks
    states: tuple[str, ...]  # of each channel of the inputs
    losses: Mapping[str, int]  # by kind
    notes: tuple[str, ...]  # for people: their wording may change


def replay(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    sample_rate_hz: float | None = None,
    format: str | None = None,
    downlink: str | None = None,
    quicklooks: bool = False,
    channels: int | None = None,
) -> ReplayResult:
    """Turn recordings into product files, as `grbstation replay` does. Raises StationError for bad input."""
    names = [os.fspath(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    outcome = replay_recordings(
        names, replay_settings(Path(output), downlink, quicklooks), sample_rate_hz, format, channels=channels
    )
    if outcome.signal_number:  # it was held back until the pipeline had stopped in order
        os.kill(os.getpid(), outcome.signal_number)
    return ReplayResult(
        files=tuple(outcome.files),
        states=tuple(channel["state"] for channel in outcome.board.channels(whole_run=True)),
        losses=outcome.losses,
        notes=tuple(outcome.notes),
    )
