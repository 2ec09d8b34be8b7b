"""Counts to radiance, reflectance and brightness temperature.

Coefficients come from the broadcast where it has sent believable ones, and otherwise from NOAA's published tables.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
import yaml

from grbstation.downlinks.gvar.blocks.words import from_gould
from grbstation.downlinks.gvar.scans.documentation import NORMALIZED, SIDE_2, Documentation

C1 = 1.191066e-5  # mW / (m² sr cm⁻⁴)
C2 = 1.438833  # K cm
IMAGER_SPACE_COUNT = 29
SOUNDER_SPACE_COUNT = 920
# Block 0 carries the factory coefficients up to version 2, in the layout of their Block 11 but this much further on.
FACTORY_OFFSET_IN_BLOCK_0 = 6264


@cache
def tables() -> dict[str, Any]:
    return yaml.safe_load(resources.files(__package__).joinpath("calibration.yaml").read_text(encoding="utf-8"))


def infrared_channels(version: int) -> tuple[int, ...]:
    """The channel of each infrared detector, in the order of Blocks 1 and 2."""
    return (4, 4, 5, 5, 2, 2, 3) if version < 2 else (2, 2, 3, 3, 4, 4, 6, 6)[: 7 if version == 2 else 8]


def brightness_temperature(radiance: np.ndarray, wavenumber: Any, a: Any = 0, b: Any = 1, c: Any = 0) -> np.ndarray:
    """In kelvin; NaN where the radiance is not positive."""
    positive = np.where(radiance > 0, radiance, np.nan)
    effective = C2 * wavenumber / np.log1p(C1 * wavenumber**3 / positive)
    return a + b * effective + c * effective**2


@dataclass(frozen=True)
class Calibration:
    """An Imager channel's values for each detector and count. `derived` is reflectance or temperature."""

    radiance: np.ndarray
    derived: np.ndarray
    source: str


def _believable(sent: np.ndarray, published: Any) -> bool:
    return bool(np.all(np.abs(sent - published) < 0.5 * np.abs(published)))


def calibrate_imager(
    spacecraft: int, version: int, channel: int, documentation: Documentation | None, factory: bytes | None
) -> Calibration | None:
    """`factory` is a factory coefficients Block 11. None if the spacecraft has no such channel in the tables."""
    published = tables()["imagers"].get(spacecraft)
    if published is None or (channel != 1 and channel not in published):
        return None
    if documentation and version < 3 and (documentation.good or not factory):
        factory = documentation.data[FACTORY_OFFSET_IN_BLOCK_0:]
    sent = np.zeros(2010 // 4) if factory is None else from_gould(factory[2:2010].ljust(2008, b"\0"))

    def at(word: int, count: int) -> np.ndarray:
        return sent[(word - 3) // 4 :][:count]

    counts = np.arange(1024.0)
    if channel == 1:
        gains, factor = np.resize(published["gains"], 8), published["albedo_factor"]
        space_count = documentation.space_count if documentation else None
        biases, squares = -gains * (space_count or IMAGER_SPACE_COUNT), np.zeros(8)
        one_gain = len(published["gains"]) == 1 and documentation and documentation.status & NORMALIZED
        from_air = not one_gain and _believable(at(167, 8), gains) and _believable(at(231, 1), factor)
        if from_air:
            gains, factor = at(167, 8), at(231, 1)[0]
            biases = -gains * (space_count or IMAGER_SPACE_COUNT)
            # The factory's zero level holds only while the ground system leaves space where it falls.
            if documentation and not space_count and _believable(at(135, 8), biases) and max(abs(at(199, 8))) < 1e-4:
                biases, squares = at(135, 8), at(199, 8)
        radiance = biases[:, None] + gains[:, None] * counts + squares[:, None] * counts**2
        return Calibration(radiance, factor * radiance, "broadcast" if from_air else "published")

    side = int(bool(documentation and documentation.status & SIDE_2))
    slots = [slot for slot, own in enumerate(infrared_channels(version)) if own == channel]
    biases, gains = (
        np.array([*at(first, 14)[7 * side :][:7], at(eighth, 2)[side]])[slots]
        for first, eighth in ((403, 1815), (459, 1823))
    )
    bias, gain = tables()["imager_scaling"][channel]
    from_air = _believable(biases, bias) and _believable(gains, gain)
    if not from_air:
        biases, gains = np.full(len(slots), bias), np.full(len(slots), gain)
    radiance = (counts - biases[:, None]) / gains[:, None]
    constants = np.resize(published[channel], (len(slots), 4)).T[:, :, None]
    return Calibration(radiance, brightness_temperature(radiance, *constants), "broadcast" if from_air else "published")


def sounder_wavenumbers() -> np.ndarray:
    """The nominal centres of channels 1 to 18, in cm⁻¹."""
    return np.array([1e4 / wavelength for _, _, wavelength in tables()["sounder_scaling"].values()])


def sounder_scaling(documentation: Documentation | None) -> tuple[np.ndarray, np.ndarray]:
    """The bias and gain of each infrared channel and detector."""
    published = np.array(list(tables()["sounder_scaling"].values()))
    biases, gains = np.repeat(published[:, :1], 4, axis=1), np.repeat(published[:, 1:2], 4, axis=1)
    if documentation:
        sent_biases, sent_gains = (documentation.floats(word, 72).reshape(18, 4) for word in (3991, 4279))
        if np.all(sent_gains > 0) and (documentation.good or _believable(sent_gains, gains)):
            return sent_biases, sent_gains
    return biases, gains


def sounder_visible(documentation: Documentation | None) -> tuple[np.ndarray, float] | None:
    """Channel 19's polynomial in 13-bit counts for each detector, lowest power first, and its albedo factor."""
    if documentation is None:
        return None
    terms, factor = documentation.floats(3075, 12).reshape(3, 4).copy(), float(documentation.floats(3123, 1)[0])
    if not (np.all(terms[1] > 0) and np.all(np.abs(terms) < 1e4) and 0 < factor < 1):
        return None
    if documentation.space_count or not terms[0].any():
        space = documentation.space_count or SOUNDER_SPACE_COUNT
        terms[0] = -terms[1] * space - terms[2] * space**2
    return terms, factor
