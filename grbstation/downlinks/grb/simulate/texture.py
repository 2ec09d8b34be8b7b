"""Fractal noise, the raw material of clouds, land and the Sun."""

import numpy as np

_SIDE = 512


class Texture:
    """A seamless random field of unit variance and period 1. A lower `slope` gives rougher detail."""

    def __init__(self, rng: np.random.Generator, slope: float) -> None:
        frequency = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE)) * _SIDE
        spectrum = np.fft.rfft2(rng.standard_normal((_SIDE, _SIDE))) * (frequency**2 + 36) ** (-slope / 2)
        field = np.fft.irfft2(spectrum)
        self._field = np.pad((field - field.mean()) / field.std(), (0, 1), "wrap").astype(np.float32)

    def __call__(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return sample(self._field, (v - np.floor(v)) * _SIDE, (u - np.floor(u)) * _SIDE)


def sample(field: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Bilinear interpolation. Points outside take the edge's value."""
    height, width = field.shape
    top, left = np.clip(np.floor(row), 0, height - 2), np.clip(np.floor(column), 0, width - 2)
    down, across = np.clip(row - top, 0, 1), np.clip(column - left, 0, 1)
    index, flat = top.astype(np.intp) * width + left.astype(np.intp), field.ravel()
    upper = blend(flat.take(index), flat[1:].take(index), across)
    return blend(upper, blend(flat[width:].take(index), flat[width + 1 :].take(index), across), down)


def blend(start: np.ndarray | float, end: np.ndarray | float, share: np.ndarray) -> np.ndarray:
    return start + (end - start) * share


def ramp(values: np.ndarray, zero_at: float, one_at: float) -> np.ndarray:
    """A smooth step."""
    share = np.clip((values - zero_at) / (one_at - zero_at), 0, 1)
    return share * share * (3 - 2 * share)


def bump(offset: np.ndarray, width: float) -> np.ndarray:
    # Limited, as numbers near underflow are very slow to work with.
    return np.exp(-np.minimum((offset / width) ** 2, 20))
