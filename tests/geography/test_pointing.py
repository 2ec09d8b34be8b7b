"""Against pyorbital's look angles and astropy's Sun."""

import json
import math
from datetime import UTC, datetime

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
from astropy.time import Time
from astropy.utils import iers
from pyorbital.orbital import get_observer_look

from grbstation.config.site import SiteSettings
from grbstation.geography.pointing import SATELLITES, Site, look, sun_outages
from tests.support import grbstation

SITES = [(40.015, -105.27), (-33.45, -70.67), (21.3, -157.86), (64.8, -147.7), (-36.85, 174.76), (0.5, -78.5)]
START = datetime(2022, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("satellite_deg", SATELLITES.values())
@pytest.mark.parametrize(("latitude", "longitude"), SITES)
def test_look_angles(latitude, longitude, satellite_deg):
    ours = look(Site(latitude, longitude, 1.8), satellite_deg)
    places = [np.array([float(each)]) for each in (satellite_deg, 0, 35_786.02, longitude, latitude, 0)]
    azimuth, elevation = get_observer_look(*places[:3], START.replace(tzinfo=None), *places[3:])
    assert (ours.azimuth_deg, ours.elevation_deg) == pytest.approx((azimuth[0], elevation[0]), abs=0.01)
    # The installers' formula, which takes the Earth for a sphere.
    skew = math.atan(math.sin(math.radians(longitude - satellite_deg)) / math.tan(math.radians(latitude)))
    assert ours.skew_deg == pytest.approx(math.degrees(skew), abs=0.4)


@pytest.mark.parametrize(("latitude", "longitude"), SITES[:2])
def test_the_sun_is_where_the_outages_say(latitude, longitude):
    site = Site(latitude, longitude, 2.4)
    outages, aim = sun_outages(site, -75.2, START), look(site, -75.2)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        times = Time([time for each in outages for time in (each.start, each.peak, each.end)])
        sky = AltAz(obstime=times, location=EarthLocation(lat=latitude * u.deg, lon=longitude * u.deg))
        dish = SkyCoord(az=aim.azimuth_deg * u.deg, alt=aim.elevation_deg * u.deg, frame=sky)
        apart = get_sun(times).transform_to(sky).separation(dish).deg.reshape(-1, 3)
    assert 14 <= len(outages) <= 16 and outages[7].start.month == (3 if latitude > 0 else 4)
    assert apart[:, 1] == pytest.approx([each.separation_deg for each in outages], abs=0.03)
    assert apart[:, ::2] == pytest.approx(site.beam_radius_deg + 0.27, abs=0.1)
    assert sun_outages(site, -75.2, outages[3].peak) == outages[3:]


def test_a_site_as_people_write_it():
    for latitude, longitude, dish in (
        ("33.5 S", "70.25W", "180 cm"),
        ("-33,5", "289.75", "1.8m"),
        ("33°30'S", "W70.25", 1.8),
    ):
        site = SiteSettings(latitude=latitude, longitude=longitude, dish=dish)
        assert (site.latitude, site.longitude, site.dish) == pytest.approx((-33.5, -70.25, 1.8))
    with pytest.raises(ValueError, match="not a latitude"):
        SiteSettings(latitude=-105.3, longitude=40)


def test_the_command(tmp_path):
    told = grbstation("point", "--latitude", "51.5N", "--longitude", "0.1W", "--start", "2026-01-01").stdout
    assert "GOES-West, at 137°W: below the horizon" in told and "Sun outages    2026-02" in told
    (tmp_path / "s.yaml").write_text("sources: []\nsite: {latitude: 40.015, longitude: -105.27}")
    east = json.loads(grbstation("point", "--config", tmp_path / "s.yaml", "--json").stdout)["satellites"][0]
    assert east["azimuth_deg"] == round(look(Site(40.015, -105.27, 1.8), -75.2).azimuth_deg, 2)
