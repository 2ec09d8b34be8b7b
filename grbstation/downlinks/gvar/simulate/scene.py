"""A tropical cyclone over a warm sea, with trade-wind cumulus around it."""

import numpy as np

from grbstation.downlinks.gvar.scans.calibration import C1, C2

_SEA_K = 299.0
_TOPS_K = 192.0


def _texture(shape: tuple[int, int], aspect: float, random: np.random.Generator, slope: float) -> np.ndarray:
    """Noise of unit variance, with more power at large scales."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]) * aspect)
    weights = (frequency + 8 / max(shape)) ** -slope
    field = np.fft.irfft2(np.fft.rfft2(random.standard_normal(shape)) * weights, shape)
    return (field - field.mean()) / field.std()


def _step(values: np.ndarray, low: float, high: float) -> np.ndarray:
    rise = np.clip((values - low) / (high - low), 0, 1)
    return rise * rise * (3 - 2 * rise)


class Scene:
    """`aspect` is a pixel's height over its width. `turn` rotates the storm, in radians."""

    def __init__(self, shape: tuple[int, int], aspect: float, seed: int, turn: float = 0.0) -> None:
        random = np.random.default_rng(seed)
        coarse, fine = _texture(shape, aspect, random, 1.7), _texture(shape, aspect, random, 1.1)
        size = max(shape[0], shape[1] / aspect / 1.6) / 2
        south = (np.arange(shape[0])[:, None] - 0.5 * shape[0]) / size
        east = (np.arange(shape[1]) - 0.47 * shape[1]) / aspect / size
        radius = np.hypot(south, east) + 1e-3
        spiral = np.arctan2(south, east) + turn + 2.6 * np.log(radius) + 0.12 * coarse
        bands = (0.5 + 0.5 * np.cos(2 * spiral)) * np.exp(-((radius / 1.25) ** 2)) * (1 + 0.1 * np.cos(9 * spiral))
        overcast = np.exp(-((radius / 0.46) ** 3))
        storm = np.maximum(overcast, 0.4 * overcast + 0.75 * bands) * _step(radius, 0.035, 0.1)
        self.height = np.clip(storm * (0.93 + 0.05 * coarse + 0.012 * fine), 0, 1)
        cumulus = _step(fine + 0.35 * coarse + 2 * bands, 1.0, 2.4)
        self.cover = np.maximum(_step(self.height + 0.05 * fine * (self.height > 0.05), 0.12, 0.55), 0.6 * cumulus)
        self._moisture = np.exp(-((radius / 1.3) ** 2)) + 0.08 * coarse
        relief = np.clip(np.gradient(self.height, axis=1) * size * aspect * 0.02, -0.2, 0.2)
        self.reflectance = np.clip(0.035 + self.cover * (0.5 + 0.33 * self.height + relief), 0.02, 1)

    def temperature_k(self, clear_k: float = _SEA_K) -> np.ndarray:
        """As a channel sees it that reaches down to `clear_k` in dry, clear air."""
        clear = clear_k - 0.25 * min(_SEA_K - clear_k, clear_k - 200) * self._moisture
        tops = np.minimum(288 + (_TOPS_K - 288) * self.height, clear)
        return clear + (tops - clear) * self.cover


def planck(temperature_k: np.ndarray, wavenumber: float) -> np.ndarray:
    return C1 * wavenumber**3 / np.expm1(C2 * wavenumber / temperature_k)
