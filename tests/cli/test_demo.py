import h5py
import pytest

from grbstation.cli import demo
from grbstation.downlinks.grb.simulate import demonstration
from grbstation.downlinks.grb.simulate.timeline import at_once
from grbstation.errors import StationError
from tests.support import grbstation


def test_the_demo_receives_every_kind_of_product_exactly(tmp_path):
    said = grbstation("demo", cwd=tmp_path).stdout
    assert "All 52 products are exactly as sent" in said
    suffixes = [path.suffix for path in (tmp_path / "demo-output").iterdir()]
    assert [suffixes.count(suffix) for suffix in (".nc", ".fits", ".xml", ".png")] == [45, 6, 7, 41]
    highlights = [line.strip() for line in said.split("Start with:\n")[1].splitlines()]
    assert [(tmp_path / path).is_file() for path in highlights] == [True] * 6


def test_the_demo_fails_if_a_value_differs(tmp_path, monkeypatch):
    def brief(instruments, polarization):
        return at_once([instruments.steps(instruments.identity("EXIS-L1b-SFXR", 0, 30))][: polarization == "rhcp"])

    def damaging(*arguments, **options):
        outcome = replay(*arguments, **options)
        with h5py.File(next(tmp_path.glob("*.nc")), "r+") as file:
            file["irradiance_xrsb1"][3] *= 2
        return outcome

    replay = demo.replay_with_progress
    monkeypatch.setattr(demonstration, "showcase", brief)
    monkeypatch.setattr(demo, "replay_with_progress", damaging)
    with pytest.raises(StationError, match="irradiance_xrsb1 differs"):
        demo.command(tmp_path)


def test_an_output_that_is_a_file_is_refused_at_once(tmp_path):
    (tmp_path / "taken").touch()
    done = grbstation("demo", "--output", tmp_path / "taken", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "cannot write to the output folder" in done.stderr
