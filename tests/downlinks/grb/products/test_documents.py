import pytest

from grbstation.downlinks.grb.products import documents
from tests.downlinks.grb.air import MESO, MESO_METADATA, SZIP, TIME, Station, joined, scene, szip

XML = b'<?xml version="1.0"?>\n<SatAcquisition/>'


def info(air, name, **options):
    return air.generic(0x580, bytes([len(name)]) + name.encode() + XML, **options)


@pytest.mark.parametrize("kind", ["ACQ", "SCH", "STAT", "NPRF", "GLMP", "SUVP", "STATIC"])
def test_info_is_written_under_its_own_name_however_often_it_comes(station, air, kind):
    name = f"OR_GRB-INFO-{kind}_G16_s20220670826400.xml"
    assert station.feed(info(air, name) + info(air, name, time=TIME + 300, compression=SZIP)) == [name] * 2
    assert (station.output / name).read_bytes() == XML
    assert {(p.identity.instrument, p.identity.product) for p in station.products} == {("INFO", f"GRB-INFO-{kind}")}


@pytest.mark.parametrize(("name", "safe"), [("../../up.xml", "up.xml"), ("/a/b", "b.xml"), ("pose.nc", "pose.nc.xml")])
def test_an_info_name_stays_in_the_folder(station, air, name, safe):
    assert station.feed(info(air, name)) == [safe]
    assert [path.name for path in station.output.iterdir()] == [safe]


@pytest.mark.parametrize(
    ("apid", "unit", "counter"),
    [
        (0x5A5, b"a product of the future", "unknown_apid_payloads"),
        (0x431, b"\7" * 643, "unknown_length_payloads"),
        (0x303, b"\1" + bytes(7) + b"\7" * 28, "unknown_length_payloads"),
    ],
    ids=["apid", "report", "group"],
)
def test_what_is_unknown_is_counted_kept_and_said(station, air, caplog, apid, unit, counter):
    assert station.feed(air.generic(apid, unit) + air.generic(apid, unit, 1)) == []
    [name] = station.feed(after_s=60)
    assert name.startswith(f"GRB-UNKNOWN-{apid:03X}_s20220670826400_")
    content = (station.output / name).read_bytes()
    assert content[:15] == b"GRBSRAW\1" + apid.to_bytes(2, "little") + b"\0" + (21 + len(unit)).to_bytes(4, "little")
    assert content.count(unit) == station.decoder.counts[counter] == 2
    assert caplog.text.count(f"APID 0x{apid:03X}") == 1


def test_metadata_that_cannot_be_read_is_kept_beside_the_pixels(station, air):
    names = station.receive(air.block(MESO, scene((5, 5))) + air.generic(MESO_METADATA, "<netcdf><oops></netcdf>"))
    assert [name[:15] for name in names] == ["ABI-L1b-RadM1-M", "GRB-UNKNOWN-0CC"]
    assert station.losses["bad_metadata"] == 1


def test_unknown_apids_have_a_quota(station, air, monkeypatch):
    monkeypatch.setattr(documents, "MAX_RAW_BYTES", 50_000)
    packets = joined(air.generic(apid, b"x") for apid in range(100)) + air.generic(1, bytes(50_000))
    assert len(station.receive(packets)) == 32
    assert station.losses == {"unkept_payloads": 69}


def test_unknown_apids_are_not_kept_when_instruments_are_chosen(tmp_path, air):
    assert Station(tmp_path, instruments=frozenset({"ABI"})).receive(air.generic(0x5A5, b"x")) == []


def test_unknown_payloads_outlive_a_kill(tmp_path, air):
    assert Station(tmp_path).feed(air.generic(0x5A5, b"a product of the future")) == []
    station = Station(tmp_path)
    [name] = station.feed()
    assert (station.output / name).read_bytes().endswith(b"a product of the future")
    assert station.spooled() == Station(tmp_path).flush() == []


def test_info_in_szip_without_its_size_loses_the_padding(station, air):
    unit = bytes(4) + szip(b"\5a.xml" + XML)[4:]
    assert station.feed(air.packets(0x580, bytes([SZIP]) + bytes(20) + unit)) == ["a.xml"]
    assert (station.output / "a.xml").read_bytes() == XML
