from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.delivery import pvl
from grbstation.delivery.record import Discrepancy, FileGroup, FileSpec, Record, XarEntry, read_record, write_record
from grbstation.delivery.reply import Outcome, Reply, read_reply, write_reply

RECORD = Record("DISH", (FileGroup("GLM-L2-LCFA", "001", (FileSpec("/in", "a.nc", 12, "MD5", "ab" * 16),)),))
TEXT = write_record(RECORD).decode()


@pytest.mark.parametrize(
    ("name", "system", "version", "sizes", "checksum", "entries"),
    [
        ("MOD09GQ.PDR", "MODAPS_CUMULUS_FPROC", "006", 17_909_733, "4208254019", 0),
        ("MYD13A1_5_grans.PDR", "LPDAAC_Cumulus", "006", 30_033_036, "1224799274", 0),
        ("PDN.ID1611071307.PDR", "ASTER_FTP", "6", 466_701_199, "189408536", 4),
    ],
)
def test_nasas_samples(shared, name, system, version, sizes, checksum, entries):
    record = read_record((shared / "reference/delivery" / name).read_bytes())
    assert (record.originating_system, record.groups[0].data_version) == (system, version)
    assert sum(file.size for group in record.groups for file in group.files) == sizes
    assert record.groups[0].files[0].checksum == checksum
    assert sum(len(group.xar_entries) for group in record.groups) == entries


def test_the_aster_tape_form():
    (group,) = read_record(b"""ORIGINATING_SYSTEM = ASTERGDS; TOTAL_TAPE_FILE_COUNT = 1; TOTAL_FILE_COUNT = 1;
        OBJECT = FILE_GROUP; DATA_TYPE = AST_L1A; ARCHIVE_FILE_OFFSET = 1;
          OBJECT = FILE_SPEC; DIRECTORY_ID = ; FILE_ID = pg-1; FILE_TYPE = Science; FILE_SIZE = 7; END_OBJECT;
          OBJECT = XAR_ENTRY; GRANULE_ID = ASTL1A 16; XAR_INFO_COUNT = 1
            OBJECT = XAR_INFO; XAR_ID = 0042; XAR_TYPE = DAR; END_OBJECT = XAR_INFO;
          END_OBJECT = XAR_ENTRY;
        END_OBJECT = FILE_GROUP;""").groups
    assert group.files == (FileSpec("", "pg-1", 7),)
    assert group.xar_entries == (XarEntry("ASTL1A 16", (("0042", "DAR"),)),)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_other_encodings_and_line_ends(encoding, line_end):
    assert read_record(f"/* café */\n{TEXT}".replace("\n", line_end).encode(encoding)) == RECORD


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (";", ""),
        ("\n", ""),
        (" = ", "="),
        (" = ", "\t=\u00a0"),
        ('"', ""),
        ('"', "'"),
        ('"a.nc"', "“a.nc”"),
        ('"a.nc"', '\n   "a.nc"'),
        (";", " /* a; b */ ;  # note"),
        ("12", "0012 <bytes>"),
        ("ab", "AB"),
        ("FILE_", "file_"),
        ("\nOBJECT", "\nBEGIN_OBJECT"),
        ("END_OBJECT = FILE_GROUP;\n", "END_OBJECT\nEND\n\x1a anything"),
    ],
)
def test_other_spellings(old, new):
    assert old in TEXT
    assert read_record(TEXT.replace(old, new).encode()) == RECORD


