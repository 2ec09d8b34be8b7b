import pytest

from tests.station.running import running
from tests.support import wait_for


@pytest.fixture(scope="module")
def station(shared, tmp_path_factory):
    """A station that has made files and quicklooks, and goes on receiving IQ."""
    streams = shared / "reference/streams"
    sources = [
        {"type": "recording", "name": "<b>dish&", "path": streams / "qpsk.sigmf-meta", "loop": True},
        {"type": "recording", "name": "lhcp", "path": streams / "lhcp.cadu"},
    ]
    output = {"folder": "out", "retention": {"min_free": "1 MB"}}
    with running(tmp_path_factory.mktemp("station"), {"sources": sources, "output": output}) as station:
        wait_for(lambda: station.metric("grbstation_files_total") >= 4 and station.counted("quicklooks") >= 2, 400)
        yield station
