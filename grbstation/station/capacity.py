"""What receiving costs on this computer, from a simulated broadcast."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.simulate.recording import Radio
from grbstation.station.source.frontend import SampleFrontEnd
from grbstation.station.source.rehearsal import USUAL, play, simulated_samples

_SIGNAL_S = 0.5
_DEMODULATING_S = 3.0  # of processor time
_LOAD_S = 24.0
_IDLE_S = 0.05


@dataclass(frozen=True)
class Capacity:
    """Costs are in processor seconds a second, for one link."""

    demodulating: float
    decoding: float  # and writing
    cores: float

    def cores_needed(self, links: int) -> float:
        return links * (self.demodulating + self.decoding)

    def spare_share(self, links: int) -> float:
        """Negative if it falls behind. A demodulator is one thread, so more cores do not help it."""
        return 1 - max(self.demodulating, self.cores_needed(links) / self.cores)


def usable_cores() -> float:
    """A container may be given less than it can see."""
    cores = float(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores, quota / period)
    return cores


def demodulating_cost(downlink: Downlink, sample_rate_hz: float) -> float:
    radio = Radio(sample_rate_hz, downlink.need_signal().frequency_hz, impairments=USUAL)
    samples = simulated_samples(downlink, radio, _SIGNAL_S, {})
    front_end = SampleFrontEnd(downlink, sample_rate_hz)
    if not play(front_end, samples):  # which also compiles
        raise StationError("the demodulator decodes nothing of a simulated signal on this computer: please tell us")
    started_s, signal_s = time.process_time(), front_end.seconds
    while time.process_time() - started_s < _DEMODULATING_S:
        play(front_end, samples)
    return (time.process_time() - started_s) / (front_end.seconds - signal_s)


def decoding_cost(downlink: Downlink) -> float:
    """Of a real replay's processes, less those of one that has nothing to do."""
    with tempfile.TemporaryDirectory(prefix="grbstation-benchmark-") as scratch:
        costs = []
        for seconds in (_IDLE_S, _LOAD_S):
            (folder := Path(scratch, f"{seconds}")).mkdir()
            inputs = downlink.write_load(folder, seconds)
            options = ["--downlink", downlink.name, "--no-quicklooks", "--output", str(folder / "products")]
            before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            done = subprocess.run(
                [sys.executable, "-m", "grbstation", "replay", *inputs, *options], capture_output=True
            )
            if done.returncode and seconds == _LOAD_S:
                raise StationError(f"the trial replay failed: {done.stderr.decode(errors='replace').strip()[-400:]}")
            costs.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s)
    return max(0.0, costs[1] - costs[0]) / (_LOAD_S - _IDLE_S) / len(downlink.workers)
