"""Runs another receiver on a cs16 recording of QPSK, and finds the good CADUs in what it writes."""

import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np

from grbstation.ccsds.bbframe import data_field
from grbstation.ccsds.cadu import CaduSync
from grbstation.dvbs2.modes import QPSK

_TIMEOUT_S = 180


class Peer:
    """Its CPU time is that of all its threads, less what it takes to start and stop on a few samples."""

    name = ""

    def __init__(self, program: Path, scratch: Path) -> None:
        self._program, self._folder = program.resolve(), scratch / "peer"
        self._start_up_s: float | None = None

    def receive(self, samples: np.ndarray, rate: float) -> tuple[float, list[bytes]]:
        if self._start_up_s is None:
            self._start_up_s = min(self._run(samples[:20_000], rate)[0] for _ in range(2))
        cpu_s, cadus = self._run(samples, rate)
        return cpu_s - self._start_up_s, cadus

    def _run(self, samples: np.ndarray, rate: float) -> tuple[float, list[bytes]]:
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()
        arguments = self._prepare(samples, rate)
        before = children_cpu_s()
        done = subprocess.run(
            [self._program, *map(str, arguments)], capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S
        )
        cpu_s = children_cpu_s() - before
        if cadus := next(self._folder.rglob("*.cadu"), None):
            return cpu_s, CaduSync().feed(cadus.read_bytes())
        output = next(self._folder.rglob("*.bbframe"), None)
        if output is None:
            raise SystemExit(f"{self.name} wrote no frames:\n{(done.stdout + done.stderr)[-2000:]}")
        stream, size = output.read_bytes(), QPSK.bbframe_bytes
        fields = (data_field(stream[at : at + size]) for at in range(0, len(stream), size))
        return cpu_s, CaduSync().feed(b"".join(filter(None, fields)))

    def _prepare(self, samples: np.ndarray, rate: float) -> list[object]:
        raise NotImplementedError


class SatDump(Peer):
    """Its `goes_grb` pipeline with its default settings. The packets belong to no product, so it makes no images."""

    name = "SatDump"

    def _prepare(self, samples: np.ndarray, rate: float) -> list[object]:
        samples.tofile(recording := self._folder / "in.cs16")
        options = ["--samplerate", round(rate), "--baseband_format", "cs16"]
        return ["goes_grb", "baseband", recording, self._folder / "out", *options]


class GrDvbs2rx(Peer):
    """Its `dvbs2-rx` program, told the mode. It cannot read cs16, so it gets the same samples as floats."""

    name = "gr-dvbs2rx"

    def _prepare(self, samples: np.ndarray, rate: float) -> list[object]:
        (samples * np.float32(1 / 1024)).tofile(recording := self._folder / "in.cf32")
        return [
            *("--source", "file", "--in-file", recording, "--in-iq-format", "fc32"),
            *("--sink", "file", "--out-file", self._folder / "out.bbframe", "--out-stream", "bb"),
            *("--samp-rate", rate, "--sym-rate", QPSK.symbol_rate_hz, "--rolloff", 0.25),
            *("--modcod", "QPSK9/10", "--frame-size", "normal", "--pilots", "off"),
        ]


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
