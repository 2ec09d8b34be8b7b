"""The 16-bit filter against the same sums in double precision."""

import numpy as np
import pytest

from grbstation.dsp.downconverter import ChannelFilter, Downconverter
from grbstation.dsp.polyphase import root_raised_cosine

SYMBOL_RATE_HZ = 8_665_938


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(("step", "span_symbols", "count"), [(1.154, 9, 5_008), (1.6155, 15, 16), (7.09, 15, 4_000)])
def test_it_mixes_and_filters(channels, step, span_symbols, count):
    random, converter = np.random.default_rng(1), Downconverter(256 * int(np.ceil(step / 2)))
    matched = ChannelFilter(step, 0.25, span_symbols, selective=False)
    first, length = converter.reach(matched, 0.3, step, count)
    samples = random.integers(-900, 900, (channels, length, 2), np.int16)
    samples.flags.writeable = False
    maps, dc = np.array([[2, 0.1 + 2j], [1j, -1]])[:channels], np.array([[30 - 8j], [5j]])[:channels]
    out = np.zeros((2, count), np.float32)
    converter.convert(matched, list(samples), maps, dc, 0.0123, 0.3, step, count, 0.5, out)

    centred = samples - np.stack([dc.real, dc.imag], axis=2)
    mixed = np.einsum("cnk,ck->n", centred, maps) * np.exp(-2j * np.pi * 0.0123 * np.arange(length))
    whole, fraction = np.divmod(0.3 + step * np.arange(count), 1)
    windows = mixed[(whole.astype(int) - first - matched.reach + 1)[:, None] + np.arange(matched.taps)]
    expected = 0.5 * (windows * matched.bank[(fraction * 128).astype(int)]).sum(axis=1) / 2**14
    assert np.std(out[0] + 1j * out[1] - expected) < 1e-3 * np.std(expected)


@pytest.mark.parametrize("rate", [12e6, 14e6, 16e6, 20e6, 30.72e6])
def test_the_selective_filter_is_matched_and_stops_60_db_from_half_a_megahertz_out(rate):
    matched, cycles = ChannelFilter(rate / SYMBOL_RATE_HZ, 0.25, 15, selective=True), np.fft.fftfreq(4_096)
    delays = matched.reach - 1 + (np.arange(128)[:, None] + 0.5) / 128
    response = np.fft.fft(matched.bank / 2**14, 4_096) * np.exp(2j * np.pi * cycles * delays)
    wanted = root_raised_cosine(cycles * rate / SYMBOL_RATE_HZ, 0.25)
    assert np.mean(np.abs(response - wanted) ** 2) < 10**-3.3 * np.mean(wanted**2)
    assert np.abs(response[:, np.abs(cycles) * rate > 5.916e6]).max() < 1e-3
