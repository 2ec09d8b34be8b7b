import random
from datetime import UTC, datetime
from email.message import EmailMessage

import pvl
import pytest

from grbstation.aster import expedited
from grbstation.delivery.pvl import PvlError
from tests.support import grbstation

NAMES = [f"OR_GLM-L2-LCFA_G16_s201930020{n:02}000_e201930020{n:02}200_c201930020{n:02}220.nc" for n in range(3)]


@pytest.fixture
def deliver(tmp_path):
    (tmp_path / "archive").mkdir()
    for size, name in enumerate(NAMES, 1):
        (tmp_path / "archive" / name).write_bytes(bytes(size))
    common = ("--archive", tmp_path / "archive", "--to", tmp_path / "far")
    return lambda *options: grbstation("deliver", *common, *options, check=False)


@pytest.fixture
def request_for(shared):
    def make(*files):
        specifications = "".join(
            f'OBJECT = FILE_SPEC;\nFILE_ID = "{name}";\nFILE_SIZE = {size};\nEND_OBJECT = FILE_SPEC;\n'
            for name, size in files
        )
        body = f"OBJECT = 'EDS_DESINFO';\nTOTAL_FILE_COUNT = {len(files)};\n{specifications}END_OBJECT = 'EDS_DESINFO';"
        return (shared / "missions/aster/gds-mail-header.txt").read_text().replace("/* Data Descriptin Area */", body)

    return make


def test_notice_then_request_then_the_rest(deliver, request_for, tmp_path):
    def noticed():
        assert deliver("--notice", tmp_path / "notice").returncode == 0
        notice = pvl.load(tmp_path / "notice")
        assert notice["GDS_Header"]["Sender_ID"] == "ECS"
        return notice["DATA"]["EDS_INFORMATION"].getall("EDS_SPEC")

    def arrived():
        return sorted(path.name for path in tmp_path.glob("far/*.nc"))

    files = noticed()
    assert [(each["FILE_ID"], each["FILE_SIZE"]) for each in files] == list(zip(NAMES, (1, 2, 3), strict=True))
    assert files[0]["ENDING_DATE/TIME"] == datetime(2019, 10, 27, 20, 0, 20, tzinfo=UTC)
    assert arrived() == []

    (request := tmp_path / "request").write_text(request_for((NAMES[1], 2), (NAMES[2], 9), ("../notice", 1)))
    done = deliver("--request", request)
    assert (done.returncode, arrived()) == (1, [NAMES[1]])
    assert "'../notice' is not in the catalogue" in done.stderr
    assert "has 3 bytes, not the size asked for, 9" in done.stderr
    assert [each["FILE_ID"] for each in noticed()] == [NAMES[0], NAMES[2]]

    (tmp_path / "far" / NAMES[1]).unlink()
    request.write_text(request_for((NAMES[1], 2)), "utf-16")
    assert (deliver("--request", request).returncode, arrived()) == (0, [NAMES[1]])
    assert "2 sent" in deliver().stdout
    assert arrived() == NAMES


def test_a_long_notice_is_made_in_parts(monkeypatch):
    monkeypatch.setattr(expedited, "MAX_FILES", 2)
    files = [{"name": name, "size": 1, "start_ms": 0, "end_ms": 0} for name in NAMES]
    parts = [pvl.loads(text) for text in expedited.notices(files, datetime.now(UTC))]
    assert [part["GDS_Header"]["EndData_Flag"] for part in parts] == ["", "E"]
    assert [part["DATA"]["EDS_INFORMATION"]["TOTAL_FILE_COUNT"] for part in parts] == [2, 1]


def test_a_request_as_a_mailer_saves_it(request_for):
    mail = EmailMessage()
    mail["Subject"] = "Request"
    mail.set_content(f"Hello,\n\n{request_for((NAMES[0], 1))}\n-- \nThe centre", cte="quoted-printable")
    assert expedited.parse_request(mail.as_string()) == [(NAMES[0], 1)]


def test_a_damaged_request_is_refused_or_keeps_its_count(request_for):
    rng, whole, refused = random.Random(5), request_for((NAMES[0], 1), (NAMES[1], 2)), 0
    for _ in range(1500):
        at = rng.randrange(len(whole))
        text = whole[:at] + rng.choice(["", '"', "\n", ";", "=", "é"]) + whole[at + rng.choice([1, 30, 9999]) :]
        try:
            assert len(expedited.parse_request(text)) == 2
        except PvlError:
            refused += 1
    assert 700 < refused < 1500
