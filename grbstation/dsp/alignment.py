"""The delay between two channels that hold the same carrier, as when two dishes have cables of different lengths."""

import numpy as np

from grbstation.dsp.equalizer import correlate

SYMBOLS = 8_192  # are enough
_NEGLIGIBLE_SYMBOLS = 0.08  # a delay that costs about 0.01 dB
_DOUBT_SYMBOLS = 0.02  # five standard deviations of the estimate, times the correlation
_RELATED = 0.08  # a correlation that unrelated channels do not reach: seven standard deviations


def find_delay(first: np.ndarray, second: np.ndarray, second_later: np.ndarray, count: int, reach: int) -> float:
    """How many symbols late the second channel is, within ±`reach`. It is 0 unless there is good evidence.

    All are planar symbols of unit power, and `second_later` is sampled half a symbol after `second`.
    """
    count = min(count - 2 * reach, SYMBOLS) // 16 * 16
    halves = [np.abs(correlate(signal, first, reach, count, -reach, reach)) for signal in (second, second_later)]
    likeness = np.column_stack(halves).ravel()
    peak = int(likeness[1:-1].argmax()) + 1
    below, top, above = likeness[peak - 1 : peak + 2]
    if not top > _RELATED * (SYMBOLS / count) ** 0.5:
        return 0.0
    late = float(peak + np.clip(0.5 * (above - below) / (2 * top - below - above + 1e-9), -1, 1)) / 2 - reach
    return late if abs(late) > max(_NEGLIGIBLE_SYMBOLS, _DOUBT_SYMBOLS / top) else 0.0
