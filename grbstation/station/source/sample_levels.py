"""Level, clipping and spectrum of raw samples, from a glance at a few of them."""

from dataclasses import dataclass

import numpy as np

from grbstation.formats.samples import to_complex

GLANCE_SAMPLES = 1 << 15
_BINS = 256
_WINDOW = np.hanning(_BINS).astype(np.float32)
_FLOOR = 1e-20


@dataclass(frozen=True)
class Glance:
    level_dbfs: float
    clipped_ratio: float  # of the I and Q values
    spectrum_db: list[float]  # from −rate/2 to +rate/2; a bin of white noise reads the level


def glance(samples: np.ndarray, full_scale: float | None = None) -> Glance | None:
    values = to_complex(samples[: min(len(samples), GLANCE_SAMPLES) // _BINS * _BINS], full_scale)
    if not len(values):
        return None
    parts = values.view(np.float32)
    if samples.dtype.kind == "f":
        parts = np.clip(np.nan_to_num(parts, posinf=0, neginf=0), -1e9, 1e9)
    # Floats above 1 have no converter behind them to clip.
    size = np.abs(parts)
    clipped = np.count_nonzero(size >= 0.99) / size.size if size.max() <= 1.001 or samples.dtype.kind != "f" else 0.0
    bins = np.fft.fft(parts.view(np.complex64).reshape(-1, _BINS) * _WINDOW)
    power = np.fft.fftshift((bins.real**2 + bins.imag**2).mean(axis=0, dtype=float)) / float(np.sum(_WINDOW**2))
    level_dbfs = 10 * np.log10(2 * np.mean(parts**2, dtype=float) + _FLOOR)
    return Glance(round(float(level_dbfs), 2), clipped, (10 * np.log10(power + _FLOOR)).round(1).tolist())
