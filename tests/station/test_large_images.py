"""An image large enough to be published in the spool's own file, through the real station."""

import pytest

from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.scenes import PooledScene
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.formats.files import read_reception
from tests.downlinks.grb.air import packets_in
from tests.station.running import running, send_stream
from tests.support import free_port, wait_for


@pytest.fixture(scope="module")
def conus():
    """The CADUs of a band 1 CONUS, of 15 million pixels, and what was sent."""
    instruments = Instruments(scene=PooledScene(4))
    steps = instruments.steps(instruments.identity("ABI-L1b-RadC-M6C01", 0, 150))
    link = Link("lhcp", ((0, 0, step) for step in steps), instruments.start)
    cadus = []
    while not link.finished:
        cadus.append(next(link))
    return cadus, link.finished[0]


def largest(folder):
    return max(folder.rglob("*.raster"), key=lambda path: path.stat().st_size)


@pytest.mark.parametrize("fault", ["none", "worker killed", "writer killed", "spool damaged"])
def test_a_large_image_is_published_in_place_unless_there_is_a_doubt(tmp_path, conus, fault):
    (cadus, sent), port = conus, free_port()
    with running(tmp_path, {"sources": [{"type": "tcp", "name": "receiver", "listen": port}]}) as station:
        writer = station.stages()["writer"]
        writer.suspend()
        send_stream(port, first := b"".join(cadus[:1500]))
        packets = len(packets_in(first))
        wait_for(lambda: station.counted("packets") == packets)
        if fault == "worker killed":
            station.stages()["lhcp"].kill()
            wait_for(lambda: station.counted("recovered_products") == 1)
        send_stream(port, b"".join(cadus[1500:]))
        wait_for(lambda: station.counted("products") == 1)
        inode = (body := largest(station.output)).stat().st_ino
        if fault == "spool damaged":
            with body.open("r+b") as file:
                file.seek(1 << 20)
                file.write(b"torn")
        writer.kill() if fault == "writer killed" else writer.resume()
        (path,) = wait_for(station.files)
        wait_for(lambda: station.metric("grbstation_files_total") == 1)
    assert (path.stat().st_ino == inode) == (fault in ("none", "worker killed"))
    reception = read_reception(path)
    if fault == "spool damaged":
        assert reception.lost == "1 chunks damaged in the spool"
    elif fault == "worker killed":
        assert 0.98 < reception.completeness < 1
    else:
        assert not list(differences(sent, path.parent))
