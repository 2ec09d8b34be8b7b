"""Other programs' files, plain and compressed, from files and pipes."""

import bz2
import gzip
import importlib.util
import lzma
import os
import struct
import threading
import tracemalloc
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.errors import StationError
from grbstation.formats.samples import to_complex
from grbstation.inputs.recording import open_recording
from tests.inputs.containers import chunk, wav
from tests.inputs.test_recording import read, reusing_folder, write
from tests.support import need_program

IQ = np.clip(np.random.default_rng(5).standard_normal(100_000) * 25, -127, 127).astype("i1")
PACKERS = {"gz": gzip.compress, "xz": lzma.compress, "zst": imagecodecs.zstd_encode, "bz2": bz2.compress}


@pytest.fixture(scope="session")
def recorders(shared):
    need_program("zstd", "zstd")
    spec = importlib.util.spec_from_file_location("recorders", shared / "cases/recorders.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="session")
def files(recorders):
    wide = (IQ.astype("<i2") << 8).tobytes()
    meta = recorders.file_meta_sink(IQ, 100_000)
    last_size = meta.rindex(b"bytes\x0b") + 6
    return {
        "a.sdriq": recorders.sdriq(IQ, 24),
        "b.bin": recorders.sdriq(IQ, 16),
        "meta.dat": meta,
        "killed.dat": meta[:last_size] + bytes(8) + meta[last_size + 8 :],
        "a.ziq": recorders.ziq(IQ),
        "b.ziq": b"ZIQ_" + struct.pack("<BBQQ", 0, 16, 12_000_000, 3) + b"{ }" + wide,
        "12000000SPS.cs32": (IQ.astype("<i4") << 24).tobytes(),
        "12Msps.cf64": (IQ / 128).tobytes(),
        "sigdigger_20260101_120000Z_12000000_1686600000_float32_iq.raw": (IQ / 128).astype("<f4").tobytes(),
        "chunks.wav": wav(wide[:40_000], 12_000_000) + chunk(b"JUNK", b"abc") + chunk(b"data", wide[40_000:]),
    }


def through_pipe(folder, name, content):
    def fill():
        with suppress(BrokenPipeError):
            (folder / name).write_bytes(content)

    os.mkfifo(folder / name)
    threading.Thread(target=fill, daemon=True).start()
    return folder / name


def assert_same(found, rate_hz=12e6):
    layout, (samples,) = found
    assert layout.sample_rate_hz == rate_hz and np.array_equal(to_complex(samples).view("f4") * 128, IQ)


@pytest.mark.parametrize("place", [write, through_pipe])
@pytest.mark.parametrize("packing", ["", *PACKERS])
def test_each_gives_its_samples_and_rate(files, tmp_path, packing, place):
    for name, content in files.items():
        if packing:  # in two members, as parallel packers and `cat` make them
            name, content = f"{name}.{packing}", PACKERS[packing](content[:33_333]) + PACKERS[packing](content[33_333:])
        assert_same(found := read(place(tmp_path, name, content)))
        assert found[0].notes == [], name


def test_headers_and_notes_in_a_file_of_their_own(files, tmp_path):
    write(tmp_path, "a.dat.hdr", files["meta.dat"][:150])
    assert_same(read(write(tmp_path, "a.dat", (IQ / 128).astype("<f4").tobytes())))
    write(tmp_path, "A.TXT", b"center_frequency=1685700000\r\nsample_rate=2500000\r\n")
    assert_same(read(write(tmp_path, "A.C8", IQ.tobytes())), 2.5e6)
    write(tmp_path, "s.sigmf-meta", b'{"global": {"core:datatype": "ci8", "core:sample_rate": 12e6}}')
    assert_same(read(write(tmp_path, "s.sigmf-data.xz", lzma.compress(IQ.tobytes()))))


@pytest.mark.parametrize("packing", ["gz", "xz", "zst"])
def test_a_stream_is_read_in_bounded_memory_again_and_again_and_as_far_as_it_goes(tmp_path, packing):
    packed = PACKERS[packing](IQ.tobytes() * 10) * 40
    with open_recording(str(write(tmp_path, f"a.cs8.{packing}", packed))) as recording:
        tracemalloc.start()
        sizes = [sum(map(len, recording.blocks(1 << 16))) for _ in range(2)]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert sizes == [40_000_000] * 2 and peak < 20_000_000  # of which xz's window is 8 MiB
    layout, (samples,) = read(write(tmp_path, f"b.cs8.{packing}", packed[: len(packed) * 3 // 80]))
    assert "is cut short" in layout.notes[-1] and np.array_equal(samples[: len(IQ) // 2].ravel(), IQ)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_text_is_named(tmp_path, encoding):
    with pytest.raises(StationError, match=r"it is text.*format=bin"):
        open_recording(str(write(tmp_path, "rx.cs16", ("12, -7\r\n" * 9000).encode(encoding))))


@reusing_folder
@given(st.data(), st.integers(0, 160), st.binary(min_size=1, max_size=9), st.integers(0, 200_000), st.booleans())
def test_damage_gives_samples_or_a_message(files, tmp_path, data, at, noise, length, is_packed):
    name = data.draw(st.sampled_from(sorted(files)))
    content = gzip.compress(files[name], 1) if is_packed else files[name]
    with suppress(StationError):
        _, channels = read(write(tmp_path, name, (content[:at] + noise + content[at + len(noise) :])[:length]))
        assert len(channels[0]) <= len(files[name]) * 2
