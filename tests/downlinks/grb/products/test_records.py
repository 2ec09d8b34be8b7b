import json

import numpy as np
import pytest

from grbstation.downlinks.grb.tables.apids import load_tables
from tests.downlinks.grb.air import SZIP, TIME, attribute, joined, ncml, variable
from tests.downlinks.grb.guide import TABLES, data_rows, metadata_ncml

TYPES = {product.record: product for product in load_tables().products.values() if product.record}


def coverage(seconds):
    return {"time_coverage_start": "2022-03-08T08:26:00.0Z", "time_coverage_end": f"2022-03-08T08:26:{seconds:04.1f}Z"}


def xray_ncml(seconds=29.5):
    flux = variable("irradiance_xrsa1", "float", "report_number", attribute("_FillValue", -999, "float"))
    times = (attribute(*item) for item in coverage(seconds).items())
    return ncml(
        attribute("dataset_name", "xray.nc"),
        flux,
        *times,
        variable("novel", "short", "report_number"),
        report_number=None,
    )


def xray(air, index, value=None, **options):
    return air.generic(
        0x383, np.float32(index if value is None else value).tobytes().ljust(271, b"\0"), index, **options
    )


@pytest.mark.parametrize("record", TYPES)
def test_the_guides_metadata_gets_each_field_from_the_guides_offset(station, air, guide, record):
    product, [size] = TYPES[record], load_tables().layouts[record]
    sent = np.random.default_rng(0).integers(0, 120, (product.reports, size), np.uint8)
    document = metadata_ncml(guide, TABLES[record][1], dataset_name="file.nc", **coverage(product.reports - 1))
    packets = joined(
        air.generic(product.apids["data"], sent[i].tobytes(), i, compression=i % 2 * SZIP) for i in range(len(sent))
    )
    assert station.feed(packets + air.generic(product.apids["metadata"], document)) == ["file.nc"]
    file = station.read("file.nc")
    found = {values.tobytes() for name, values in file.items() if ":" not in name}
    shift = 0
    for name, _, length, offset, _ in data_rows(guide, TABLES[record][0]):
        start, wrong = offset - shift, name == "T3P11_IntegralProtonFluxUncertainties"
        assert sent[:, start : start + length - 8 * wrong].tobytes() in found, name
        shift += 8 * wrong
    assert file[":grbstation_completeness"] == 1
    assert file["solar_array_current_channel_index_label"][3].tobytes() == b"EPS_SA_CHAN_13_16_RETRN_I"


def test_a_lost_report_is_fill_at_its_own_index(station, air):
    lost = [0, 7, 28, 29]
    station.receive(
        joined(xray(air, i) for i in reversed(range(30)) if i not in lost) + air.generic(0x382, xray_ncml())
    )
    file = station.read("xray.nc")
    assert file["irradiance_xrsa1"].tolist() == [-999 if i in lost else i for i in range(30)]
    assert (file[":grbstation_lost_reports"].tolist(), file[":grbstation_lost"]) == (lost, "4 of 30 reports")
    assert file["novel"].tolist() == [-32767] * 30  # declared, but in no record
    assert "irradiance_xrsa2" not in file  # in the record, but not declared
    assert station.losses == {"reports": 4}


def test_a_short_file_has_lost_nothing(station, air):
    station.receive(joined(xray(air, i) for i in range(12)) + air.generic(0x382, xray_ncml(11.5)))
    assert (len(station.read("xray.nc")["novel"]), station.losses) == (12, {})


def test_a_wild_index_loses_only_its_report(station, air):
    station.receive(xray(air, 0) + xray(air, 2**31) + xray(air, 1) + air.generic(0x382, xray_ncml(1)))
    assert (station.read("xray.nc")["irradiance_xrsa1"].tolist(), station.losses) == ([0, 1], {"bad_payloads": 1})


def test_reports_that_are_not_numbered_keep_their_order_and_say_so(station, air):
    station.receive(joined(xray(air, 0, value) for value in (5, 3, 4)) + air.generic(0x382, xray_ncml(2)))
    file = station.read("xray.nc")
    assert file["irradiance_xrsa1"].tolist() == [5, 3, 4]
    assert "order of arrival" in file[":grbstation_warning"]


