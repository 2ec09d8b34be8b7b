"""The reference signal as other programs save it, through the real commands."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.signal

from tests.support import compare_with_noaa, grbstation, need_program

RATE = ["--sample-rate", "12e6"]


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    need_program("zstd", "zstd")
    folder = tmp_path_factory.mktemp("recorders")
    subprocess.run([sys.executable, shared / "cases/recorders.py", folder], check=True)
    return folder


@pytest.fixture
def signal(shared):
    return np.fromfile(shared / "reference/streams/qpsk.sigmf-data", "i1")


@pytest.mark.parametrize(
    ("pattern", "options"), [("*.sdriq", []), ("meta.dat", []), ("*.ziq", []), ("*.cs32", []), ("*.wav", RATE)]
)
def test_every_frame_comes(cases, pattern, options):
    assert "75 decoded, 0 lost" in grbstation("inspect", *cases.glob(pattern), *options).stdout


def test_two_tuners_are_found_or_insisted_on(cases, tmp_path):
    told = grbstation("replay", cases / "both.bin", *RATE, "-o", tmp_path, "--no-quicklooks").stdout
    assert "It holds two channels" in told and compare_with_noaa(tmp_path, "M6C07") == "1 of 1 products match"
    insisted = grbstation("inspect", cases / "both.bin", *RATE, "--channels", "2").stdout
    assert "QPSK" in insisted and "8PSK" in insisted
    assert [line for line in insisted.splitlines() if "decoded," in line] == [
        line for line in told.splitlines() if "decoded," in line
    ]


def test_what_is_not_grb_is_named(cases):
    assert "it is text" in grbstation("inspect", cases / "rx.csv", *RATE, check=False).stderr
    assert "QPSK 1/2, which is not GRB" in grbstation("inspect", *cases.glob("other_*")).stdout


def resampled(signal, rate_hz):
    values = signal[:3_000_000].astype("f4").view("c8")
    return scipy.signal.resample(values, round(len(values) * rate_hz / 12e6)).astype("c8")


@pytest.mark.parametrize("true_hz", [2 * 8_665_938, 24e6])
def test_a_rate_that_is_advised_decodes(tmp_path, signal, true_hz):
    resampled(signal, true_hz).tofile(tmp_path / "a.cf32")
    told = grbstation("inspect", tmp_path / "a.cf32", *RATE).stdout
    assert float(told.partition("Use --sample-rate ")[2].partition(".")[0]) == pytest.approx(true_hz, rel=1e-4)


def test_no_rate_is_advised_that_does_not_decode(cases):
    told = grbstation("inspect", *cases.glob("other_*"), "--sample-rate", "20e6").stdout
    assert (
        "a symbol every 3.000 samples" in told and "--sample-rate" not in told and "25.99" not in told.split("\n")[-2]
    )


def test_a_rare_format_is_named_though_the_signal_starts_late(tmp_path, signal):
    lead = np.random.default_rng(1).normal(0, signal.std(), 1_000_000)  # 42 ms
    (np.concatenate([lead, signal[:3_000_000]]) * 61).astype(">i2").tofile(tmp_path / "a.cf32")
    assert "Use --format cs16_be" in grbstation("inspect", tmp_path / "a.cf32", *RATE).stdout


def test_a_rare_format_under_a_wrong_name_is_named(tmp_path, signal):
    (signal[:2_000_000].astype(">i2") * 61).astype(">i2").tofile(tmp_path / "a.cf32")
    assert "Use --format cs16_be" in grbstation("inspect", tmp_path / "a.cf32", *RATE).stdout
