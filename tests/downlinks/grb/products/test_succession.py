"""Time stamps that are inexact, unset or stuck; and products of which no data came."""

import numpy as np
import pytest

from tests.downlinks.grb.air import (
    MESO,
    MESO_METADATA,
    MESO_NAME,
    TIME,
    Station,
    abi_ncml,
    block_payload,
    joined,
    scene,
)
from tests.downlinks.grb.guide import metadata_ncml
from tests.downlinks.grb.products.test_records import xray, xray_ncml

COUNTS = scene((500, 500))


def xrays(air, name, time, first, lost=(), metadata=True):
    packets = joined(xray(air, index, first + index, time=time) for index in range(30) if index not in lost)
    return packets + (air.generic(0x382, xray_ncml().replace("xray.nc", name), time=time) if metadata else [])


def fluxes(first, lost=()):
    return [-999 if index in lost else first + index for index in range(30)]


@pytest.mark.parametrize(("seconds", "microseconds"), [(TIME - 1, 999_999), (TIME, 999_999), (TIME, 2**32 - 1)])
def test_times_within_a_second_are_one_product_even_across_a_restart(tmp_path, air, seconds, microseconds):
    Station(tmp_path).feed(air.block(MESO, COUNTS[:200]))
    payload = block_payload(COUNTS[200:], 200, time=seconds)
    packets = air.packets(MESO, payload[:5] + microseconds.to_bytes(4) + payload[9:], 3)
    station = Station(tmp_path)
    assert station.receive(packets + air.generic(MESO_METADATA, abi_ncml())) == [MESO_NAME]
    assert np.array_equal(station.read(MESO_NAME)["Rad"], COUNTS)


@pytest.mark.parametrize("time", [0, 2**32 - 1, TIME])
@pytest.mark.parametrize("pause_s", [None, 1, 20])
def test_products_with_one_time_are_told_apart(station, air, time, pause_s):
    products = [xrays(air, f"{n}.nc", time, 100 * n, lost={7 + n}) for n in range(3)]
    for packets in [joined(products)] if pause_s is None else products:
        station.feed(packets, pause_s or 0)
    station.flush()
    for n in range(3):
        assert station.read(f"{n}.nc")["irradiance_xrsa1"].tolist() == fluxes(100 * n, {7 + n})
    assert (station.losses, station.spooled()) == ({"reports": 3}, [])


def test_without_a_time_the_next_product_fills_no_hole(station, air):
    station.receive(xrays(air, "a.nc", 0, 0, lost={0, 1}) + xrays(air, "b.nc", 0, 100))
    assert station.read("a.nc")["irradiance_xrsa1"].tolist() == fluxes(0, {0, 1})
    assert station.read("b.nc")["irradiance_xrsa1"].tolist() == fluxes(100)


def test_without_a_time_lost_metadata_does_not_give_a_product_the_next_ones_name(station, air):
    bare = [xrays(air, "", 0, first, lost={0}, metadata=False) for first in (0, 100)]
    *names, named = station.receive(joined(bare) + xrays(air, "c.nc", 0, 200))
    assert [station.read(name)["irradiance_xrsa1"][1] for name in names] == [1, 101]
    assert station.read(named)["irradiance_xrsa1"].tolist() == fluxes(200)


@pytest.mark.parametrize("time", [0, TIME])
def test_images_with_one_time_are_told_apart(station, air, time):
    scenes = [scene((500, 500), seed) for seed in range(2)]
    for n, counts in enumerate(scenes):
        station.feed(joined(air.image(MESO, counts, time=time)))
        station.feed(joined(air.generic(MESO_METADATA, abi_ncml(f"{n}.nc"), time=time) for _ in range(2)))
    assert (station.flush(), station.losses) == ([], {})
    assert all(np.array_equal(station.read(f"{n}.nc")["Rad"], counts) for n, counts in enumerate(scenes))


def test_metadata_that_comes_first_waits_for_its_data(station, air):
    assert station.feed(air.generic(MESO_METADATA, abi_ncml())) == []
    assert [station.feed(block, 5) for block in air.image(MESO, COUNTS)] == [[], [], [], [MESO_NAME]]


def test_an_image_of_nothing_but_fill_makes_no_file_and_is_counted(station, air):
    impossible = air.block(MESO, np.full((500, 500), -1), time=TIME + 30)
    metadata = joined(air.generic(MESO_METADATA, abi_ncml(), time=time) for time in (TIME, TIME + 30))
    assert station.receive(impossible + metadata) == station.spooled() == []
    assert station.losses == {"products": 2, "pixels": 500_000}


def test_metadata_without_reports_makes_no_file_and_is_counted(station, air):
    assert station.receive(air.generic(0x382, xray_ncml())) == []
    assert station.losses == {"products": 1, "reports": 30}


@pytest.mark.parametrize(("events", "files"), [(0, ["glm.nc"]), (9, [])])
def test_lightning_metadata_alone_is_a_file_only_if_there_was_no_lightning(station, air, guide, events, files):
    document = metadata_ncml(
        guide, "7.2.1.6.2", dataset_name="glm.nc", event_count=events, group_count=0, flash_count=0
    )
    assert station.receive(air.generic(0x300, document)) == files
    assert (station.decoder.losses["products"], station.decoder.losses["lightning_records"]) == (bool(events), events)
