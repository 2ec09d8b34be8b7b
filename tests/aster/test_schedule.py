import json
import random

import pytest

from grbstation.aster.schedule import check, inspect_file
from tests.support import grbstation

NAME = "ASTER_STS_1999003001.txt"


@pytest.fixture
def figure(shared):
    return (shared / "missions/aster" / NAME).read_text()


def codes(findings):
    return [(fault["line"], fault["code"]) for fault in findings.values["faults"] if fault["code"]]


def test_figure_5_1_only_warns_of_its_days(shared):
    shown = grbstation("inspect", shared / "missions/aster" / NAME).stdout
    assert "1999-01-24T01:30:15Z to 1999-01-24T01:31:15Z: ACT ASTER TIR_ACTIVITY_A" in shown
    assert [line for line in shown.splitlines() if line.startswith("Line")] == [
        "Line 1: warning: the header says 48 days, and its times span 49"
    ]


def test_figure_5_2_is_invalid(shared):
    done = grbstation("inspect", shared / "missions/aster/EOC_PRS_1999003034.txt", "--json", check=False)
    faults = [(fault["line"], fault["code"]) for fault in json.loads(done.stdout)["faults"]]
    assert done.returncode == 1
    assert [each for each in faults if each[1]] == [(1, "F19"), *[(4, "E44")] * 2, *[(5, "E44")] * 2, (9, "E39")]
    assert {line for line, code in faults if not code} == {1, 9, 16}


@pytest.mark.parametrize(
    ("old", "new", "line", "code"),
    [
        ("STS1999", "XYZ1999", 1, "F10"),
        ("ASTEOC", "EOCEOC", 1, "F11"),
        ("ASTEOC", "ASTGDS", 1, "F12"),
        ("AM1", "PM1", 1, "F13"),
        ("SCHEDULE", "WHATEVER", 1, "F15"),
        ("SCHEDULE", "ANALYSIS", 1, "F01"),
        ("SCHEDULE48", "SCHEDULE4x", 1, "F16"),
        ("1999072235959", "1999366235959", 1, "F17"),
        ("1999072235959", "1999002235959", 1, "F18"),
        ("00000009", "00000010", 1, "F19"),
        ("5901ASTER", "5902ASTER", 1, "F20"),
        ("00000009", "0000000x", 1, "F22"),
        ("ACTABS", "XYZABS", 4, "E36"),
        ("ACTABS", "ACTNOW", 4, "E36"),
        ("1234567", "12x4567", 4, "E39"),
        ("1234571", "1234570", 12, "E39"),
        ("0001222201-0200", "0001222200-0200", 7, "E42"),
        ("-0200", "-0260", 7, "E43"),
        ("1999024013115        ", "1999024013115+0180.01", 4, "E44"),
        ("0401\n", "0501\n", 12, "E45"),
        ("0006\n", "0005\n", 7, "E46"),
        ("1999024013015", "1999023013015", 4, "E50"),
        ("1999024013115", "1999024253115", 4, "E53"),
    ],
)
def test_each_fault_has_its_line_and_code(figure, old, new, line, code):
    found = check(NAME, figure.replace(old, new, 1))
    assert (codes(found), found.has_errors) == ([(line, code)], True)


def test_a_request_is_a_header_alone():
    header = "REQ1999003001ASTEOCAM1ASTSCHEDULE00199902400000019990722359590000000001\n"
    assert check("ASTER_REQ_1999003001.txt", header).values["faults"] == []
    assert codes(check("request.txt", header)) == [(1, "F01")]


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "  \r\n"), ("latin-1", "\r")])
def test_a_file_as_editors_save_it(figure, tmp_path, encoding, end):
    (path := tmp_path / NAME.lower()).write_bytes((figure + "\n").replace("\n", end).encode(encoding))
    assert inspect_file(path) == check(NAME, figure)


def test_any_damage_is_reported_on_a_line_of_the_file(shared, figure):
    rng, failed = random.Random(3), 0
    for text in [figure, (shared / "missions/aster/EOC_PRS_1999003034.txt").read_text()] * 300:
        for _ in range(4):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", "\n", "9", " ", "²", "-", "\0"]) + text[at + rng.randrange(2) :]
        found = check(NAME, text)
        assert all(1 <= fault["line"] <= text.count("\n") + 1 for fault in found.values["faults"])
        failed += found.has_errors
    assert failed > 450
    assert len(check(NAME, figure + "junk\n" * 100_000).values["faults"]) == 1002
