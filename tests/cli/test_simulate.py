import json
import struct
import wave

import numpy as np
import pytest
import sigmf

from grbstation.inputs.framing import detect_framing
from grbstation.inputs.recording import open_recording
from grbstation.simulate import recording
from tests.support import compare_with_noaa, grbstation

XRAY = ("--product", "xray", "--seconds", "0.25")


def replayed(path, folder, *options):
    summary = grbstation("replay", path, "--output", folder, "--no-quicklooks", *options).stdout
    return sorted(each.name for each in folder.glob("[!.]*")), summary


def test_one_second_with_defaults_gives_whole_products_and_says_which(tmp_path):
    said = grbstation("simulate", "--output", tmp_path / "new/pass.CS16", "--seconds", "1").stdout
    assert (tmp_path / "new/pass.CS16").stat().st_size == 4 * 14_000_000
    assert "1  ABI-L1b-RadM1, band 13" in said
    assert "--sample-rate 14000000" in said
    names, _ = replayed(tmp_path / "new/pass.CS16", tmp_path / "out", "--sample-rate", "14e6")
    assert f"Sent {len(names)} whole products" in said
    assert all(name.startswith("OR_") for name in names)


def test_two_leaky_channels_of_8psk_with_impairments(tmp_path):
    path = tmp_path / "both.sigmf-meta"
    signal = (
        "--modulation",
        "8PSK",
        "--pilots",
        "--invert",
        "--offset",
        "-137 kHz",
        "--clock-error",
        "18",
        "--esn0",
        "14 dB",
    )
    content = ("--product", "RadM1", "--band", "13,14", "--satellite", "GOES-West", "--start", "2026-03-01 18:00")
    grbstation(
        "simulate", "-o", path, "--seconds", "0.4", "--sample-rate", "12M", "--isolation", "20", *signal, *content
    )
    sigmf.fromfile(str(path)).validate()
    assert json.loads(path.read_text())["global"]["core:num_channels"] == 2
    names, summary = replayed(path, tmp_path / "out")
    assert [name[:40] for name in names] == [f"OR_ABI-L1b-RadM1-M6C{band}_G18_s202606017592" for band in (13, 14)]
    assert "8PSK" in summary


@pytest.mark.parametrize(
    ("options", "sent", "notes"),
    [
        ("--product GLM,RadM1 --band 13", ["ABI-L1b-RadM1, band 13", "GLM-L2-LCFA", "GRB-INFO-GLMP"], []),
        ("--band 13 --polarization both", ["ABI-L1b-RadM1, band 13"], []),
        ("--product LCFA,RadM1 --band 7,14", ["GLM-L2-LCFA"], ["goes on LHCP", "ABI-L1b-RadM1, bands 7, 14"]),
        ("--product LCFA,RadM1 --band 14 --polarization lhcp", ["ABI-L1b-RadM1, band 14"], ["on RHCP", "GLM-L2-LCFA"]),
        ("--product LCFA,RadM1 --mode 4", ["GLM-L2-LCFA"], ["--product radm1 matches nothing in mode 4"]),
    ],
)
def test_each_chosen_product_is_sent_or_mentioned(options, sent, notes, tmp_path):
    said = grbstation("simulate", "-o", tmp_path / "a.cadu", "--seconds", "0.6", *options.split()).stdout
    lines = said.splitlines()[1:-2]
    assert [line[8:] for line in lines[: len(sent)]] == sent
    assert all(note in line for note, line in zip(notes, lines[len(sent) :], strict=True))


def test_noaas_files_are_sent_whole_on_their_own_polarizations(shared, tmp_path):
    files = sorted((shared / "reference/noaa").glob("*.nc"))
    said = grbstation(
        "simulate", *files, "-o", tmp_path / "a.cadu", "--polarization", "both", "--compression", "szip"
    ).stdout
    assert "Sent 8 whole products" in said
    assert set((tmp_path / "a.cadu").read_bytes()[5::2048]) == {0x85, 0x86, 0xBF}
    replayed(tmp_path / "a.cadu", tmp_path / "out")
    assert compare_with_noaa(tmp_path / "out") == "8 of 8 products match"


@pytest.mark.parametrize("layer", ["packets", "bbframe", "gvar"])
def test_each_frame_layer_is_recognized_by_content(layer, tmp_path):
    grbstation("simulate", "-o", tmp_path / f"a.{layer}", *(("--seconds", "1") if layer == "gvar" else XRAY))
    assert detect_framing((tmp_path / f"a.{layer}").read_bytes()[: 1 << 17]) == layer


def test_a_wav_file_has_its_rate_and_length_and_the_noise_asked_for(tmp_path):
    grbstation("simulate", "-o", tmp_path / "a.wav", "--sample-rate", "20e6", "--esn0", "7", *XRAY)
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getparams()[:4] == (2, 2, 20_000_000, 5_000_000)
        samples = np.frombuffer(file.readframes(1 << 20), "<i2").astype(np.float32).view(np.complex64)
    power, frequency_hz = abs(np.fft.fft(samples)) ** 2, abs(np.fft.fftfreq(len(samples), 1 / 20e6))
    ratio = power[frequency_hz < 3e6].mean() / power[frequency_hz > 6e6].mean() - 1
    assert 10 * np.log10(ratio) == pytest.approx(7, abs=0.1)


def test_a_wav_file_past_4_gib_is_rf64(tmp_path):
    header = recording._wav_header(recording.Radio(14e6, 1686.6e6), 1, 1 << 31)
    assert struct.unpack_from("<4sI", header) == (b"RF64", 0xFFFFFFFF)
    with (tmp_path / "a.wav").open("wb") as file:
        file.write(header)
        file.truncate(len(header) + (4 << 31))
    with open_recording(str(tmp_path / "a.wav")) as opened:
        assert (opened.size_bytes, opened.layout.notes) == (4 << 31, [])


def test_the_leak_between_channels_is_the_isolation():
    symbols = np.exp(2j * np.pi * np.random.default_rng(1).random(50_000)).astype(np.complex64)
    blocks = recording.receive([[symbols], [0 * symbols]], 1e6, recording.Radio(2e6, 0, isolation_db=10))
    power = (np.concatenate(list(blocks)).astype(float) ** 2).sum(axis=0)
    assert power[:2].sum() / power[2:].sum() == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.txt", "names no layer of GRB"),
        ("a.cs16 --sample-rate 6e6", "too low"),
        ("a.cs16 --seconds 1,5", "ambiguous"),
        ("a.cs16 --seconds -1", "--seconds must be from"),
        ("a.cs16 --polarization both --product xray", "holds one polarization"),
        ("a.cadu --mode 5", "choose 6, 4, 3"),
        ("a.cadu --product nothing", "match nothing"),
        ("a.gvar --mode 3", "--mode applies to GRB only"),
        (f"a.cadu {__file__}", "not one of NOAA's GRB products"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(arguments, cause, tmp_path):
    done = grbstation("simulate", "--output", *arguments.split(), check=False, cwd=tmp_path)
    assert done.returncode == 1
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())
