from collections import Counter

import numpy as np
import pytest
import xarray

from grbstation.ccsds.packets import apid
from grbstation.downlinks.grb.payloads.segments import SegmentJoiner
from grbstation.downlinks.grb.tables.apids import load_tables
from tests.downlinks.grb.air import TIME, joined, read
from tests.downlinks.grb.guide import metadata_ncml

NAME = "OR_GLM-L2-LCFA_G18_s20230261900000_e20230261900200_c20230261900213.nc"


@pytest.fixture
def packets(rhcp_packets):
    return [packet for packet in rhcp_packets if 0x300 <= apid(packet) <= 0x303]


@pytest.fixture
def noaa(shared):
    return read(shared / "reference/noaa" / NAME)


def test_goes_west_passes_through_packed(station, packets, noaa):
    assert station.feed(packets) == [NAME]
    file = station.read(NAME)
    for key in ("event_lon", "event_lon:add_offset", "event_lon:scale_factor", "group_energy", "flash_id"):
        assert np.array_equal(file[key], noaa[key])
    assert file["event_lon"].min() < 0  # past 32,767, and still the same bits


def test_a_lost_group_payload_is_recorded_and_costs_nothing_else(station, packets, noaa):
    groups = [packet for packet in packets if apid(packet) == 0x303]
    station.receive([packet for packet in packets if packet is not groups[0]])
    file = station.read(NAME)
    assert np.array_equal(file["group_id"], noaa["group_id"][45:])
    assert np.array_equal(file["event_id"], noaa["event_id"])
    assert (file[":grbstation_lost"], file[":grbstation_lost_groups"]) == ("45 of 891 groups", 45)
    assert file[":grbstation_completeness"] == pytest.approx(1 - 45 / (2394 + 891 + 34))


def test_a_period_without_lightning(station, air, guide):
    empty = joined(
        air.generic(data_apid, bytes(8), index) for index in range(20) for data_apid in (0x301, 0x302, 0x303)
    )
    document = metadata_ncml(guide, "7.2.1.6.2", dataset_name=NAME, event_count=0, group_count=0, flash_count=0)
    assert station.feed(empty + air.generic(0x300, document)) == [NAME]
    with xarray.open_dataset(station.output / NAME, decode_times=False) as file:
        assert [file.sizes[f"number_of_{kind}"] for kind in ("events", "groups", "flashes")] == [0, 0, 0]
        assert file.grbstation_completeness == 1


def test_lightning_outlives_its_metadata(station, packets, noaa):
    [name] = station.receive([packet for packet in packets if apid(packet) != 0x300])
    assert name == "GLM-L2-LCFA_s20230261900000_no-metadata-60.nc"
    assert np.array_equal(station.read(name)["flash_lat"], noaa["flash_lat"])


def test_payloads_with_one_sequence_count_are_all_kept(station, air):
    events = (b"\1" + bytes(7) + bytes([number]) + bytes(15) for number in (7, 5))
    [name] = station.receive(joined(air.generic(0x301, event) for event in events))
    assert station.read(name)["event_id"].tolist() == [7, 5]


def test_flashes_are_announced_with_the_previous_files_scales(station, air, packets, noaa, shared):
    station.feed(packets)
    flashes = [flash for report in station.reports for flash in report.values["flashes"]]
    assert [flash["longitude_deg"] for flash in flashes] == noaa["flash_lon"].tolist()
    assert flashes[0]["energy_j"] is None
    unit = next(packet for packet in packets if apid(packet) == 0x302)[35:-4]
    station.feed(air.generic(0x302, unit, time=TIME))
    with xarray.open_dataset(shared / "reference/noaa" / NAME) as file:
        flash = station.reports[-1].values["flashes"][0]
        assert flash["energy_j"] == pytest.approx(float(file.flash_energy[0]), rel=1e-5, abs=0)
        assert flash["area_m2"] == pytest.approx(float(file.flash_area[0]), rel=1e-5)


def resent(air, packets, change):
    """NOAA's lightning, with each payload's records passed through `change(role, records)`."""
    for payload in SegmentJoiner(Counter(), Counter()).feed(packets, 0):
        data, role = payload.data, {0x301: "event", 0x302: "flash", 0x303: "group"}.get(payload.apid)
        if role:
            layouts = load_tables().layouts[f"glm_{role}"]
            data = data[:29] + change(layouts, np.frombuffer(data[29:], layouts[max(layouts)].dtype))
        yield from air.packets(payload.apid, data)


@pytest.mark.parametrize("extra", [b"", b"\xff" * 3])
def test_flashes_and_groups_without_frame_times(station, air, packets, noaa, extra):
    def older(layouts, records):
        dtype = layouts[min(layouts)].dtype
        return records[list(dtype.names)].astype(dtype).tobytes() + extra

    assert sorted(load_tables().layouts["glm_flash"]) + sorted(load_tables().layouts["glm_group"]) == [20, 24, 22, 24]
    assert station.feed(list(resent(air, packets, older))) == [NAME]
    file = station.read(NAME)
    assert all(np.array_equal(file[key], noaa[key]) for key in noaa if ":" not in key and "frame_time" not in key)


@pytest.mark.parametrize("extra", [1, 8, 24, 90])
def test_bytes_after_the_records_are_ignored(station, air, packets, noaa, extra):
    assert station.feed(list(resent(air, packets, lambda _, records: records.tobytes() + b"\xa5" * extra))) == [NAME]
    file = station.read(NAME)
    assert all(np.array_equal(file[key], noaa[key]) for key in noaa if ":" not in key)


@pytest.mark.parametrize("place", [6, 16])
def test_wider_records_are_kept_raw_and_never_misread(station, air, packets, place):
    def wider(_, records):
        return b"".join(record.tobytes()[:place] + bytes(4) + record.tobytes()[place:] for record in records)

    names = station.receive(list(resent(air, packets, wider)))
    assert [name[:15] for name in sorted(names)] == ["GRB-UNKNOWN-301", "GRB-UNKNOWN-302", "GRB-UNKNOWN-303"]
