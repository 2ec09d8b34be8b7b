import gzip
import json
import random

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from grbstation.guvi import container
from grbstation.guvi.check import inspect_file
from grbstation.guvi.names import parse_name
from tests.guvi.conftest import WHOLE
from tests.support import grbstation


def test_the_numbers_equal_pysatnasas(real):
    answers = json.loads((real / "pysatnasa-answers.json").read_text())
    assert len(answers) == 5
    for name, answer in answers.items():
        found = inspect_file(real / name).values
        assert (found["samples"], found["errors"]) == (answer["samples"], [])
        assert (found["first"], found["last"]) == (answer["first"] + "Z", answer["last"] + "Z")
        assert [each["name"] for each in found["channels"]] == answer["channels"]
        means = [each["mean"] for each in found["channels"]]
        assert means == pytest.approx(answer["mean_DISK_INTENSITY_DAY"], abs=0.001)
        assert [text.split()[0] for text in found["warnings"]] == ["F10_7_81_DAY", "KP_3_HOUR"]


def test_the_command_shows_a_short_orbit_and_fails_only_for_errors(real, changed):
    shown = grbstation("inspect", next(real.glob("*106167*"))).stdout
    assert "Completeness   52%" in shown
    assert "Orbit          106167" in shown
    done = grbstation("inspect", changed(MISSION="DMSP"), "--json", check=False)
    assert (done.returncode, json.loads(done.stdout)["errors"]) == (1, ["MISSION is 'DMSP', not TIMED."])


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"STARTING_ORBIT_NUMBER": 106161}, "The name gives the orbit as 106162, but the header as 106161"),
        ({"name": WHOLE.replace("-2-disk", "-disk")}, "The name gives the kind as GUVI-L1C-disk-SPECT"),
        ({"STOPPING_TIME": "2021186000000"}, "before it starts"),
        ({"STARTING_TIME": "2021400000000"}, "not a time"),
        ({"TIME_DAY": 2500.0}, "more than a minute outside the header's times: 1."),
        ({"PIERCEPOINT_NIGHT_LATITUDE": 91.0}, "Latitudes beyond 90° in PIERCEPOINT_NIGHT_LATITUDE: 1."),
    ],
)
def test_errors(changed, changes, error):
    found = inspect_file(changed(**changes))
    assert found.has_errors
    assert error in " ".join(found.values["errors"])


def test_an_unknown_layout_has_its_name_and_header_checked(changed):
    with h5py.File(path := changed(), "r+") as file:
        del file["TIME_DAY"]
    found = inspect_file(path)
    assert not found.has_errors
    assert "only the name and the header" in found.lines[-1]


def test_a_renamed_file_is_known_by_its_header(changed):
    assert inspect_file(changed("orbit.nc")).values["orbit"] == 106162


def classic(folder):
    """As the document and a public reader describe the first generation. It crosses into a new year."""
    with netcdf_file(plain := folder / "plain", "w") as file:
        file.Mission, file.Starting_Time, file.Stopping_Time = "TIMED", "2002365235930", "20030010000300UT"
        file.Starting_Orbit_Number, file.Stopping_Orbit_Number = 5758, 0
        for name, size in {"scans": 4, "pixels": 3, "colors": 5}.items():
            file.createDimension(name, size)
        file.createVariable("DOY", "h", ("scans",))[:] = [365, 365, 1, 1]
        file.createVariable("Time", "i", ("scans",))[:] = [86_370_000, 86_385_000, 0, 15_000]
        file.createVariable("RadianceData", "f", ("scans", "pixels", "colors"))[:] = np.arange(5)
    (path := folder / "GUVI_im_disk_v004r00_2002365_REV05758.L1B.gz").write_bytes(gzip.compress(plain.read_bytes()))
    return path


def test_a_gzipped_classic_file(tmp_path):
    found = inspect_file(classic(tmp_path)).values
    assert (found["errors"], found["completeness"], found["last"]) == ([], 1, "2003-01-01T00:00:15.000Z")
    assert [each["mean"] for each in found["channels"]] == [0, 1, 2, 3, 4]


def test_unpacking_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "MAX_FILE_BYTES", 2_000_000)
    (path := tmp_path / f"{WHOLE}.gz").write_bytes(gzip.compress(b"CDF\1" + bytes(9_000_000), 1))
    assert "more than the limit" in inspect_file(path).values["errors"][0]


def test_damage_is_reported_and_never_raised(real, tmp_path):
    path, rng, errors = classic(tmp_path), random.Random(1), 0
    for whole, rounds in ((gzip.decompress(path.read_bytes()), 300), (path.read_bytes(), 50)):
        for _ in range(rounds):
            data = bytearray(whole[: rng.choice([len(whole), rng.randrange(len(whole))])])
            for index in rng.sample(range(len(data)), min(len(data), 2)):
                data[index] = rng.randrange(256)
            path.write_bytes(data)
            errors += inspect_file(path).has_errors
    assert errors > 200
    (path := tmp_path / WHOLE).write_bytes((real / WHOLE).read_bytes()[:300_000])
    assert "cut short" in inspect_file(path).values["errors"][0]


@pytest.mark.parametrize(
    ("name", "product", "orbits"),
    [
        ("GUVI_im_disk_v004r00_2002007_REV00459.L1B.gz", "GUVI-L1B-im-disk", (459, 459)),
        ("GUVI_sp_v004r00_2002007 _REV00459.L1A", "GUVI-L1A-sp", (459, 459)),
        ("GUVI_im_limb_nit_v004r00_2002007_REV00459_2002008_REV00470.L2B", "GUVI-L2B-im-limb-nit", (459, 470)),
        ("GUVI_im_limb_nht_v004r00_2002007_REV00459.L2B", "GUVI-L2B-im-limb-nit", (459, 459)),
        ("GUVI_Av0107r001_2003140REV18668QONA.image_L1B", "GUVI-image-L1B", (18668, 18668)),
        ("GUVI_Av0115r001_2011203REV52100.sp_disk_sdr2", "GUVI-sp-disk-sdr2", (52100, 52100)),
        (WHOLE.lower(), "GUVI-L1C-2-disk-SPECT", (106162, 106162)),
        (WHOLE.replace("L1C-2-disk-SPECT", "L2B-edr-aur-IMG"), "GUVI-L2B-edr-aur-IMG", (106162, 106162)),
    ],
)
def test_names(name, product, orbits):
    parsed = parse_name(name)
    assert (parsed.product, (parsed.first_orbit, parsed.last_orbit)) == (product, orbits)
    assert not any(parse_name(name + suffix) for suffix in (".part", ".md5", ".png"))


def test_any_name_is_read_or_passed_over():
    rng = random.Random(2)
    names = ["".join(rng.choice("09_-/٣") if rng.random() < 0.02 else c for c in WHOLE) for _ in range(3000)]
    parsed = list(filter(None, map(parse_name, names)))
    assert 500 < len(parsed) < 2500
    assert all(each.identity().start <= each.identity().end and "/" not in each.product for each in parsed)
