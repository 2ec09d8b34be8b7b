import pytest

from tests.ccsds.frames import pieces


@pytest.fixture(scope="session")
def streams(shared):
    return shared / "reference/streams"


@pytest.fixture(scope="session")
def cadus(streams):
    return {name: pieces((streams / f"{name}.cadu").read_bytes(), 2048) for name in ("rhcp", "lhcp")}
