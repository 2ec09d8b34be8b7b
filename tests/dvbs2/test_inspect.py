"""What `inspect` tells the user of signals that the demodulator has measured."""

import re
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


def simulated(folder, options):
    command = [sys.executable, "-m", "grbstation"]
    wanted = ["--seconds", "0.3", "--sample-rate", "20e6", "--esn0", "8.5", "--product", "SFXR", *options.split()]
    subprocess.run([*command, "simulate", "-o", folder / "pass.sigmf-meta", *wanted], check=True, capture_output=True)
    return subprocess.check_output([*command, "inspect", folder / "pass.sigmf-meta"], text=True)


def test_a_phone_is_reported_and_costs_nothing(tmp_path):
    said = simulated(tmp_path, "--bursts 30 --burst-offset 9.2e6 --burst-width 1.4e6")
    assert re.search(r"Interference +bursts (29|30|31) dB above the signal, 9.[123] MHz above the centre, 20% of", said)
    assert "decoded, 0 lost" in said


def test_interference_that_stops_reception_is_blamed_and_the_dish_is_not(tmp_path):
    said = simulated(tmp_path, "--pulses 20 --pulse-length 2e-4 --pulse-rate 1000")
    assert re.search(r"The trouble is interference: pulses \d+ dB above the signal, inside the band, 20% of", said)
    assert "pointing" not in said


def test_two_dishes_are_one_channel(tmp_path):
    said = simulated(tmp_path, "--esn0 4.5 --second-dish 4.5 --cable-delay 7.3")
    assert re.search(r"Es/N0 +7.[45] dB", said)
    assert re.search(r"Dishes +two, combined; alone, 4.[3-7] dB and 4.[3-7] dB", said)
    assert "decoded, 0 lost" in said
    assert "channel 2" not in said
