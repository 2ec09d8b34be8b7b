import pytest

from tests.downlinks.grb.air import Station, Transmitter, packets_in


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


@pytest.fixture
def air():
    return Transmitter()


@pytest.fixture(scope="session")
def guide(shared):
    return (shared / "spec/grb-users-guide.txt").read_text()


@pytest.fixture(scope="session")
def rhcp_packets(shared):
    return packets_in((shared / "reference/streams/rhcp.cadu").read_bytes())
