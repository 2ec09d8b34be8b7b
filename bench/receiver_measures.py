"""The receiver's frame loss and profile, in memory."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from unittest import mock

import numpy as np

from grbstation.ccsds.bbframe import data_field
from grbstation.ccsds.cadu import CaduSync
from grbstation.dsp import carrier, conditioner, downconverter, equalizer, pulses, snr, strides
from grbstation.dvbs2 import bch, ldpc, mapping
from grbstation.dvbs2.receiver import Dvbs2Receiver

_READ_SAMPLES = 1 << 18  # as the station reads them
_TIMED_PASSES = 5


def _frames(receiver: Dvbs2Receiver, channels: list[np.ndarray]) -> Iterator[list[list[bytes]]]:
    for at in range(0, len(channels[0]), _READ_SAMPLES):
        yield receiver.feed([samples[at : at + _READ_SAMPLES] for samples in channels])
    yield receiver.flush()


def to_cadus(channels: list[np.ndarray], rate: float) -> list[bytes]:
    """A new receiver each time, so that acquisition is part of what is timed."""
    syncs, cadus = [CaduSync() for _ in channels], []
    for outputs in _frames(Dvbs2Receiver(rate, len(channels)), channels):
        for sync, frames in zip(syncs, outputs, strict=True):
            cadus += sync.feed(b"".join(filter(None, map(data_field, frames))))
    return cadus


def frame_loss(pieces: Iterable[Any], rate: float, frames: int, enough_lost: int | None = None) -> tuple[int, int]:
    """How many frames were lost, and how many sent. Each piece is acquired afresh, and its first frames count."""
    lost = sent = 0
    for piece in pieces:
        calls = list(_frames(Dvbs2Receiver(rate, len(piece.channels)), piece.channels))
        found = {frame for outputs in calls for output in outputs for frame in output}
        wanted = set(itertools.chain(*piece.frames))
        if found - wanted:
            raise SystemExit("the receiver gave a frame that was not sent")
        lost, sent = lost + len(wanted - found), sent + len(wanted)
        if sent >= frames or (enough_lost and lost >= enough_lost):
            break
    return lost, sent


_STAGES = {
    "Mixing and matched filter": [(downconverter, "_convert")],
    "Levels and erasures": [(conditioner.Conditioner, "levels"), (pulses.PulseEraser, "clean")],
    "Equalizer and its training": [
        (equalizer, "_apply"),
        (equalizer.Training, "__init__"),
        (equalizer.Training, "fit"),
    ],
    "Es/N0 and carrier phase": [
        (snr, "moments"),
        (strides, "follow"),
        (strides, "smooth_eighth"),
        (carrier.PhaseTracker, "track"),
        (carrier.PhaseTracker, "fit_noise"),
    ],
    "Soft bits": [(mapping, "demap")],
    "LDPC": [(ldpc, name) for name in ("_load", "_update_layers", "_count_failing", "_pack")],
    "BCH": [(bch.Bch, "mend_two"), (bch.Bch, "find_errors")],
    "CADU sync and CRC": [(CaduSync, "feed")],
}


def profile(channels: list[np.ndarray], rate: float) -> dict[str, float]:
    """The share of the time that each stage takes."""
    spent: dict[str, float] = defaultdict(float)

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            spent[stage] += time.perf_counter() - start
            return result

        return call

    to_cadus(channels, rate)  # loads the kernels
    for stage, members in _STAGES.items():
        for owner, name in members:
            mock.patch.object(owner, name, timed(stage, getattr(owner, name))).start()
    try:
        start = time.perf_counter()
        for _ in range(_TIMED_PASSES):
            to_cadus(channels, rate)
        whole = time.perf_counter() - start
    finally:
        mock.patch.stopall()
    shares = {stage: spent[stage] / whole for stage in _STAGES}
    return {**shares, "Headers, acquisition and Python": 1 - sum(shares.values())}
