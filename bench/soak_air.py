"""The soak's transmitters: one polarization as IQ through a pipe, the other as a hardware receiver's datagrams."""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from grbstation.downlinks.grb.simulate.framing import to_bbframes
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.simulate.channel import Channel, Impairments
from grbstation.simulate.dvbs2 import Modulator

SAMPLE_RATE_HZ = 12e6
ESN0_DB = 9.0
_LEVEL = 16.0  # of the signal, in cs8
_NOISE_POOL_SAMPLES = 1 << 22


class Transmitter(threading.Thread):
    """Keeps to the clock, whether or not anybody listens."""

    def __init__(self, link: Link, seconds: float) -> None:
        super().__init__(daemon=True)
        self.link, self.seconds = link, seconds
        self.faded = False
        self.sent: list[tuple[float, Sent]] = []  # with when it was finished
        self.worst_lag_s = 0.0
        self.started_at = 0.0

    def bbframes(self) -> Iterator[bytes]:
        for frame in to_bbframes(self.link):
            lag_s = time.monotonic() - self.started_at - self.link.now_s
            self.worst_lag_s = max(self.worst_lag_s, lag_s)
            if lag_s < -0.02:
                time.sleep(-lag_s)
            yield frame
            while self.link.finished:
                self.sent.append((self.link.now_s, self.link.finished.popleft()))
            if self.link.now_s >= self.seconds:
                return


class DatagramTransmitter(Transmitter):
    def __init__(self, link: Link, seconds: float, port: int) -> None:
        super().__init__(link, seconds)
        self._port = port

    def run(self) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for frame in self.bbframes():
                if not self.faded:
                    sender.sendto(b"\xb8\0\0\0" + frame, ("127.0.0.1", self._port))


class IqTransmitter(Transmitter):
    """Noise comes from a pool, at random places: making it afresh would cost more than the station does."""

    def __init__(self, link: Link, seconds: float, pipe: Path) -> None:
        super().__init__(link, seconds)
        self._pipe = pipe
        self._descriptor: int | None = None
        self._modulator = Modulator("qpsk")
        impairments = Impairments(offset_hz=60e3, drift_hz_per_s=20, clock_error_ppm=12, linewidth_hz=10)
        self._channel = Channel(self._modulator.symbol_rate_hz, SAMPLE_RATE_HZ, impairments)
        self._channel.transmit(self._modulator.modulate(bytes(self._modulator.bbframe_bytes)))
        self._random = np.random.default_rng(1)
        power = SAMPLE_RATE_HZ / self._modulator.symbol_rate_hz / 10 ** (ESN0_DB / 10)
        self._noise = self._random.standard_normal(2 * _NOISE_POOL_SAMPLES, np.float32) * np.float32(np.sqrt(power / 2))

    def run(self) -> None:
        for frame in self.bbframes():
            values = self._channel.transmit(self._modulator.modulate(frame)).view(np.float32)
            if self.faded:
                values *= 0.25  # 12 dB down
            at = 2 * self._random.integers(_NOISE_POOL_SAMPLES - len(values))
            values += self._noise[at : at + len(values)]
            values *= _LEVEL * np.sqrt(2, dtype=np.float32)
            self._write(memoryview(np.rint(values, out=values).astype(np.int8)))

    def _write(self, data: memoryview) -> None:
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self._pipe, os.O_WRONLY | os.O_NONBLOCK)
                os.set_blocking(self._descriptor, True)
                with suppress(OSError):
                    fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, 1 << 20)
            while data:
                data = data[os.write(self._descriptor, data) :]
        except OSError as error:  # no reader: its process has been killed
            if error.errno not in (errno.ENXIO, errno.EPIPE):
                raise
            if self._descriptor is not None:
                os.close(self._descriptor)
            self._descriptor = None
