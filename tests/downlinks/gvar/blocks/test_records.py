import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.blocks.coding import pn_bytes
from grbstation.downlinks.gvar.blocks.header import vote
from grbstation.downlinks.gvar.blocks.records import (
    MARKER,
    RECORD_BYTES,
    RecordSync,
    describe,
    duration_s,
    is_good,
    parse,
)
from grbstation.inputs.framing import open_deframer
from tests.downlinks.gvar.support import START, flip, records_of, small_frame

# As GOES-10 sent it on 21 April 2004.
HEADER = bytes.fromhex("010a340200040101010000a0d7350000200411206304639500000000da28")
RECORDS = records_of(small_frame(scans=1))


def damaged(header, *places):
    return bytes(octet ^ (0x18 if index in places else 0) for index, octet in enumerate(header))


def test_a_header_from_the_air():
    header = vote(HEADER * 3)
    assert (header.block_id, header.word_bits, header.data_bytes, header.product_id) == (1, 10, 16_640, 4)
    assert (header.version, header.spacecraft, header.count, header.time.second) == (1, 10, 55_093, 46)


@pytest.mark.parametrize(
    "copies",
    [
        damaged(HEADER, 0) + damaged(HEADER, 2) + damaged(HEADER, 12),
        bytes(60) + HEADER,
        damaged(HEADER, 3) + damaged(HEADER, 3, 7) + damaged(HEADER, 20),
    ],
)
def test_damaged_headers_are_mended(copies):
    assert vote(copies) == vote(HEADER * 3)


def test_a_header_wrong_in_every_copy_is_refused():
    assert vote(damaged(HEADER, 3) * 3) is None


def test_labels_durations_and_crcs():
    assert [describe(RECORDS[k]) for k in (0, 3)] == ["Imager Block 0", "Imager Block 3"]
    assert [round(duration_s(RECORDS[k]) * 2_111_360) for k in (0, 3)] == [75_088, 32_208]
    assert is_good(RECORDS[3]) and not is_good(flip(RECORDS[3], 100, 1))


def test_the_tail_that_satdump_leaves_randomized_is_mended():
    record = records_of(small_frame(scans=1, width=20_836))[3]
    left = np.frombuffer(record, np.uint8).copy()
    left[8 + 26_150 :] ^= pn_bytes()[26_150 : RECORD_BYTES - 8]
    assert parse(left.tobytes()) == parse(record)
    assert parse(record).good


@given(st.integers(1, RECORD_BYTES - 1), st.integers(1000, 100_000))
def test_records_are_found_wherever_a_stream_starts(skipped, piece):
    stream, sync = b"".join(RECORDS)[skipped:], RecordSync()
    assert [r for at in range(0, len(stream), piece) for r in sync.feed(stream[at : at + piece])] == RECORDS[1:]
    assert sync.losses["skipped_bytes"] == RECORD_BYTES - skipped


def test_missing_padding_and_damaged_markers_cost_nothing():
    sync = RecordSync()
    stream = RECORDS[0] + RECORDS[1][:9000] + RECORDS[2] + b"\0" + RECORDS[3][1:] + RECORDS[4][:5000]
    assert sync.feed(stream) + sync.flush() == RECORDS[:5]


@given(st.binary(max_size=200))
def test_junk_is_no_block(junk):
    assert describe(MARKER + junk) == "Unreadable header"
    assert not is_good(junk) and duration_s(junk) > 0


@pytest.mark.parametrize(
    ("product", "band", "name"),
    [
        (naming.IMAGER, 4, "GV_IMAGER-L1b-C04_G15_s20261520800000_e20261520800000.nc"),
        (naming.IMAGER_CLASS, 1, "goes15.2026.152.080000.BAND_01.nc"),
        ("GVAR-ImagerECAL", None, "GV_GVAR-ImagerECAL_G15_s20261520800000_e20261520800000.nc"),
    ],
)
def test_names_give_back_identities(product, band, name):
    identity = naming.identity_of(product, 15, START, START, band)
    assert naming.file_name(identity) == name
    assert naming.parse_name(name) == identity
    assert naming.parse_name(name.replace("152", "999")) is naming.parse_name(name + ".png") is None


def test_a_last_record_that_lacks_only_padding_is_kept():
    deframer, records = open_deframer("gvar"), records_of(small_frame())[:3]
    assert deframer.feed(b"".join(records)[:-1]) + deframer.flush() == records
