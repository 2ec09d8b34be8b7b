"""SUVI files in astropy, sunpy and sunkit-instruments."""

import warnings

import astropy.units as u
import numpy as np
import pytest
import sunpy.map
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.utils import data, iers
from sunkit_instruments.suvi import files_to_map, read_suvi
from sunpy.coordinates import sun

from tests.readers.station import only, send


@pytest.fixture(autouse=True)
def offline():
    with (
        data.conf.set_temp("allow_internet", False),
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
    ):
        yield


@pytest.fixture(scope="module")
def products(instruments, tmp_path_factory):
    identities = [instruments.identity(f"SUVI-L1b-{line}", 5, 1) for line in ("Fe171", "He303")]
    return send([step for each in identities for step in instruments.steps(each)], tmp_path_factory.mktemp("suvi"))[0]


def test_astropys_strict_check_passes_with_long_strings(products):
    with warnings.catch_warnings(action="error"), fits.open(only(products, "*Fe171*.fits"), checksum=True) as units:
        units.verify("exception")
        assert [unit.data.shape for unit in units] == [(1280, 1280)] * 2
        assert any(len(str(value)) > 68 for value in units[0].header.values())
        assert units[0].data.mean() == pytest.approx(units[0].header["IMG_MEAN"], rel=1e-3)


@pytest.mark.parametrize(("line", "angstroms", "quiet_radiance"), [("Fe171", 171, 1), ("He303", 304, 4)])
def test_sunpy_puts_the_limb_where_the_image_has_it(products, line, angstroms, quiet_radiance):
    image = sunpy.map.Map(only(products, f"*{line}*.fits"), hdus=0)
    assert isinstance(image, sunpy.map.sources.SUVIMap)
    assert image.wavelength == angstroms * u.angstrom
    assert image.unit == u.W / u.m**2 / u.sr
    assert image.date.isot == "2025-09-10T20:00:05.000"
    assert image.scale.axis1 == 2.5 * u.arcsec / u.pixel
    assert image.observer_coordinate.radius.to_value(u.AU) == pytest.approx(1.0068, abs=5e-4)
    assert image.observer_coordinate.lat.deg == pytest.approx(sun.B0(image.date).deg, abs=0.05)
    limb = SkyCoord(sun.angular_radius(image.date), 0 * u.arcsec, frame=image.coordinate_frame)
    assert image.wcs.world_to_pixel(limb) == pytest.approx((639.5 + image.meta["RSUN"], 639.5), abs=0.5)
    assert np.median(image.data[500:780, 500:780]) == pytest.approx(quiet_radiance, rel=0.3)
    assert abs(image.data[:50, :50].mean()) < 0.01 * quiet_radiance


def test_sunkit_instruments_reads_the_same_from_fits_and_netcdf(products):
    (header, radiance, flags), (other_header, other_radiance, other_flags) = (
        read_suvi(str(only(products, f"*He303*.{suffix}"))) for suffix in ("fits", "nc")
    )
    assert np.allclose(radiance, other_radiance)
    assert np.array_equal(flags, other_flags)
    assert (flags == 4).sum() == 60
    for each in (header, other_header):
        assert (each["TELESCOP"], each["WAVELNTH"], each["BUNIT"]) == ("G16", 304, "W m-2 sr-1")
        assert each["IMG_MAX"] == pytest.approx(radiance[flags == 0].max())


def test_sunkit_instruments_makes_a_despiked_map(products):
    image = files_to_map(str(only(products, "*Fe171*.fits")), despike_l1b=True, only_long_exposures=True)
    assert image.wavelength == 171 * u.angstrom
    assert np.median(image.data[500:780, 500:780]) == pytest.approx(1, rel=0.3)