@pytest.mark.parametrize(
    ("old", "new", "disposition"),
    [
        ('"a.nc"', '""', "INVALID FILE ID"),
        ("= 12", "= -12", "INVALID FILE SIZE"),
        ("= 12", "= 1.2", "INVALID FILE SIZE"),
        ("= 12", "= " + "9" * 5000, "INVALID FILE SIZE"),
        ("SCIENCE", "FICTION", "INVALID FILE TYPE"),
        ("DATA_TYPE", "OTHER", "INVALID DATA TYPE"),
        ("MD5", "CRC16", "UNSUPPORTED CHECKSUM TYPE"),
        ("MD5", "CKSUM", "INVALID FILE_CKSUM_VALUE"),
        ('"abab', '"', "INVALID FILE_CKSUM_VALUE"),
        ("FILE_CKSUM_TYPE", "OTHER", "MISSING FILE_CKSUM_TYPE PARAMETER"),
        ("FILE_CKSUM_VALUE", "OTHER", "MISSING FILE_CKSUM_VALUE PARAMETER"),
    ],
    ids=lambda value: value[:30],
)
def test_a_groups_fault_is_named(old, new, disposition):
    assert read_record(TEXT.replace(old, new).encode()).groups[0].discrepancy.disposition == disposition


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "", "INVALID FILE COUNT"),
        (lambda: TEXT.replace("COUNT = 1", "COUNT = 2"), "TOTAL_FILE_COUNT is '2', but it lists 1"),
        (lambda: TEXT[: TEXT.index("END_OBJECT")], "cut short"),
        (lambda: TEXT.replace("FILE_SIZE =", "FILE_SIZE"), "line 10: expected NAME = VALUE"),
        (lambda: TEXT.replace("= 12;", "= 12; FILE_SIZE = 13;"), "FILE_SIZE is given twice"),
        (lambda: TEXT.replace("END_OBJECT = FILE_SPEC", "END_OBJECT = FILE_GROUP"), "does not end the block"),
        (lambda: "OBJECT = A;" * 100_000, "nested more than 16 deep"),
        (lambda: " " * 16_000_001, "larger than 16 MB"),
        (lambda: "A=1;" * 400_001, "more than 400,000 statements"),
        # Each of these would take hours if a pattern went back over the text.
        (lambda: 'A = "' + "x   y" * 500_000, "quote is not closed"),
        (lambda: "/* " * 1_000_000, "expected NAME"),
        (lambda: "A = x" + " " * 3_000_000 + "/*", "expected NAME"),
        (lambda: "A =" + "\n" * 3_000_000 + "(", "expected NAME"),
        (lambda: "A = (" + ") " * 1_000_000 + "x", "INVALID FILE COUNT"),
    ],
)
def test_a_faulty_record_is_refused_with_its_cause(make, message):
    with pytest.raises(Discrepancy, match=message):
        read_record(make().encode())


names = st.text(st.characters(categories=["L", "N", "P", "S"], exclude_characters="\"'”’/\\"), min_size=3, max_size=40)


@given(names, names, st.integers(0, 2**63))
def test_a_written_record_reads_back(directory, name, size):
    record = Record(name, (FileGroup(name, "6", (FileSpec(directory, name, size, "CKSUM", "7"),)),))
    assert read_record(write_record(record)) == record


@given(st.integers(0, len(TEXT)), st.integers(0, 40), st.binary(max_size=8))
def test_a_damaged_record_is_read_or_refused(position, cut, inserted):
    data = TEXT.encode()
    with suppress(Discrepancy):
        (group,) = read_record(data[:position] + inserted + data[position + cut :]).groups
        assert bool(group.files) != bool(group.discrepancy)


@given(st.sampled_from(["LONGPAN", "LONGPDRD"]), st.text(), st.integers(0, 300))
def test_no_name_can_change_a_replys_meaning(message_type, name, cut):
    data = write_reply(
        Reply(message_type, (Outcome("FAILED", name + '";\nDISPOSITION = SUCCESSFUL;'),)), datetime.now(UTC)
    )
    assert [outcome.disposition for outcome in read_reply(data).outcomes] == ["FAILED"]
    with suppress(pvl.PvlError):
        assert "a" in read_reply(data[:cut]).refusals([["a"]])


def test_a_file_that_a_long_pan_leaves_out_is_not_accepted():
    assert list(Reply("LONGPAN", (Outcome("SUCCESSFUL", "a"),)).refusals([["a", "b"]])) == ["b"]


def test_a_long_pdrd_that_blames_none_of_our_groups_blames_all():
    assert Reply("LONGPDRD", (Outcome("SUCCESSFUL"), Outcome("BAD"))).refusals([["a"]]) == {"a": "BAD"}
