import json
import shutil

from tests.guvi.conftest import WHOLE
from tests.support import grbstation


def listed(archive, *options):
    return json.loads(grbstation("list", "--archive", archive, "--json", *options).stdout)


def missing(archive, *options):
    return [(gap["first_orbit"], gap["last_orbit"]) for gap in listed(archive, "--gaps", *options)]


def test_real_files_are_catalogued_delivered_and_their_gaps_found(real, tmp_path):
    shutil.copytree(real, archive := tmp_path / "archive", copy_function=shutil.copyfile).chmod(0o755)
    files = listed(archive, "--rebuild", "--platform", "timed", "--product", "GUVI-L1C-2-disk-SPECT")
    assert [round(file["completeness"], 2) for file in files] == [0.98, 1, 1, 0.52]
    assert (files[0]["instrument"], files[0]["start"][:19]) == ("GUVI", "2021-07-06T00:42:52")
    assert missing(archive) == [(106164, 106164), (106166, 106166)]
    assert missing(archive, "--start", "2021-07-06 05:00") == [(106166, 106166)]
    assert "1  106164\n" in grbstation("list", "--archive", archive, "--gaps").stdout
    assert "5 sent" in grbstation("deliver", "--archive", archive, "--to", tmp_path / "far").stdout


def test_the_gaps_among_98_real_names(real, tmp_path):
    rows = [line.split("\t") for line in (real / "headers-of-98-files.tsv").read_text().splitlines()[1:]]
    expected = set()
    for kind in ("L1C-disk", "L1C-2-disk"):
        orbits = {int(row[3]) for row in rows if kind in row[0]}
        expected |= {(f"GUVI-{kind}-SPECT", n) for n in range(min(orbits), max(orbits)) if n not in orbits}
    for row in rows:
        (tmp_path / row[0]).touch()
    gaps = listed(tmp_path, "--gaps", "--rebuild")
    assert {(g["product"], n) for g in gaps for n in range(g["first_orbit"], g["last_orbit"] + 1)} == expected
    assert sum(gap["missing"] for gap in gaps) == len(expected)


def test_spans_cover_their_orbits_and_versions_count_once(changed, tmp_path):
    for name in ("v004r00_2002007_REV00459", "v005r00_2002007_REV00459", "v004r00_2002007_REV00460_2002008_REV00470"):
        (tmp_path / f"GUVI_im_disk_{name}.L1B").touch()
    for orbit in (465, 471, 475):
        (tmp_path / f"GUVI_im_disk_v004r00_2002008_REV00{orbit}.L1B.gz").touch()
    changed(STOPPING_ORBIT_NUMBER=106163)
    (tmp_path / WHOLE.replace("106162", "106165").replace("2021187", "2021188")).touch()
    assert missing(tmp_path) == [(472, 474), (106164, 106164)]


def test_times_come_from_the_header(changed, tmp_path):
    changed("GUVI_Av0115r001_2021187REV106162.sp_disk_sdr2")
    for options in ((), ("--rebuild",)):
        assert [file["end"][:19] for file in listed(tmp_path, *options)] == ["2021-07-06T02:19:40"]