def test_reports_outlive_their_metadata(station, air):
    assert station.feed(xray(air, 0, 9) + xray(air, 2)) == station.feed(after_s=29) == []
    [name] = station.feed(after_s=1)
    assert name == "EXIS-L1b-SFXR_s20220670826400_no-metadata-2.nc"
    file = station.read(name)
    assert file["irradiance_xrsa1"].tolist() == [9, file["irradiance_xrsa1:_FillValue"], 2]
    assert (file[":grbstation_metadata"], file["sps_obs_time"].shape) == ("missing", (3, 4))
    [fuller] = station.feed(xray(air, 29)) + station.feed(after_s=30)
    assert fuller == "EXIS-L1b-SFXR_s20220670826400_no-metadata-3.nc"
    assert station.read(fuller)["irradiance_xrsa1"][[0, 2, 29]].tolist() == [9, 2, 29]


def test_xray_flux_is_announced_from_the_primary_sensor(station, air):
    record = load_tables().layouts["sfxr"][271].blank(1)
    for name, value in {
        "irradiance_xrsb1": 1,
        "irradiance_xrsb2": 0.25,
        "primary_xrsb": 1,
        "irradiance_xrsa1": -999,
    }.items():
        record[name] = value
    record["time"] = TIME + 3.5
    station.feed(air.generic(0x383, record.tobytes(), 3) + air.generic(0x383, record.tobytes(), 3))
    [report] = station.reports
    assert (report.kind, report.time.isoformat()) == ("xray", "2022-03-08T08:26:43.500000+00:00")
    assert report.values == {"flux_long_w_m2": 0.25, "flux_short_w_m2": None, "quality_flags": 0}


def test_the_magnetic_field_is_announced(station, air):
    record = load_tables().layouts["geof"][4016].blank(1)
    record["amb_mag_EPN"][0, 0], record["total_mag_ACRF"], record["OB_time"] = [1, 100, np.nan], 101, np.nan
    station.feed(air.generic(0x501, record.tobytes(), 2))
    [report] = station.reports
    values = json.loads(json.dumps(report.values, allow_nan=False))
    assert (report.kind, report.time.second) == ("magnetometer", 42)
    assert (values["field_epn_nt"][0], values["total_nt"]) == ([1, 100, None], [101] * 10)


def test_a_stray_index_invents_no_lost_reports_but_a_long_file_is_kept(station, air):
    station.receive(joined(xray(air, i) for i in (*range(30), 31, 100)) + air.generic(0x382, xray_ncml()))
    assert (len(station.read("xray.nc")["novel"]), station.losses) == (32, {"bad_payloads": 1, "reports": 1})


def test_counts_that_run_on_from_file_to_file_lose_nothing(station, air):
    station.receive(joined(xray(air, i) for i in range(60, 90)) + air.generic(0x382, xray_ncml()))
    file = station.read("xray.nc")
    assert (file["irradiance_xrsa1"].tolist(), station.losses) == (list(range(60, 90)), {})
    assert "order of arrival" in file[":grbstation_warning"]


def test_the_last_of_thirty_reports_in_28_and_a_half_seconds_is_missed(station, air):
    station.receive(joined(xray(air, i) for i in range(29)) + air.generic(0x382, xray_ncml(28.5)))
    assert station.read("xray.nc")[":grbstation_lost_reports"] == 29


@pytest.mark.parametrize("record", TYPES)
def test_a_longer_report_is_read_only_while_its_control_fields_hold(station, air, record):
    [layout], apid = load_tables().layouts[record].values(), TYPES[record].apids["data"]
    sound = layout.blank(1).tobytes()
    names = station.receive(air.generic(apid, sound + b"more") + air.generic(apid, b"more" + sound, 1))
    assert [name.endswith("no-metadata-1.nc") for name in names] == [True, False]
    assert "longer" in station.read(names[0])[":grbstation_warning"]
    assert (station.decoder.counts["longer_payloads"], station.decoder.counts["unknown_length_payloads"]) == (1, 1)
