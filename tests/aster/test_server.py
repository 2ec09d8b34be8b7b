"""The real command, asked with the requests that NASA's client sent. Every answer is read by the pvl package."""

import random
import re
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import pvl
import pytest

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.places import record_place
from grbstation.aster.criteria import read_criteria
from grbstation.aster.messages import Refusal, read_message
from grbstation.aster.server import MAX_CONNECTIONS
from grbstation.geography.shapes import Shape
from grbstation.product import Identity
from tests.support import COMMAND, free_port, grbstation

START = datetime(2019, 10, 27, 20, 0, 27, 500_000, UTC)
SERIES = [
    ("ABI", "ABI-L1b-RadM1", "G17", 13, 65, Shape.box(-130, 30, -115, 45)),
    ("ABI", "ABI-L1b-RadM2", "G17", 13, 2, Shape.box(170, 0, -170, 10)),
    ("ABI", "ABI-L1b-RadM2", "G16", 2, 1, Shape.box(-80, 30, -70, 40)),
    ("SUVI", "SUVI-L1b-Fe171", "G17", None, 1, None),
]


@contextmanager
def serving(archive, *options):
    command = [*COMMAND, "serve-search", "--archive", archive, "--listen", str(port := free_port()), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert f"127.0.0.1:{port}" in process.stdout.readline()
            yield port
        finally:
            process.terminate()
        assert (process.wait(), process.stderr.read()) == (0, "")


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with Catalogue(archive := tmp_path_factory.mktemp("archive")) as catalogue:
        for instrument, product, platform, band, count, place in SERIES:
            for minute in range(count):
                (path := archive / f"{product}{platform}{minute}.bin").touch()
                start = START + timedelta(minutes=minute)
                identity = Identity(instrument, product, start, start + timedelta(seconds=7), platform, band=band)
                catalogue.record(path, identity, 1, also=lambda id, at=place: record_place(catalogue.database, id, at))
    with serving(archive) as port:
        yield port


@pytest.fixture
def recorded(shared):
    return lambda name: (shared / f"missions/aster/v0/{name}.bin").read_bytes()


def framed(text):
    return len(text).to_bytes(4, "big") + text.encode()


def request(criteria, name="INVENTORY_SEARCH"):
    return framed(f'GROUP = {name}\nMESSAGE_ID = "X"\n{criteria}\nEND_GROUP = {name}\nEND\n')


def talk(port, opening, reply=None):
    answers = []
    with socket.create_connection(("127.0.0.1", port), 60) as client, client.makefile("rb") as stream:
        client.sendall(opening)
        while size := int.from_bytes(stream.read(4), "big"):
            text = stream.read(size).decode("ascii")
            assert text.endswith("\nEND\n")
            assert not re.search(r'\(\)|[^\s"]{51}', text)
            answers += pvl.loads(text).items()
            if answers[-1][0] == "INVENTORY_RESULT":
                client.sendall(reply or request("", "ACKNOWLEDGE"))
    return answers


def statuses(answers):
    return [(name, body["STATUS_CODE"]) for name, body in answers]


def granules(answers):
    return [granule for name, body in answers if name != "QUIT" for granule in body["DATASET"].getall("GRANULE")]


def test_nasas_inventory_search_is_answered_in_chunks(port, recorded):
    answers = talk(port, recorded("inventory-search"), recorded("acknowledge"))
    assert statuses(answers) == [("INVENTORY_RESULT", 1)] * 3 + [("QUIT", 1)]
    chunks = [body for _, body in answers[:3]]
    assert [len(each["DATASET"].getall("GRANULE")) for each in chunks] == [30, 30, 1]
    assert [each["DATASET"].get("NUMBER_OF_GRANULE_HITS") for each in chunks] == [None, 60, 1]
    assert [each.get("NUMBER_OF_DATASETS") for each in chunks] == [None, None, 2]
    assert {body["MESSAGE_ID"] for _, body in answers} == {"M1"}
    assert chunks[0]["MONITOR"]["TX_CLIENT"] == ["1798103586", "424965"]
    assert (len(chunks[0]["MONITOR"]["RX_SERVER"]), chunks[0]["VERSION"]["PROTOCOL_VERSION"]) == (2, 3.2)
    first, *_, sun = found = granules(answers)
    assert len({each["GRANULE_ID"] for each in found}) == 61
    assert first["GRANULE_ID"] == "ABI-L1b-RadM1_G17_C13_s20193002000275"
    assert first["START_DATE"] == START.replace(microsecond=0)
    assert (first["RANGE_LOC"]["WEST_LONGITUDE"], first["RANGE_LOC"]["NORTH_LATITUDE"]) == (-130, 45)
    assert sun["GLOBAL_GRANULE"] == "Y"


def test_nasas_point_search_is_cut_by_its_limit(port, recorded):
    (_, chunk), _ = answers = talk(port, recorded("inventory-search-point"))
    assert (len(granules(answers)), chunk["DATASET"]["NUMBER_OF_GRANULE_HITS"]) == (2, 3)
    assert chunk["UNMAPPED_FIELD"] == ["BROWSE_ONLY", "CLOUD_COVERAGE"]


def test_nasas_directory_search(port, recorded):
    ((name, result),) = talk(port, recorded("directory-search"))
    assert (name, result["NUMBER_OF_DATASETS"], result["DATA_CENTER_ID"]) == ("DIRECTORY_RESULT", 3, "GRBSTATION")
    assert [each["SOURCE_NAME"] for each in result.getall("DATASET")] == [["G17"]] * 3


def box(west, east):
    sides = f"WEST_LONGITUDE = {west}\nEAST_LONGITUDE = {east}\nSOUTH_LATITUDE = 1\nNORTH_LATITUDE = 2"
    return f'SENSOR_NAME = "ABI"\nGROUP = RANGE_LOC\n{sides}\nEND_GROUP = RANGE_LOC'


@pytest.mark.parametrize(
    ("criteria", "count"),
    [
        (box(175, -175), 2),
        (box(-172, -160), 2),
        (box(-160, 160), 0),
        ('dataset_id = "abi-l1b-radm2"', 3),
        ('SOURCE_NAME = ("GOES-16", "TIMED")', 1),
        ('SOURCE_NAME = "G16"\nSENSOR_NAME = "SUVI"', 0),
        ('DATASET_ID = "ABI-L1b-RadM1"\nSTART_DATE = 2019-10-27T20:01:30Z\nSTOP_DATE = 2019-10-27T20:02:27', 2),
        ("GLOBAL_GRANULES_ONLY = Y\nSTART_DAY_OF_YEAR = 350\nSTOP_DAY_OF_YEAR = 300", 1),
        ("START_DAY_OF_YEAR = 301", 0),
    ],
)
def test_criteria(port, criteria, count):
    answers = talk(port, request(f"GRANULE_LIMIT = 9\n{criteria}"))
    assert (len(granules(answers)), statuses(answers)[-1]) == (count, ("QUIT", 1 if count else 2))


def test_refusals(port, recorded):
    for opening, status in [
        *((recorded(name), 10) for name in ("browse-request", "product-request")),
        *((opening, 17) for opening in (recorded("acknowledge"), b"GET / HTTP/1.1\r\n\r\n")),
        *(
            (request(text), 9)
            for text in ("", "GRANULE_LIMIT = 0", 'GRANULE_LIMIT = "1', f"GRANULE_LIMIT = 1\n{box('nan', 2)}")
        ),
        (framed(recorded("directory-search")[4:-4].decode()), 9),
    ]:
        assert statuses(talk(port, opening)) == [("QUIT", status)]
    assert talk(port, recorded("quit")) == []
    search = recorded("inventory-search")
    assert statuses(talk(port, search, request("", "ABORT"))) == [("INVENTORY_RESULT", 1)]
    assert statuses(talk(port, search, search)) == [("INVENTORY_RESULT", 1), ("QUIT", 17)]


def test_connections_and_idle_time_are_bounded(port, recorded, tmp_path):
    with serving(tmp_path) as own, ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS):
            stack.enter_context(socket.create_connection(("127.0.0.1", own)))
        assert statuses(talk(own, recorded("directory-search"))) == [("QUIT", 18)]
    with serving(tmp_path, "--timeout", "0.2s") as own:
        assert statuses(talk(own, b"\0\0")) == [("QUIT", 17)]
    assert list(tmp_path.iterdir()) == []
    taken = grbstation("serve-search", "--archive", tmp_path, "--listen", port, check=False)
    assert "Address already in use" in taken.stderr


def test_any_message_is_understood_or_refused(recorded):
    rng, understood = random.Random(4), 0
    for whole in [recorded("inventory-search")[4:], recorded("inventory-search-point")[4:]] * 700:
        data = bytearray(whole)
        for _ in range(2):
            data[rng.randrange(len(data))] = rng.choice(b'"(),=\n9-e\xff\0')
        try:
            criteria = read_criteria(read_message(bytes(data)))
        except Refusal:
            continue
        assert criteria.start_ms < criteria.end_ms
        understood += 1
    assert 50 < understood < 1200
