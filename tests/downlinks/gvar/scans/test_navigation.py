"""The test case of NOAA's Earth Location User's Guide, and places that jferencik/pygvar computed."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from grbstation.downlinks.gvar.blocks.words import to_bcd, to_gould
from grbstation.downlinks.gvar.scans.navigation import IMAGER, SOUNDER, Navigator

EPOCH = datetime(1989, 2, 1, 6, 29, 34, 567_000, UTC)


def nadir(north, west):
    return bytes([4, 2]) + north.to_bytes(2) + west.to_bytes(2)


def guides_orbit_set():
    packed = bytes(16) + to_gould([-1.747405052185, 84.06604003906, -0.034368492669, -0.006102979183197, 0, 0, 0])
    packed += to_bcd(EPOCH) + to_gould([0, 3e-4, -3e-4, -2e-4, *[2e-4] * 42, 0.004363, 0])
    for decay in [(5e-4, 100, 2e-3)] * 2 + [(5e-4, 100, 1e-3)] + [(-5e-5, 10, 1e-3)] * 2:
        packed += to_gould(decay) + (15).to_bytes(4) + to_gould([5e-6] * 30) + (4).to_bytes(4)
        for sinusoid, monomial, size in ((2, 2, 1e-5), (2, 3, -1e-5), (3, 2, 1e-5), (3, 3, -1e-5)):
            packed += sinusoid.to_bytes(4) + monomial.to_bytes(4) + to_gould([size, 0, 0.01])
    return packed


def pixels_away(view, line, pixel, place):
    """How far the place is from the line and pixel, in lines or pixels."""
    here, down, across = np.transpose(view.locate(line + np.array([0, 1, 0]), pixel + np.array([0, 0, 1])))
    return np.abs(np.linalg.solve(np.column_stack([down - here, across - here]), place - here)).max()


@pytest.mark.parametrize(
    ("optics", "imc", "flipped", "line", "pixel"),
    [
        (IMAGER, True, False, 3487.36, 10405.39),
        (IMAGER, False, False, 3617.92, 10267.15),
        (IMAGER, True, True, 3487.36, 10405.39),
        (IMAGER, False, True, 3626.88, 10282.76),
        (SOUNDER, True, False, 1219.41, 1162.87),
        (SOUNDER, False, False, 1238.05, 1151.16),
        (SOUNDER, True, True, 1219.35, 1162.99),
        (SOUNDER, False, True, 1238.93, 1152.22),
    ],
)
def test_the_guides_results(optics, imc, flipped, line, pixel):
    middle = optics.increments // 2
    # The guide's inverted Sounder has its nadir one increment further on, as an odd cycle has no middle.
    middle += optics is SOUNDER and flipped
    view = Navigator(optics, guides_orbit_set(), nadir(middle, middle), imc, flipped).view(
        EPOCH + timedelta(minutes=20)
    )
    assert view.subsatellite_deg == pytest.approx((-1.9824, -100.1249) if imc else (0.0509, -100.0017), abs=1e-4)
    assert pixels_away(view, line, pixel, (50, -150) if optics is IMAGER else (-50, -50)) < 0.05


@pytest.mark.parametrize(
    ("line", "pixel", "place"),
    [
        (7952, 21_088, (0.071183, -102.606498)),
        (4000, 11_000, (42.134680, -169.018374)),
        (12_000, 18_000, (-42.533967, -114.564259)),
        (7952, 7000, (0.074244, 171.547565)),
    ],
)
def test_pygvar_agrees_on_a_flipped_imager_whose_nadir_is_off_centre(line, pixel, place):
    orbit_set = (bytes(16) + to_gould(math.radians(-135))).ljust(1344, b"\0")
    view = Navigator(IMAGER, orbit_set, nadir(3299, 3025), True, True).view(EPOCH)
    assert pixels_away(view, line, pixel, place) < 0.15
    assert np.isnan(view.locate(2525, 7845)).all()


def test_single_precision_is_good_to_a_twentieth_of_a_pixel():
    view = Navigator(IMAGER, guides_orbit_set(), nadir(3068, 3068), False, False).view(EPOCH)
    for line, pixel in ((7894, 15_340), (3487, 10_405), (7894, 24_000)):
        assert pixels_away(view, line, pixel, np.ravel(view.locate([line], [pixel], np.float32))) < 0.05


@pytest.mark.parametrize("seed", range(20))
def test_nonsense_is_refused(seed):
    junk = bytearray(np.random.default_rng(seed).bytes(1344))
    junk[44:52] = to_bcd(EPOCH)
    with pytest.raises(ValueError):
        Navigator(IMAGER, bytes(junk), bytes(6), False, False).view(EPOCH + timedelta(minutes=5))
