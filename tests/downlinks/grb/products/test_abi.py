import numpy as np
import pytest
from pyproj import Proj

from grbstation.downlinks.grb.products import earth
from grbstation.downlinks.grb.tables.apids import load_tables
from tests.downlinks.grb.air import (
    J2K,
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

DISK = abi_ncml("disk.nc", (5424, 5424), (0.151844, -0.151844))
CONUS = abi_ncml("conus.nc", (1500, 2500), (0.128212, -0.101332))  # rows from 422, columns from 902


def sees_earth(rows, columns):
    height = 35_786_023
    projection = Proj(proj="geos", h=height, sweep="x", ellps="GRS80")
    x, y = np.meshgrid((columns * 56e-6 - 0.151844) * height, (0.151844 - rows * 56e-6) * height)
    return np.isfinite(projection(x, y, inverse=True)[0])


@pytest.mark.parametrize(
    "rectangle", [(0, 2400, 60, 3000), (700, 700, 900, 900), (2600, 5300, 2800, 5424), (0, 0, 9, 9)]
)
def test_the_earths_edge_is_where_proj_puts_it(rectangle):
    top, left, bottom, right = rectangle
    expected = sees_earth(np.arange(top, bottom), np.arange(left, right)).sum()
    assert earth.count_on_earth([rectangle], earth.full_disk_grid((5424, 5424))) == expected


def test_blocks_off_the_earth_are_not_losses(station, air):
    payload = block_payload(np.full((226, 226), 100, np.int16), compression=J2K, flags=b"", split=0)
    for top in range(0, 5424, 226):
        for left in range(0, 5424, 226):
            nearest = (np.clip([2712], start, start + 225) for start in (top, left))
            if sees_earth(*nearest).any():
                station.feed(air.packets(0x9C, payload[:14] + left.to_bytes(4) + top.to_bytes(4) + payload[22:], 2))
    assert station.decoder.counts["payloads"] < 24 * 24 - 60
    assert station.feed(air.generic(0x8C, DISK)) == ["disk.nc"]
    assert (station.products[0].completeness, station.losses) == (1, {})


def test_every_mode_sector_and_band_has_its_own_file(tmp_path, air):
    station = Station(tmp_path)
    apids = {0x90: "F-M6", 0xB0: "C-M6", 0xD0: "M1-M6", 0xF0: "M2-M6", 0x110: "F-M3", 0x130: "C-M3"}
    apids |= {0x150: "M1-M3", 0x170: "M2-M3", 0x190: "F-M4"}
    packets = joined(air.block(apid + band, scene((2, 2), high=99)) for apid in apids for band in range(16))
    products = station.decoder.feed(packets, 0) + station.decoder.flush()
    expected = {f"ABI-L1b-Rad{kind}C{band:02d}" for kind in apids.values() for band in range(1, 17)}
    assert {product.name.partition("_")[0] for product in products} == expected
    shapes = {product.name[11:17]: product.content.variables["Rad"].data.shape for product in products}
    assert (shapes["F-M4C0"], shapes["C-M3C1"]) == ((5424, 5424), (1500, 2500))


@pytest.mark.parametrize("conus_first", [False, True])
@pytest.mark.parametrize("sectors", [None, frozenset({"C"})])
def test_mode_4_conus_is_cut_from_the_full_disk(tmp_path, air, conus_first, sectors):
    station = Station(tmp_path, sectors=sectors)
    counts = scene((300, 400))
    station.feed(air.block(0x19C, counts, 1700, 3200))
    metadata = [air.generic(0x18C, DISK), air.generic(0x1AC, CONUS, time=TIME + 20)]
    names = []
    for packets in metadata[:: -1 if conus_first else 1]:
        names += station.feed(packets, 10) + station.feed(after_s=1)
    assert sorted(names) == (["conus.nc"] if sectors else ["conus.nc", "disk.nc"])
    expected = np.full((1500, 2500), 4095)
    expected[1278:, 2298:] = counts[:222, :202]
    assert np.array_equal(station.read("conus.nc")["Rad"], expected)
    assert station.feed(after_s=121) == station.spooled() == []


def test_mode_4_conus_can_be_switched_off(tmp_path, air):
    packets = air.block(0x19C, scene((3, 4)), 1700, 3200) + air.generic(0x18C, DISK) + air.generic(0x1AC, CONUS)
    assert Station(tmp_path, mode4_conus=False).receive(packets) == ["disk.nc"]


def test_a_conus_is_never_cut_from_another_scan(station, air):
    packets = air.block(0x19C, scene((3, 4)), 1700, 3200) + air.generic(0x18C, DISK)
    assert station.receive(packets + air.generic(0x1AC, CONUS, time=TIME + 300)) == ["disk.nc"]
    assert station.losses["products"] == 1


@pytest.mark.parametrize("wanted", [False, True])
def test_block_metadata_is_an_optional_file_beside_the_image(tmp_path, air, wanted):
    station = Station(tmp_path, block_metadata=wanted)
    records = load_tables().layouts["abi_block"][239].blank(3)
    records["theBlockID"], records["theEndTime"] = [0, 1, 2], [1.5, 2.5, 3.5]
    packets = joined(air.generic(0x6F2, records.view("V239")[index].tobytes(), index) for index in (2, 0))
    names = station.receive(air.block(MESO, scene((500, 500))) + air.generic(MESO_METADATA, abi_ncml()) + packets)
    assert names == [MESO_NAME] + ["ABI-L1b-RadM1-M6C13_G16_s20220670826400_block-metadata.nc"] * wanted
    if wanted:
        file = station.read(names[1])
        assert (file["theBlockID"].tolist(), file["theEndTime"][2]) == ([0, 255, 2], 3.5)
        assert file[":grbstation_lost"] == "1 of 3 records"


@pytest.mark.parametrize(("shift", "files"), [(b"", 1), (b"more", 0)])
def test_a_longer_block_record_is_read_only_while_it_has_its_time(tmp_path, air, shift, files):
    station, record = Station(tmp_path, block_metadata=True), load_tables().layouts["abi_block"][239].blank(1)
    record["theStartTime"] = TIME + 2.5
    apid = load_tables().products["ABI-L1b-RadM1-M6C13"].apids["blocks"]
    names = station.receive(air.generic(apid, shift + record.tobytes() + b"more") + air.block(0xDC, scene((9, 9))))
    times = [station.read(name)["theStartTime"].tolist() for name in names if "block-metadata" in name]
    assert (times, station.decoder.counts["unknown_length_payloads"]) == ([[TIME + 2.5]] * files, 1 - files)
