import hashlib
import json
import shutil
import struct
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grbstation.downlinks.ecostress.files import l0a, naming
from grbstation.downlinks.ecostress.inspection import inspect_l0b
from grbstation.downlinks.ecostress.simulate.instrument import Instrument
from grbstation.downlinks.ecostress.times import to_gps, to_utc
from grbstation.errors import StationError
from tests.downlinks.ecostress.support import GPS_S, decode, deframe, flex, housekeeping


@settings(max_examples=12)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=14))
def test_packets_are_sorted_once_each_and_gaps_counted(tmp_path_factory, numbers):
    products, losses = decode(tmp_path_factory.mktemp("spool"), [flex(n) for n in numbers])
    kept = sorted(set(numbers))
    assert losses["repeated_packets"] == len(numbers) - len(kept)
    assert products["L0B"].completeness == len(kept) / (kept[-1] - kept[0] + 1)
    assert b"".join(l0a.unpack(products["L0A-FLEX"].content.path)) == b"".join(map(flex, kept))
    assert products["L0B"].content.md5 == hashlib.md5(products["L0B"].content.path.read_bytes()).hexdigest()
    with h5py.File(products["L0B"].content.path) as file:
        assert file["flex/id_packet"][()].tolist() == kept
        assert file["flex/bip"][()].tobytes() == b"".join(flex(n)[568:-4] for n in kept)


def test_a_damaged_header_is_counted_and_kept_but_names_no_file(tmp_path):
    damaged = bytearray(flex(1))
    struct.pack_into("<Q", damaged, 276, 2**62)
    products, losses = decode(tmp_path, [flex(0), bytes(damaged), flex(2)])
    assert (losses["header_checksum_errors"], losses["missing_packets"]) == (1, 0)
    assert products["L0A-FLEX"].name.startswith("ECOSTRESS_L0A_FLEX_00049_20180709T214322499_20180709T214322503_")
    assert inspect_l0b(products["L0B"].content.path).values["packets"] == 3


def test_housekeeping_of_every_size_is_kept_raw_in_order(tmp_path):
    packets = [housekeeping(760), housekeeping(7_209_000, 1, count=65_536), housekeeping(2096, 2, "<")]
    products, _ = decode(tmp_path, deframe(b"".join(packets[::-1] + packets[:1]))[0])
    assert set(products) == {"L0A-HK", "L0B"}
    path = products["L0A-HK"].content.path
    assert list(l0a.unpack(path)) == packets
    with h5py.File(path) as file:
        assert file["hk/FSW_TIME"][()].tolist() == [GPS_S + n + 0.25 for n in range(3)]
        assert file["hk/Type"][()].tolist() == [len(each) % 251 for each in packets]


@pytest.fixture(scope="module")
def two_scans():
    return deframe(b"".join(packet for _, packet in Instrument(2.4).packets()))[0]


def test_a_scan_that_lost_its_first_packet_is_still_found(tmp_path, two_scans):
    packets = [each for each in two_scans if each[4:8] not in (struct.pack("<I", 86), struct.pack("<I", 120))]
    values = inspect_l0b(decode(tmp_path, packets)[0]["L0B"].content.path).values
    [scene] = values["scenes"]
    assert (values["lost_packets"], [scan["hot"] is None for scan in scene["scans"]]) == (2, [False, True])
    assert scene["scans"][1]["start"].startswith("2018-07-09T21:43:23.2587")
    assert scene["scans"][1]["earth"]["plane"] == 24


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return decode(tmp_path_factory.mktemp("small"), [flex(0), housekeeping(2096)])[0]


ODD = st.sampled_from(
    [None, "text", 3, np.zeros(0), np.full(1, np.nan), np.full((1, 64), -1), np.ones((2, 2, 5), "u2")]
)
NAMES = [
    "flex",
    "flex/bip",
    "flex/id_line",
    "flex/time_fsw",
    "flex/time_sync_fsw",
    "hk/status/temperature",
    "hk/status/mode/op",
]


@pytest.mark.filterwarnings("ignore:invalid value")
@given(
    st.sampled_from(
        [
            *(("L0B", name) for name in NAMES),
            ("L0A-HK", "hk/Packet"),
            ("L0A-HK", "hk/LENGTH"),
            ("L0A-FLEX", "flex/Packet"),
        ]
    ),
    ODD,
)
def test_an_odd_file_is_read_or_refused_in_words(small, tmp_path_factory, place, value):
    product, name = small[place[0]], place[1]
    path = tmp_path_factory.getbasetemp() / product.name
    shutil.copy(product.content.path, path)
    with h5py.File(path, "r+") as file:
        del file[name]
        file.update({} if value is None else {name: value})
    try:
        told = json.dumps(inspect_l0b(path).values) if place[0] == "L0B" else repr(list(l0a.unpack(path) or ()))
    except StationError as error:
        told = str(error)
    assert told


@given(st.datetimes(datetime(2001, 1, 1), datetime(2099, 1, 1), timezones=st.just(UTC)), st.integers(0, 99_999))
def test_names_and_times_come_back(time, orbit):
    assert abs((to_utc(to_gps(time)) - time).total_seconds()) < 2e-6
    for product in (naming.FLEX, naming.HK, naming.L0B):
        assert 0 <= (time - naming.parse_name(naming.file_name(product, orbit, time, time)).start).total_seconds() < 1
