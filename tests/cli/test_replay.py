import os
import random
import shutil
import signal
import subprocess

import netCDF4
import numpy as np
import psutil
import pytest

import grbstation as package
from tests.ccsds import frames
from tests.inputs.containers import SDRUNO_AUXI, wav
from tests.support import COMMAND, compare_with_noaa, grbstation, wait_for

ONE_MATCH, ALL_MATCH = "1 of 1 products match", "8 of 8 products match"


@pytest.fixture
def streams(shared):
    return shared / "reference/streams"


def replay(output, *arguments, **options):
    return grbstation("replay", *arguments, "--output", output, "--no-quicklooks", **options)


def test_both_cadu_streams_with_quicklooks(tmp_path, streams):
    done = grbstation("replay", streams / "lhcp.cadu", streams / "rhcp.cadu", "--output", tmp_path)
    assert compare_with_noaa(tmp_path) == ALL_MATCH
    assert "Files written  8 " in done.stdout and "Losses         none" in done.stdout
    assert len(list(tmp_path.glob("*.png"))) == 6


def test_both_iq_recordings(tmp_path, streams):
    summary = replay(tmp_path, *sorted(streams.glob("*.sigmf-*"))).stdout
    assert [compare_with_noaa(tmp_path, part) for part in ("C13", "SFXR", "C07")] == [ONE_MATCH] * 3
    assert summary.count("locked, receiving") == 2
    assert "8PSK 2/3, inverted spectrum" in summary and "-137.0 kHz" in summary


def test_off_air_packets(tmp_path, shared):
    summary = replay(tmp_path, shared / "reference/offair/abi_full_disk_band16.packets").stdout
    (path,) = tmp_path.glob("*C16*no-metadata.nc")
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        counts, flags = dataset["Rad"][:], dataset["DQF"][:]
    assert counts.shape == flags.shape == (5424, 5424)
    assert (flags == 0).sum() == 4_574_240 - 318_532
    assert counts[flags == 0].sum(dtype=np.int64) + 318_532 * 1023 == 2_567_540_261
    assert "1 without metadata" in summary


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("gqrx_20220222_120000_1686600000_12000000_fc.raw", lambda iq: (iq / 128).astype("<f4").tobytes()),
        ("2022-02-22_12-00-00_12000000SPS_1686600000Hz.cu8", lambda iq: (iq + 128).astype("u1").tobytes() + b"\1"),
        ("SDRuno.wav", lambda iq: wav((iq * 16).astype("<i2").tobytes(), before=SDRUNO_AUXI, size=0)),
    ],
)
def test_recorders_files_need_no_option(tmp_path, streams, name, convert):
    (tmp_path / name).write_bytes(convert(np.fromfile(streams / "qpsk.sigmf-data", "i1").astype(int)))
    replay(tmp_path, tmp_path / name)
    assert compare_with_noaa(tmp_path, "C13") == ONE_MATCH


def test_standard_input_and_the_shell_s_pipes(tmp_path, streams):
    script = 'cat "$1" | "${@:3}" - <(cat "$2") --format cs8 --sample-rate "12 MHz"'
    inputs = [streams / "qpsk.sigmf-data", streams / "lhcp.cadu"]
    subprocess.run(["bash", "-c", script, "-", *inputs, *COMMAND, "replay", "-o", tmp_path], check=True)
    assert compare_with_noaa(tmp_path, "C13") == compare_with_noaa(tmp_path, "C16") == ONE_MATCH


def test_frames_are_known_by_content_and_from_mid_frame(tmp_path, streams):
    for name, polarization, framing in (("a.cs16", "rhcp", "bbframe"), ("b.ts", "lhcp", "ayecka")):
        cadus = frames.idle_cadus(5) + frames.pieces((streams / f"{polarization}.cadu").read_bytes(), 2048)
        (tmp_path / name).write_bytes(b"".join(frames.framings(cadus)[framing])[1234:])
    replay(tmp_path, tmp_path / "a.cs16", tmp_path / "b.ts")
    assert compare_with_noaa(tmp_path) == ALL_MATCH


