import numpy as np
import pytest

from grbstation.formats.samples import USUAL_FORMATS, SampleFormat, guess_format
from grbstation.inputs.layout import layout_from_name

NOISE = np.random.default_rng(1).standard_normal(40_000)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(("cs8", np.clip(NOISE * level, -128, 127).round().astype("i1")) for level in (1.5, 28, 50)),
        *(("cu8", np.clip(NOISE * level + 127.5, 0, 255).round().astype("u1")) for level in (1.5, 28, 50)),
        *(("cs16", np.clip(NOISE * level, -32768, 32767).astype("<i2")) for level in (150, 600, 9000)),
        ("cs16", (NOISE * 300).astype("<i2") * 16),
        ("cs16", (NOISE * 12).astype("<i2")),
        *(("cf32", (NOISE * level).astype("<f4")) for level in (1e-5, 0.2, 3000)),
    ],
)
def test_formats_are_told_apart_at_any_level(name, values):
    assert guess_format(values.tobytes()) == USUAL_FORMATS[name]


def test_zeros_and_random_bytes_are_no_format():
    assert guess_format(bytes(50_000)) is None
    assert guess_format(np.random.default_rng(2).bytes(50_000)) is None


@pytest.mark.parametrize(
    ("sample_format", "data"),
    [
        (SampleFormat("i", 2, big_endian=True), b"\x40\x00\xe0\x00"),
        (SampleFormat("u", 2), b"\x00\xc0\x00\x60"),
        (SampleFormat("i", 3), b"\x00\x00\x40\x00\x00\xe0"),
        (SampleFormat("i", 4), b"\x00\x00\x00\x40\x00\x00\x00\xe0"),
        (SampleFormat("f", 8), np.array([0.5, -0.25]).tobytes()),
    ],
)
def test_rarer_formats_become_floats(sample_format, data):
    (samples,) = sample_format.decode(data + b"\1")
    assert (samples.dtype, samples.tolist()) == (np.float32, [[0.5, -0.25]])


def test_channels_are_split():
    first, second = USUAL_FORMATS["cs8"].decode(bytes(range(8)), channels=2)
    assert (first.tolist(), second.tolist()) == ([[0, 1], [4, 5]], [[2, 3], [6, 7]])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gqrx_20220222_120000_1686600000_14000000_fc.raw", ("cf32", 14e6, 1686.6e6)),
        ("2022-02-22_12-00-00_12000000SPS_1686600000Hz.cs16", ("cs16", 12e6, 1686.6e6)),
        ("2022-02-22_12-00-00-123_10000000SPS_1686600000Hz.s8", ("cs8", 10e6, 1686.6e6)),
        ("GRB 1686.6MHz 61.44Msps.CU8", ("cu8", 61.44e6, 1686.6e6)),
        ("grb_12,5Msps.cfile", ("cf32", None, None)),
        ("pass14.cs8", ("cs8", None, None)),
    ],
)
def test_recorders_names(name, expected):
    layout = layout_from_name(name)
    assert (layout.sample_format.name, layout.sample_rate_hz, layout.frequency_hz) == expected
