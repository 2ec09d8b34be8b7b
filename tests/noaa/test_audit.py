import json
import shutil

import h5py
import numpy as np
import pytest

from grbstation.noaa import reading
from tests.support import grbstation


def audit(archive, against, *options):
    done = grbstation("audit", "--archive", archive, "--against", against, "--json", *options, check=False)
    report = json.loads(done.stdout)
    return done.returncode, {verdict: count for verdict, count in report["summary"].items() if count}, report["files"]


def changed_copy(noaa, folder, pattern, change):
    shutil.copytree(noaa, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    folder.chmod(0o755)
    with h5py.File(next(folder.glob(pattern)), "r+") as file:
        change(file)
    return folder


def test_known_losses_are_no_differences(lossy, noaa, bucket):
    status, summary, files = audit(lossy, noaa)
    assert status == 0 and set(summary) == {"identical", "identical_but_for_losses"} and len(files) == 8
    assert not any(file["attributes"] or file["absent_variables"] for file in files)
    assert "GLM" in " ".join(file["name"] for file in files if file["lost"])
    for path in noaa.glob("*.nc"):
        bucket.put_product(path.name[:-4] + "0.nc", path.read_bytes())  # NOAA made its own at another time
    assert audit(lossy, bucket.url)[:2] == (0, summary)
    assert len(audit(lossy, bucket.url, "--sample", "2", "--product", "ABI")[2]) == 2


@pytest.mark.parametrize(("pattern", "variable"), [("*C13*", "Rad"), ("*GLM*", "event_lat"), ("*SFXR*", "time")])
def test_one_wrong_value_is_named_even_in_a_file_with_losses(lossy, noaa, tmp_path, pattern, variable):
    with h5py.File(ours := next(lossy.rglob(pattern + ".nc"))) as file:
        values = file[variable][()]
        index = np.unravel_index(np.argmax(values != file[variable].attrs.get("_FillValue", -1)), values.shape)
    with h5py.File(ours, "r+") as file:
        file[variable][index] = values[index] + 1
    done = grbstation("audit", "--archive", lossy, "--against", noaa, check=False)
    assert done.returncode == 1 and f"{ours.name}: {variable}: " in done.stdout and "1 DIFFERENT" in done.stdout


def test_fill_in_a_file_that_claims_to_be_whole_differs_and_attributes_are_listed_apart(noaa, tmp_path):
    def retitle(file):
        file.attrs["title"] = "Another"

    def lose_a_pixel(file):
        file["Rad"][3, 4] = file["Rad"].attrs["_FillValue"][0]

    status, summary, files = audit(changed_copy(noaa, tmp_path / "a", "*C07*", retitle), noaa, "--band", "7")
    assert (status, summary, [each["attribute"] for each in files[0]["attributes"]]) == (0, {"identical": 1}, ["title"])
    status, _, files = audit(changed_copy(noaa, tmp_path / "a", "*C07*", lose_a_pixel), noaa, "--band", "7")
    (difference,) = files[0]["differences"]
    assert (status, difference["variable"], difference["values"]) == (1, "Rad", 1) and "[3, 4]" in difference["reason"]


def test_an_audit_that_compares_nothing_does_not_pass(lossy, tmp_path):
    (tmp_path / "empty").mkdir()
    assert audit(lossy, tmp_path / "empty")[:2] == (2, {"not_at_noaa": 8})
    done = grbstation("audit", "--archive", lossy, "--against", lossy, check=False)
    assert done.returncode == 2 and "with itself" in done.stderr


def test_a_full_disk_is_read_in_small_pieces_that_cover_it_once(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        pieces = list(reading.pieces(file.create_dataset("Rad", (21_696, 21_696), "i2", chunks=(226, 226))))
    sizes = [np.prod([len(range(21_696)[each]) for each in piece]) for piece in pieces]
    assert max(sizes) <= 1 << 22 and sum(sizes) == 21_696**2