def test_a_split_recording_loses_nothing_at_the_joins(tmp_path, streams):
    for number, part in enumerate(frames.pieces((streams / "qpsk.sigmf-data").read_bytes(), 2_000_000)):
        (tmp_path / f"{number}.cs8").write_bytes(part)
    replay(tmp_path, *sorted(tmp_path.glob("*.cs8")), "--sample-rate", "12e6")
    assert compare_with_noaa(tmp_path, "C13") == ONE_MATCH


def test_recordings_of_two_dishes_are_merged(tmp_path, streams):
    rng = random.Random(1)
    heard = [(cadu, rng.choice(["a", "b", "ab"])) for cadu in frames.pieces((streams / "rhcp.cadu").read_bytes(), 2048)]
    for dish in "ab":
        (tmp_path / dish).write_bytes(b"".join(cadu for cadu, dishes in heard if dish in dishes))
    replay(tmp_path, tmp_path / "a", streams / "lhcp.cadu", tmp_path / "b")
    assert compare_with_noaa(tmp_path) == ALL_MATCH


def test_a_damaged_copy_never_replaces_a_whole_file(tmp_path, streams):
    data = (streams / "lhcp.cadu").read_bytes()
    (tmp_path / "damaged").write_bytes(data[: 20 * 2048] + data[22 * 2048 :])
    assert "Frames lost    2," in replay(tmp_path, tmp_path / "damaged").stdout
    assert "differs" in compare_with_noaa(tmp_path, "C07") + compare_with_noaa(tmp_path, "C16")
    for name in (streams / "lhcp.cadu", tmp_path / "damaged"):
        replay(tmp_path, name)
        assert compare_with_noaa(tmp_path, "C07") == compare_with_noaa(tmp_path, "C16") == ONE_MATCH


def test_nor_noaas_own_file(tmp_path, streams, shared):
    for path in (shared / "reference/noaa").glob("*ABI*"):
        shutil.copyfile(path, tmp_path / path.name)
    data = (streams / "lhcp.cadu").read_bytes()
    (tmp_path / "damaged").write_bytes(data[: 20 * 2048] + data[22 * 2048 :])
    assert "Repeats        2 not written" in replay(tmp_path, tmp_path / "damaged").stdout
    assert compare_with_noaa(tmp_path, "ABI") == "4 of 4 products match"


def test_split_polarizations_whose_last_parts_are_less_than_a_frame(tmp_path, streams):
    for side in ("lhcp", "rhcp"):
        data = (streams / f"{side}.cadu").read_bytes()
        for number, part in enumerate((data[:100_000], data[100_000:-1500], data[-1500:])):
            (tmp_path / f"{number}-{side}.cadu").write_bytes(part)
    assert "Losses         none" in replay(tmp_path, *sorted(tmp_path.glob("*.cadu"))).stdout
    assert compare_with_noaa(tmp_path) == ALL_MATCH


def test_selection_and_template(tmp_path, streams):
    replay(tmp_path, streams / "rhcp.cadu", "--instruments", "abi,glm", "--bands", "C13", "--template", "{platform}")
    assert sorted(str(path.relative_to(tmp_path))[:10] for path in tmp_path.rglob("*.nc")) == [
        "G17/OR_ABI",
        "G18/OR_GLM",
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_replay_writes_what_it_has(tmp_path, shared, number):
    command = [*COMMAND, "replay", "-", "--output", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0) as process:
        process.stdin.write((shared / "reference/offair/abi_full_disk_band16.packets").read_bytes())
        process.stdin.flush()
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, number)
        assert process.wait(60) == 128 + number
        assert b"Interrupted" in process.stdout.read()
    wait_for(lambda: not any(child.is_running() for child in children))
    assert len(list(tmp_path.glob("*C16*.nc"))) == 1


def test_the_python_api(tmp_path, streams):
    result = package.replay(streams / "lhcp.cadu", tmp_path)
    assert sorted(result.files) == sorted(tmp_path.glob("*.nc")) and len(result.files) == 2
    assert result.states == ("receiving",) and result.losses["missing_frames"] == 0
    with pytest.raises(package.StationError, match="No such file"):
        package.replay([tmp_path / "absent.cadu"], tmp_path)
