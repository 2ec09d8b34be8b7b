"""In what order a replay plays its recordings.

Polarizations play side by side. Recordings of one polarization play one after another, in the order given,
unless they hold the same frames, as those of two dishes do: then they play together and fill each other's gaps.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from grbstation.ccsds.cadu import count_distance, frame_count
from grbstation.downlinks.face import Downlink
from grbstation.downlinks.framing import Batch
from grbstation.inputs.recording import Recording, open_recording
from grbstation.station.source.playback import Track
from grbstation.station.wire.job import Playlist

_PROBE_S = 3.0
_POLARIZATION_FRAMES = 32
_OVERLAP_FRAMES = 2000
_MAX_TOGETHER = 8
_DIGITS = re.compile(r"\d+")


def open_input(playlist: Playlist, name: str) -> Recording:
    return open_recording(name, playlist.sample_rate_hz, playlist.format_name, playlist.channels)


def plan_lane(playlist: Playlist, downlink: Downlink) -> list[list[str]]:
    """This player's recordings, in groups that play together. Every player works out the same division."""
    names = list(playlist.inputs)
    if playlist.lanes > 1:
        found = {
            name: {worker for worker, _ in _probe(playlist, downlink, name, _POLARIZATION_FRAMES)} for name in names
        }
        if any(found.values()) and all(len(workers) <= 1 for workers in found.values()):
            names = [name for name, worker in _settle(found).items() if worker == downlink.workers[playlist.lane]]
        elif playlist.lane:
            return []
    if len(names) < 2 or "cadu" not in downlink.units:
        return [[name] for name in names]
    groups: list[list[str]] = []
    group_frames: set[tuple[str, bytes]] = set()
    for name in names:
        frames = _probe(playlist, downlink, name, _OVERLAP_FRAMES)
        if frames & group_frames and len(groups[-1]) < _MAX_TOGETHER:
            groups[-1].append(name)
            group_frames |= frames
        else:
            groups.append([name])
            group_frames = frames
    return groups


def _settle(found: dict[str, set[str]]) -> dict[str, str]:
    """A part too short or too noisy to tell goes with those named alike but for digits, or else the one before."""
    by_stem: defaultdict[str, set[str]] = defaultdict(set)
    for name, workers in found.items():
        by_stem[_DIGITS.sub("", name)] |= workers
    settled, last = {}, next(filter(None, found.values()))
    for name, workers in found.items():
        kin = by_stem[_DIGITS.sub("", name)]
        last = workers or (kin if len(kin) == 1 else last)
        (settled[name],) = last
    return settled


def _probe(playlist: Playlist, downlink: Downlink, name: str, enough: int) -> set[tuple[str, bytes]]:
    """The polarization and a fingerprint of each of a recording's first frames."""
    frames: set[tuple[str, bytes]] = set()
    with open_input(playlist, name) as recording:
        if recording.is_bare:
            return frames
        track = Track(downlink, recording)
        for batch in track.play(recording, explain=False):
            frames |= {(worker, unit[4:12] + unit[-2:]) for worker, units in batch.by_worker.items() for unit in units}
            if len(frames) >= enough or track.seconds > _PROBE_S:
                break
    return frames


def in_step(plays: list[Iterator[Batch]]) -> Iterator[Batch]:
    """Batches of overlapping recordings, always from the one whose frame count is furthest behind."""
    positions = dict.fromkeys(range(len(plays)), float("-inf"))
    seconds = dict.fromkeys(positions, 0.0)
    last_count, last_position = None, 0
    while positions:
        number = min(positions, key=positions.__getitem__)
        if (batch := next(plays[number], None)) is None:
            del positions[number]
            continue
        if units := next(iter(batch.by_worker.values()), None):
            count = frame_count(units[-1])
            last_position += 0 if last_count is None else count_distance(count, last_count)
            last_count, positions[number] = count, last_position
        # Time moves with the slowest, so that a fade on one does not use up the wait for the other's frames.
        before_s = min(seconds[each] for each in positions)
        seconds[number] += batch.elapsed_s
        batch.elapsed_s = min(seconds[each] for each in positions) - before_s
        yield batch
