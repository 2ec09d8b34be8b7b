import pytest

from grbstation.downlinks.grb.simulate.instruments import Instruments
from tests.readers.station import send


@pytest.fixture(scope="session")
def scan(tmp_path_factory):
    """A folder with every band of a simulated mesoscale scan, on a coarse grid."""
    instruments = Instruments()
    identities = (instruments.identity(f"ABI-L1b-RadM1-M6C{band:02}", 0, 6) for band in range(1, 17))
    steps = (step for identity in identities for step in instruments.steps(identity, fineness=0.5))
    return send(steps, tmp_path_factory.mktemp("scan"))[0]
