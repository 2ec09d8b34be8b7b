from functools import cache

import pytest

from grbstation.downlinks.grb.simulate.instruments import Instruments
from tests.readers.station import packets_in, receive

_instruments = cache(Instruments)


@pytest.fixture(scope="session")
def instruments():
    """Shared, since the Earth and the Sun take a second to make."""
    return _instruments()


@pytest.fixture(scope="session")
def reference(shared, tmp_path_factory):
    """Our files from the reference streams, which another transmitter made from NOAA's files."""
    streams = [shared / f"reference/streams/{polarization}.cadu" for polarization in ("rhcp", "lhcp")]
    return receive([packet for path in streams for packet in packets_in(path)], tmp_path_factory.mktemp("reference"))[0]
