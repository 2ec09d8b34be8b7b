"""Each way that a recording goes wrong in the field gets a message that names it."""

import re

import numpy as np
import pytest

from tests.ccsds import frames
from tests.support import grbstation

NOISE = np.random.default_rng(7).standard_normal(3_000_000).astype("<f4")
CADUS = frames.cadus(frames.random_packets(100))


def spoil_last_byte(units):
    return [unit[:-1] + bytes([unit[-1] ^ 1]) for unit in units]


@pytest.fixture
def signal(shared):
    return np.fromfile(shared / "reference/streams/qpsk.sigmf-data", "i1")


def replay(folder, name, content, *options):
    (folder / name).write_bytes(bytes(content))
    done = grbstation("replay", folder / name, "--output", folder / "out", *options, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "content", "saw"),
    [
        ("a.cs16", b"", "It is empty"),
        ("a.cs16", b"\1\2\3", "cut mid-sample"),
        ("a.cs16", bytes(4_000_000), "Every sample is zero"),
        ("a.cs16", (NOISE * 600).astype("<i2").tobytes() + b"\1", "noise only.* -32 dBFS(.|\n)*cut mid-sample"),
        ("a.cf32", np.full(500_000, np.nan, "<f4"), "100% of the samples are NaN"),
        (
            "a.cf32",
            np.where(np.abs(NOISE) > 3, np.nan, NOISE).astype("<f4"),
            r"noise only.* 0\.5\d% of the samples are NaN",
        ),
        ("a.cs8", np.clip(NOISE * 150, -128, 127).astype("i1"), "clipped: lower the gain"),
    ],
    ids=["empty", "stub", "zeros", "noise", "all NaN", "some NaN", "clipped"],
)
def test_no_signal(tmp_path, name, content, saw):
    status, said = replay(tmp_path, name, content, "--sample-rate", "12e6")
    assert status == 1 and "no signal found" in said
    assert re.search(saw, said), said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            ["--sample-rate", "2.4e6"],
            "too low: GRB sends 8,665,938 symbols a second, and needs a sample rate of 10 MS/s",
        ),
        (["--sample-rate", "6e6"], "If the signal is GVAR, set the downlink to gvar"),
        (["--sample-rate", "12e6", "--instruments", "imager"], "none of the chosen instruments is on GRB"),
        (["--sample-rate", "14"], "Did you mean 14e6?"),
        (["--sample-rate", "fast"], "--sample-rate: cannot read 'fast'"),
        ([], "set --sample-rate"),
        (["--sample-rate", "12e6", "--format", "mp3"], "unknown format 'mp3'"),
        (["--sample-rate", "12e6", "--bands", "99"], "bands: '99' is not a band"),
        (["--sample-rate", "12e6", "--output", "/proc/out"], "/proc/out is not writable"),
    ],
)
def test_refused_before_anything_starts(tmp_path, options, cause):
    status, said = replay(tmp_path, "a.cs8", (NOISE[:9000] * 20).astype("i1"), *options)
    assert status == 1 and cause in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "rate", "advice"),
    [
        ("a.cs8", "14e6", "--sample-rate 12000000"),
        ("a.cs16", "12e6", "--format cs8"),
        ("a.cf32", "12e6", "--format cs8"),
    ],
)
def test_a_wrong_rate_or_format_is_named(tmp_path, signal, name, rate, advice):
    status, said = replay(tmp_path, name, signal, "--sample-rate", rate)
    assert status == 1 and advice in said


def test_a_recording_that_starts_in_mid_sample_is_named(tmp_path, signal):
    status, said = replay(tmp_path, "a.cs8", signal[1:], "--sample-rate", "12e6")
    assert status == 1 and "it locks without its first 1 byte" in said


def test_a_weak_signal_is_measured(tmp_path, signal):
    weak = (signal[: len(NOISE)] + NOISE * 20).astype("<f4")
    status, said = replay(tmp_path, "a.cf32", weak, "--sample-rate", "12e6")
    assert status == 1 and re.search(r"too weak: Es/N0 is about [23]\.\d dB", said), said


def test_fill_only(tmp_path, signal):
    for name, content in (("a.cs8", signal[:2_400_000]), ("a.cadu", b"".join(frames.idle_cadus(50)))):
        status, said = replay(tmp_path, name, content, "--sample-rate", "12e6")
        assert status == 0 and "locked, fill only" in said


@pytest.mark.parametrize(
    "units",
    [spoil_last_byte(CADUS), frames.cadus(spoil_last_byte(frames.random_packets(100)))],
    ids=["frames", "packets"],
)
def test_every_crc_fails(tmp_path, units):
    status, said = replay(tmp_path, "a.bin", b"".join(units))
    assert status == 1 and "locked, but every CRC fails" in said
    assert "locked, but every CRC fails" in grbstation("inspect", tmp_path / "a.bin").stdout
