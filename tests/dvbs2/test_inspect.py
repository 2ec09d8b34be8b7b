"""What `inspect` tells the user of signals that the demodulator has measured."""

import subprocess
import sys

import numpy as np

from grbstation.dvbs2 import framing
from tests.dvbs2.signals import as_pairs, modulator, transmit


def inspect(folder, samples, rate):
    samples.tofile(path := folder / "pass.cs16")
    command = [sys.executable, "-m", "grbstation", "inspect", path, "--sample-rate", str(rate)]
    return subprocess.check_output(command, text=True)


def test_another_service_is_named(tmp_path):
    frame = np.concatenate([framing.headers()[4 << 2], modulator().modulate(bytes(7274))[90:]])
    said = inspect(tmp_path, as_pairs(transmit([frame] * 8).samples), 14e6)
    assert "its headers say QPSK 1/2, which is not GRB" in said
    assert "too weak" not in said
