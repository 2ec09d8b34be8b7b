import hashlib
import json
import resource
import shutil
import subprocess
import sys

import h5py
import pytest
from PIL import Image

from grbstation import downlinks
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.rebuild import rebuild
from grbstation.errors import StationError
from grbstation.station.supervisor.replay import replay_recordings, replay_settings
from grbstation.station.supervisor.settings_checks import load_settings
from tests.downlinks.ecostress.support import flex, housekeeping, recorded
from tests.support import grbstation

REPLAY = ("replay", "--orbit", "00049", "--no-quicklooks", "--output")


@pytest.fixture(scope="module")
def packets(tmp_path_factory):
    """One lost, one cut, one repeated and one late, after more junk than is looked at to recognize a file."""
    path = tmp_path_factory.mktemp("packets") / "pass.bin"
    first, *others = (recorded(flex(n)) for n in (0, 2, 1, 1, 5))
    path.write_bytes(b"".join([b"junk" * 99_999, first, housekeeping(2096), recorded(flex(4))[:9999], *others]))
    return path


@pytest.fixture(scope="module")
def replayed(packets):
    output = packets.parent / "out"
    return output, grbstation(*REPLAY, output, "--downlink", "ecostress", packets).stdout


def entries(folder):
    with Catalogue(folder) as catalogue:
        return [catalogue.find(path) for path in sorted(folder.glob("*.h5"))]


def test_a_replay_counts_every_fault_and_catalogues_three_files(replayed):
    output, said = replayed
    for loss in (
        "cut packets 1",
        "junk bytes 399,996",
        "missing packets 2",
        "repeated packets 1",
        "reordered packets 1",
    ):
        assert loss in said
    found = entries(output)
    assert [each.completeness for each in found] == [4 / 6, 1, 4 / 6]
    assert {(each.identity.instrument, each.identity.platform) for each in found} == {("ECOSTRESS", "ISS")}
    assert [each.md5 for each in found] == [hashlib.md5(each.path.read_bytes()).hexdigest() for each in found]
    assert [path.stat().st_nlink for path in output.glob("*.h5")] == [1] * 3


def test_a_rebuilt_catalogue_says_the_same(replayed, tmp_path):
    for path in replayed[0].glob("*.h5"):
        shutil.copy(path, tmp_path)
    rebuild(tmp_path)
    before, after = ([(e.identity, e.md5, e.completeness) for e in entries(each)] for each in (replayed[0], tmp_path))
    assert before == after


def test_the_files_are_delivered(replayed, tmp_path):
    grbstation("deliver", "--archive", replayed[0], "--to", tmp_path)
    records = "".join(path.read_text() for path in tmp_path.rglob("*.PDR"))
    for entry in entries(replayed[0]):
        assert next(tmp_path.rglob(entry.path.name)).read_bytes() == entry.path.read_bytes()
        assert entry.md5 in records


def test_l0a_files_give_the_same_l0b(replayed, tmp_path):
    grbstation(*REPLAY, tmp_path, *replayed[0].glob("ECOSTRESS_L0A_*.h5"))
    [path] = replayed[0].glob("L0B*.h5")
    with h5py.File(path) as first, h5py.File(tmp_path / path.name) as second:
        for name in ("flex/bip", "flex/id_line", "flex/time_sync_fpie", "hk/status/time_fsw"):
            assert first[name][()].tobytes() == second[name][()].tobytes() != b""


def test_inspect_of_packets(packets):
    found = json.loads(grbstation("inspect", packets, "--downlink", "ecostress", "--json").stdout)
    assert {each["what"]: each["count"] for each in found["contents"]} == {"hAndSProduct": 1, "scienceData": 4}
    assert (found["losses"]["missing_packets"], found["losses"]["cut_packets"]) == (2, 1)


def test_the_demo(tmp_path):
    assert "All 3 products are exactly as sent" in grbstation("demo", "--downlink", "ecostress", "-o", tmp_path).stdout
    [picture] = tmp_path.glob("L0B_00049_*.scene001.png")
    with Image.open(picture) as image:
        assert image.width == 1350
        assert len(image.crop((200, 160, 1350, 192)).getcolors()) > 50  # the sixth scan's fields


def test_a_simulated_file_is_recognized(tmp_path):
    said = grbstation("simulate", "--downlink", "ecostress", "--seconds", 1, "-o", tmp_path / "a.bin").stdout
    assert "--downlink ecostress --orbit 49" in said
    assert "scienceData: 87 packets" in grbstation("inspect", tmp_path / "a.bin").stdout


def test_a_full_disk_is_named_and_leaves_nothing(packets, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    done = grbstation(*REPLAY, tmp_path, "--downlink", "ecostress", packets, check=False, preexec_fn=limit)
    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert not [*tmp_path.rglob("*.part"), *tmp_path.glob("*.h5")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give it with --orbit"),
        ({"orbit": "100000"}, "0 to 99999"),
        ({"orbit": "1", "pixel_order": "x"}, "plane or"),
    ],
)
def test_bad_options_are_refused_before_anything_starts(packets, tmp_path, options, words):
    with pytest.raises(StationError, match=words):
        replay_recordings([packets], replay_settings(tmp_path / "out", "ecostress", False), options=options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("text", ["12345", " 12,345 ", "012345", "12345.0"])
def test_an_orbit_as_people_type_it(text):
    assert downlinks.load("ecostress").with_options({"orbit": text}).orbit == 12_345


def test_an_l0b_file_is_not_replayed(replayed, tmp_path):
    with pytest.raises(StationError, match="holds no packets"):
        replay_recordings([*replayed[0].glob("L0B*.h5")], replay_settings(tmp_path, "ecostress", False))


@pytest.mark.parametrize("command", ["demod", "compile", "benchmark"])
def test_what_needs_a_radio_refuses_it(packets, tmp_path, command):
    more = [packets, "-o", tmp_path / "frames"] * (command == "demod")
    done = grbstation(command, "--downlink", "ecostress", *more, check=False)
    assert done.returncode == 1
    assert "ECOSTRESS has no radio signal" in done.stderr


def test_a_station_refuses_it_and_never_loads_it(tmp_path):
    settings = "sources: [{type: udp, listen: '127.0.0.1:5002'}]\noutput: {folder: out}\n"
    (path := tmp_path / "station.yaml").write_text(settings + "downlink: ecostress\n")
    with pytest.raises(StationError, match="ECOSTRESS has no radio signal"):
        load_settings(path)
    path.write_text(settings)
    program = """
import importlib, pathlib, sys
import grbstation.cli.main, grbstation.cli.run, grbstation.station.supervisor.daemon
from grbstation.station.supervisor.settings_checks import load_settings
from grbstation.station.wire.stage import module_of
load_settings(pathlib.Path(sys.argv[1]))
for kind in ("source", "worker", "writer", "quicklooks", "delivery"):
    importlib.import_module(module_of(kind))
print(*sys.modules)"""
    loaded = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True, check=True).stdout
    assert "grbstation.downlinks.grb.face" in loaded
    assert "ecostress" not in loaded
