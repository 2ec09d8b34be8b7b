"""What the station asks of a downlink's two heavy layers. Neither knows of sockets, clocks or Prometheus."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.product import Product, Report


@dataclass(frozen=True)
class SignalStatus:
    """A demodulator's present view of one channel. None means not known yet."""

    locked: bool
    counts: Counters
    losses: Counters
    esn0_db: float | None = None  # estimated blindly when not locked, for pointing a dish
    offset_hz: float | None = None
    clock_error_ppm: float | None = None
    modulation: str | None = None  # "QPSK 9/10", "8PSK 2/3" or "BPSK"
    pilots: bool = False
    inverted: bool = False
    first_lock_s: float | None = None  # stream time of the first frame decoded
    isolation_db: float | None = None  # between two coherent channels
    other_modulation: str | None = None  # what the headers say, such as "QPSK 1/2", if the carrier is another service's
    erased_ratio: float = 0.0  # of recent symbols, because pulses hit them
    dishes_esn0_db: tuple[float | None, ...] = ()  # of each channel alone, if this one is the sum of two


class Receiver(Protocol):
    """IQ samples to frames, for one channel or two coherent ones.

    Built as `Receiver(sample_rate_hz, channels=1)`. Samples are C-contiguous arrays of shape (n, 2), I then Q,
    in int8, uint8 (zero at 127.5), int16 or float32, at any level. They may be read-only, and the caller
    may reuse them after the call. The frames do not depend on how the samples are cut into calls.
    """

    def feed(self, samples: Sequence[np.ndarray]) -> list[list[bytes]]:
        """Take equally long samples of each channel; return each channel's finished frames."""

    def flush(self) -> list[list[bytes]]:
        """The samples end or have a gap here: return the last frames. Feeding may go on."""

    def status(self) -> list[SignalStatus]: ...

    def constellation(self) -> list[np.ndarray]:
        """A few hundred recent complex symbols of each channel, of about unit power; empty if there are none."""


class DecoderStopped(StationError):
    """A decoder of files cannot go on, as on a full disk. Any other fault is counted, and it is fed again."""


class Decoder(Protocol):
    """Checked space packets, or GVAR blocks, to products.

    Built as `Decoder(spool, selection)`, which takes up whatever an earlier run left unfinished in the spool.
    """

    counts: Counters
    losses: Counters

    def feed(self, units: Sequence[bytes], now_s: float) -> list[Product | Report]:
        """Take units, or none just to let time pass. `now_s` is stream time, which starts at 0 and never falls."""

    def flush(self) -> list[Product | Report]:
        """The stream has ended: close every open product with what is known."""

    def depths(self) -> dict[str, int]:
        """How much is waiting, by queue."""
