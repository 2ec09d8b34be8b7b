"""What the station asks of a live input. An input never raises for an outage: it counts it and tries again."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grbstation.counters import Counters


@dataclass(frozen=True)
class SampleBlock:
    """Samples as `layers.Receiver` takes them, valid until the next read."""

    channels: list[np.ndarray]
    sample_rate_hz: float
    after_gap: bool = False  # samples were lost just before these
    full_scale: float | None = None  # the converter's, where it is not the type's: 2,048 on a 12-bit radio


@dataclass(frozen=True)
class ByteBlock:
    """Demodulated bytes in any framing. Each sender's bytes are a stream of their own."""

    data: bytes
    sender: str = ""


@dataclass(frozen=True)
class Reading:
    """How the samples look, for an input that can change its gain."""

    esn0_db: float | None  # None without a signal
    clipped_ratio: float
    level_dbfs: float


class LiveInput(Protocol):
    counts: Counters
    losses: Counters

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        """What has arrived, waiting up to `timeout_s` for it."""

    def depths(self) -> dict[str, int]:
        """How much is waiting, by queue."""

    def close(self) -> None: ...
