"""IQ samples to `.gvar` records."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE
from grbstation.downlinks.gvar.signal.deframer import Deframer
from grbstation.downlinks.gvar.signal.demodulator import RUN, Demodulator
from grbstation.errors import StationError
from grbstation.layers import SignalStatus

LEAST_SAMPLE_RATE_HZ = 2.4e6
MOST_SAMPLE_RATE_HZ = 100e6
_PATIENCE_BITS = 16 * RUN  # two of the longest blocks


class GvarReceiver:
    """A `layers.Receiver`. Its channels are independent. BPSK is its own mirror image, so inversion does not show."""

    def __init__(self, sample_rate_hz: float, channels: int = 1) -> None:
        if not LEAST_SAMPLE_RATE_HZ <= sample_rate_hz <= MOST_SAMPLE_RATE_HZ:
            raise StationError(
                f"GVAR needs a sample rate from {LEAST_SAMPLE_RATE_HZ / 1e6:g} to {MOST_SAMPLE_RATE_HZ / 1e6:g} MS/s, "
                f"and this is {sample_rate_hz / 1e6:g} MS/s"
            )
        self._channels = [_Channel(float(sample_rate_hz)) for _ in range(channels)]

    def feed(self, samples: Sequence[np.ndarray]) -> list[list[bytes]]:
        return [channel.feed(own) for channel, own in zip(self._channels, samples, strict=True)]

    def flush(self) -> list[list[bytes]]:
        return [channel.flush() for channel in self._channels]

    def status(self) -> list[SignalStatus]:
        return [channel.status() for channel in self._channels]

    def constellation(self) -> list[np.ndarray]:
        return [channel.demodulator.constellation for channel in self._channels]


class _Channel:
    def __init__(self, sample_rate_hz: float) -> None:
        self.demodulator = Demodulator(sample_rate_hz)
        self._deframer = Deframer()
        self._first_lock_s: float | None = None
        self._status = self._read_status(locked=False)

    def feed(self, samples: np.ndarray) -> list[bytes]:
        if not len(samples):
            return []
        history = self.demodulator.history
        records = self.flush() if samples.dtype != history.dtype else []
        history.borrow(samples)
        while self.demodulator.can_run:
            records += self._run(RUN)
            self._status = self._read_status(self.demodulator.tracking and self._has_sync)
        history.keep(self.demodulator.needed_from)
        return records

    def flush(self) -> list[bytes]:
        """The last run is padded, so it is left out of the status."""
        records = []
        while (left := self.demodulator.symbols_left) > 0:
            records += self._run(left)
        self.demodulator.restart()
        return records + self._deframer.flush()

    def status(self) -> SignalStatus:
        counts, losses = copy.copy(self._deframer.counts), copy.copy(self._deframer.losses)
        return replace(self._status, counts=counts, losses=losses, first_lock_s=self._first_lock_s)

    @property
    def _has_sync(self) -> bool:
        return self._first_lock_s is not None and self._deframer.bits_since_sync < _PATIENCE_BITS

    def _run(self, most_bits: int) -> list[bytes]:
        records = self._deframer.feed(self.demodulator.run()[:most_bits])
        if records and self._first_lock_s is None:
            self._first_lock_s = max(self.demodulator.position_s - max(RUN - most_bits, 0) / BIT_RATE, 0)
        waited = self._deframer.bits_since_sync
        if waited >= _PATIENCE_BITS and waited % _PATIENCE_BITS < RUN and self.demodulator.tracking:
            self.demodulator.distrust()
        return records

    def _read_status(self, locked: bool) -> SignalStatus:
        demodulator, deframer = self.demodulator, self._deframer
        return SignalStatus(
            locked,
            deframer.counts,
            deframer.losses,
            demodulator.esn0_db,
            offset_hz=None if demodulator.esn0_db is None else demodulator.offset_hz,
            clock_error_ppm=demodulator.clock_error_ppm if locked else None,
            modulation="BPSK" if locked else None,
        )
