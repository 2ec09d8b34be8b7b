import numpy as np
import pytest

from grbstation.geography.fixed_grid import sees_earth, to_geodetic, to_scan_angles
from grbstation.geography.land import outlines


def test_the_guides_worked_example_both_ways():
    assert to_geodetic(-0.024052, 0.095340, -75) == pytest.approx((-84.690932, 33.846162), abs=1e-5)
    assert to_scan_angles(-84.690932, 33.846162, -75) == pytest.approx((-0.024052, 0.095340), abs=1e-7)


def test_the_limb_is_nearer_at_the_poles():
    assert list(sees_earth(np.array([0.15185, 0.15186, 0, 0]), np.array([0, 0, 0.15135, 0.15136]))) == [1, 0, 1, 0]
    assert np.isnan(to_scan_angles(7.0, 0.0, -75)).all()


def test_outlines_are_closed_and_pass_cape_hatteras():
    assert all(np.array_equal(ring[0], ring[-1]) for ring in outlines())
    assert max(np.abs(np.diff(ring, axis=0)).max() for ring in outlines()) < 6
    assert np.hypot(*(np.concatenate(outlines()) - (-75.53, 35.25)).T).min() < 0.05
