"""Recordings through the pipeline, to their end."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from grbstation import downlinks
from grbstation.config.load import first_problem
from grbstation.config.settings import Settings
from grbstation.counters import summed
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.inputs.recording import (
    STANDARD_INPUT,
    check_format_name,
    check_recording,
    format_for,
    is_pipe,
    open_recording,
)
from grbstation.inputs.sigmf import find_sigmf
from grbstation.station.supervisor.pipeline import Observer, Pipeline
from grbstation.station.supervisor.settings_checks import check_instruments
from grbstation.station.supervisor.stage_records import Board
from grbstation.station.supervisor.stop_requests import stop_requests
from grbstation.station.wire.job import Playlist
from grbstation.station.wire.published import PublishedFile

MAX_INPUTS = 10_000
_MAX_PIPES = 4


@dataclass
class Outcome(Observer):
    """A replay so far, and in the end."""

    downlink: Downlink
    total_bytes: int | None  # None with a pipe or a compressed file
    board: Board = field(default_factory=Board)
    files: dict[Path, PublishedFile] = field(default_factory=dict)
    pictures: dict[Path, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    losses: dict[str, int] = field(default_factory=dict)
    quicklooks_waiting: int = 0
    signal_number: int | None = None  # of what interrupted it

    def file(self, file: PublishedFile) -> None:
        self.files[file.path] = file

    def quicklooks(self, file: PublishedFile, paths: list[Path]) -> None:
        self.pictures |= dict.fromkeys(paths)

    def note(self, text: str) -> None:
        self.notes.append(text)


def replay_settings(
    output: Path, downlink: str | None, quicklooks: bool, template: str = "", products: dict[str, Any] | None = None
) -> Settings:
    content = {
        "sources": (),
        "downlink": downlink and downlinks.choose(downlink).name,
        "output": {"folder": output, "template": template, "quicklooks": quicklooks},
        "products": products,
    }
    try:
        return Settings.model_validate(content, context={"folder": Path.cwd()})
    except ValidationError as error:
        raise StationError(first_problem(error)) from None


def replay_recordings(
    inputs: Sequence[str | Path],
    settings: Settings,
    sample_rate_hz: float | None = None,
    format_name: str | None = None,
    on_progress: Callable[[Outcome], None] = lambda _: None,
    channels: int | None = None,
    options: Mapping[str, str] | None = None,
) -> Outcome:
    """`settings` has no sources. If it leaves the downlink unset, a file of frames chooses its own."""
    names = _distinct([str(each) for each in inputs])
    pipes = [name for name in names if is_pipe(name)]
    files = [name for name in names if name not in pipes]
    if not names or len(files) > MAX_INPUTS or len(pipes) > _MAX_PIPES:
        raise StationError(f"a replay takes 1 to {MAX_INPUTS:,} inputs, of which {_MAX_PIPES} may be pipes")
    if STANDARD_INPUT in pipes and os.isatty(0):
        raise StationError("standard input is a terminal: pipe a recording in, or name a file")
    check_format_name(format_name)
    if channels not in (None, 1, 2):
        raise StationError(f"a recording has one channel or two, not {channels}")

    downlink = downlinks.load(settings.downlink) if "downlink" in settings.model_fields_set else None
    format_name = format_for(downlink, format_name)
    sizes: list[int | None] = [None for _ in pipes]
    has_samples = False
    for name in files:
        with open_recording(name, sample_rate_hz, format_name, channels) as recording:
            downlink = downlink or downlinks.choose(None, recording.framing)
            check_recording(downlink, recording)
            sizes.append(recording.size_bytes)
            has_samples |= not recording.framing
    downlink = downlink or downlinks.choose(None)
    _check_options(downlink, options or {})
    downlink.check_products(settings.products)
    if settings.products.instruments is not None:
        check_instruments(downlink, settings.products.instruments)
    if pipes and sample_rate_hz is not None:
        downlinks.check_sample_rate(downlink, sample_rate_hz)

    lanes = min(len(files), len(downlink.workers))
    shares = [(files, lane, lanes) for lane in range(lanes)] + [([pipe], 0, 1) for pipe in pipes]
    playlists = [
        Playlist(
            inputs=tuple(share),
            sample_rate_hz=sample_rate_hz,
            format_name=format_name,
            channels=channels,
            lane=lane,
            lanes=of,
            has_samples=has_samples,
        )
        for share, lane, of in shares
    ]
    # The shell's <(command) names a descriptor, which the player must inherit.
    inherited = tuple(int(found[1]) for name in names if (found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name)))
    outcome = Outcome(downlink, None if None in sizes else sum(filter(None, sizes)))
    settings = settings.model_copy(update={"downlink": downlink.name})
    pipeline = Pipeline(settings, [outcome], playlists, inherited, options)
    outcome.board = pipeline.board

    with stop_requests() as signals, pipeline:

        def interrupted() -> bool:
            outcome.quicklooks_waiting = pipeline.quicklooks_waiting
            on_progress(outcome)
            return bool(signals)

        if not pipeline.run_to_end(interrupted):
            outcome.signal_number = signals[0]
            pipeline.stop()
        interrupted()
    outcome.losses = summed(pipeline.board.losses(), pipeline.losses)
    return outcome


def _check_options(downlink: Downlink, options: Mapping[str, str]) -> None:
    for name in options.keys() - {option.name for option in downlink.replay_options}:
        raise StationError(f"--{name.replace('_', '-')} does not apply to {downlink.title}")
    downlink.with_options(options)


def _distinct(names: list[str]) -> list[str]:
    """A pattern such as `pass.*` names a SigMF recording twice, by its metadata and by its data."""
    first_names: dict[object, str] = {}
    for name in names:
        first_names.setdefault(name if name == STANDARD_INPUT else find_sigmf(Path(name)) or Path(name), name)
    return list(first_names.values())
