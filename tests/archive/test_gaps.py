import pytest

from grbstation.archive.gaps import find_gaps
from grbstation.archive.times import to_ms
from grbstation.filters import Filter
from tests.archive.samples import NOON, noaa_name, publish


def at(second):
    return to_ms(NOON) + 1000 * second


def receive(catalogue, product, *seconds, platform="G19"):
    for second in seconds:
        publish(catalogue, noaa_name(second, product, platform).replace("_None", ""), size=1)


def gaps(catalogue, now_ms=None, **chosen):
    """The second at which each gap starts, and the files that it lacks."""
    found = find_gaps(catalogue.database, Filter(**chosen), now_ms)
    return [((gap.start_ms - at(0)) // 1000, gap.missing) for gap in found]


@pytest.mark.parametrize(
    ("product", "period"),
    [
        *(("ABI-L1b-RadF-M3C01", 900), ("ABI-L1b-RadF-M4C01", 300), ("ABI-L1b-RadF-M6C01", 600)),
        *(("ABI-L1b-RadC-M6C01", 300), ("ABI-L1b-RadM2-M3C01", 60), ("GLM-L2-LCFA", 20), ("SUVI-L1b-Fe171", 240)),
        *(("EXIS-L1b-SFXR", 30), ("EXIS-L1b-SFEU", 30), ("SEIS-L1b-EHIS", 300), ("SEIS-L1b-MPSL", 30)),
        *(("SEIS-L1b-MPSH", 30), ("SEIS-L1b-SGPS", 60), ("MAG-L1b-GEOF", 60)),
    ],
)
def test_each_products_cadence_with_jitter(catalogue, product, period):
    receive(catalogue, product, 0, period + 3, 2 * period, 5 * period - 3, 6 * period, 8 * period + 3)
    assert gaps(catalogue) == [(3 * period, 2), (7 * period, 1)]


def test_bands_and_platforms_do_not_fill_each_others_gaps(catalogue):
    receive(catalogue, "ABI-L1b-RadC-M6C01", 0, 600)
    receive(catalogue, "ABI-L1b-RadC-M6C02", 0, 300, 600)
    receive(catalogue, "ABI-L1b-RadC-M6C01", 300, platform="G18")
    assert gaps(catalogue) == [(300, 1)]
    assert gaps(catalogue, bands={2}) == gaps(catalogue, platforms={"G18"}) == []


def test_a_file_without_metadata_is_not_a_gap(catalogue):
    receive(catalogue, "GLM-L2-LCFA", 0, 40, 80)
    receive(catalogue, "GLM-L2-LCFA", 20, 60, platform=None)
    assert gaps(catalogue) == []


def test_mode_4_has_no_sectors_to_miss(catalogue):
    receive(catalogue, "ABI-L1b-RadF-M6C13", 20, 1220)
    receive(catalogue, "ABI-L1b-RadF-M4C13", 620, 920)
    receive(catalogue, "ABI-L1b-RadC-M6C13", 77, 377, 1277)
    receive(catalogue, "ABI-L1b-RadM1-M6C13", 507, 567, 1227)
    receive(catalogue, "ABI-L1b-RadM2-M6C13", 537, 597, 1257)
    receive(catalogue, "ABI-L1b-RadM1-M6C14", 447, 1347)
    assert gaps(catalogue) == [(507, 2), (1227, 2)]


def test_a_change_of_mode_is_not_a_gap(catalogue):
    receive(catalogue, "ABI-L1b-RadF-M3C13", 0, 900)
    receive(catalogue, "ABI-L1b-RadF-M6C13", 1800, 3000)
    assert gaps(catalogue) == [(2400, 1)]


def test_a_gap_is_cut_to_the_times_asked_for(catalogue):
    receive(catalogue, "MAG-L1b-GEOF", 0, 6000)
    assert gaps(catalogue, start_ms=at(600), end_ms=at(900)) == [(600, 5)]


def test_silence_up_to_now_is_a_gap_once_files_are_overdue(catalogue):
    receive(catalogue, "MAG-L1b-GEOF", 0)
    assert [gaps(catalogue, now_ms) for now_ms in (None, at(400), at(600))] == [[], [], [(60, 3)]]
