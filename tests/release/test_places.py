import json

from tests.release.conftest import packets
from tests.station.running import running, send_stream
from tests.support import free_port, grbstation, wait_for


def boxes(archive, *options):
    listed = json.loads(grbstation("list", "--archive", archive, "--json", *options).stdout)
    return {file["name"]: file["bbox"] for file in listed}


def test_its_files_get_their_boxes_while_the_station_receives(released_archive):
    catalogue = released_archive / ".grbstation/catalogue.sqlite"
    before, images = catalogue.read_bytes(), boxes(released_archive, "--bbox", "-100,10,-60,50")
    assert len(images) == 2 and all(images.values()) and catalogue.read_bytes() == before
    assert not any(boxes(released_archive).values())

    archive, port = released_archive.rename(released_archive.with_name("out")), free_port()
    with running(archive.parent, {"sources": [{"type": "tcp", "listen": port}]}):
        send_stream(port, packets("before") + packets("after"))
        wait_for(lambda: images.items() <= boxes(archive).items())
    assert boxes(archive, "--bbox", "-100,10,-60,50") == images
    assert boxes(archive, "--point", "0,100") == {}
