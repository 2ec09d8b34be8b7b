import re

from grbstation.ccsds.cadu import CaduSync
from tests.ccsds import frames
from tests.support import compare_with_noaa, grbstation


def test_demod_writes_only_good_cadus(tmp_path, shared):
    summary = grbstation("demod", shared / "reference/streams/8psk.sigmf-meta", "--output", tmp_path / "a.cadu").stdout
    data = (tmp_path / "a.cadu").read_bytes()
    assert b"".join(CaduSync().feed(data)) == data
    assert f"{len(data) // 2048} CADUs to" in summary
    assert 9.6 < float(re.search(r"Es/N0 +([\d.]+) dB", summary)[1]) < 10.3
    grbstation("replay", tmp_path / "a.cadu", "--output", tmp_path, "--no-quicklooks")
    assert compare_with_noaa(tmp_path, "C07") == "1 of 1 products match"


def test_demod_unpacks_bbframes_and_destroys_nothing(tmp_path):
    cadus = frames.cadus(frames.random_packets(50))
    (tmp_path / "a.ts").write_bytes(b"".join(frames.framings(cadus)["bbframe"]))
    grbstation("demod", tmp_path / "a.ts", "--output", tmp_path / "a.cadu")
    assert "recording itself" in grbstation("demod", tmp_path / "a.ts", "-o", tmp_path / "a.ts", check=False).stderr
    (tmp_path / "zeros.cs8").write_bytes(bytes(100_000))
    silent = grbstation("demod", tmp_path / "zeros.cs8", "-o", tmp_path / "a.cadu", "--sample-rate", "1e7", check=False)
    assert silent.returncode == 1 and "no signal found" in silent.stdout
    assert (tmp_path / "a.cadu").read_bytes() == b"".join(cadus)


def test_inspect_says_what_a_recording_holds(shared):
    said = grbstation("inspect", shared / "reference/streams/qpsk.sigmf-meta").stdout
    for fact in (
        "SigMF IQ, cs8, 12 MS/s",
        "QPSK 9/10",
        "RHCP",
        "-137.0 kHz",
        "ABI-L1b-RadM1-M6C13 data",
        "EXIS-L1b-SFXR",
    ):
        assert fact in said
    assert (
        "fill only" in grbstation("inspect", shared / "reference/streams/qpsk.sigmf-meta", "--seconds", "0.05").stdout
    )
    said = grbstation("inspect", shared / "reference/offair/abi_full_disk_band16.packets").stdout
    assert "APID 0x09F, ABI-L1b-RadF-M6C16 data: 1,798 packets" in said


def test_frames_out_of_order_are_not_lost(tmp_path):
    first, second, third, _, *rest = frames.cadus(frames.random_packets(40))
    (tmp_path / "in").write_bytes(b"".join([first, third, second, *rest]))
    assert "Frames lost    1," in grbstation("demod", tmp_path / "in", "--output", tmp_path / "out.cadu").stdout
