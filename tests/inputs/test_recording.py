import json
import os
import threading

import numpy as np
import pytest
import sigmf
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from grbstation.errors import StationError
from grbstation.inputs.recording import open_recording
from tests.ccsds import frames
from tests.inputs.containers import SDRUNO_AUXI, chunk, wav

SAMPLES = (np.random.default_rng(3).standard_normal((50_000, 2)) * 600).astype("<i2")
DATA = SAMPLES.tobytes()
reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def read(path, **options):
    with open_recording(str(path), **options) as recording:
        blocks = [[channel.copy() for channel in recording.samples(block)] for block in recording.blocks(7001)]
    return recording.layout, [np.concatenate(channel) for channel in zip(*blocks, strict=True)]


def write(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"before": SDRUNO_AUXI},
        {"before": chunk(b"JUNK", bytes(300_001)), "after": chunk(b"LIST", b"INFOabc") + chunk(b"id3 ", b"x" * 40)},
        {"before": b"odd \3\0\0\0abc"},
        {"tag": "extensible"},
        {"size": 0},
        {"size": 0xFFFFFFFF},
        {"size": 4000},
        {"size": 2**31 - 1},
        {"rf64": True, "after": SDRUNO_AUXI},
        {"rf64": True, "size": 0},
    ],
)
def test_wav_as_recorders_leave_it(tmp_path, options):
    layout, (samples,) = read(write(tmp_path, "any.name", wav(DATA, **options)))
    assert (layout.sample_rate_hz, layout.sample_format.name) == (12e6, "cs16")
    assert np.array_equal(samples, SAMPLES)
    assert bool(layout.notes) == ("size" in options)


@pytest.mark.parametrize(("tag", "bits", "name"), [(1, 8, "cu8"), (1, 24, "cs24"), (3, 32, "cf32")])
def test_wav_sample_types(tmp_path, tag, bits, name):
    layout, _ = read(write(tmp_path, "a.wav", wav(bytes(2400), tag=tag, bits=bits, before=SDRUNO_AUXI)))
    assert (layout.sample_format.name, layout.frequency_hz) == (name, 1686.6e6)


def test_a_pipe_in_dribbles(tmp_path):
    os.mkfifo(tmp_path / "pipe")

    def feed():
        with (tmp_path / "pipe").open("wb", buffering=0) as pipe:
            for piece in frames.pieces(wav(DATA, size=0, before=SDRUNO_AUXI) + b"\1", 997):
                pipe.write(piece)

    threading.Thread(target=feed, daemon=True).start()
    layout, (samples,) = read(tmp_path / "pipe")
    assert np.array_equal(samples, SAMPLES)
    assert layout.notes == ["It is cut mid-sample: the last 1 byte(s) were left out."]


@reusing_folder
@given(st.lists(st.tuples(st.integers(4, 250), st.integers(0, 255)), max_size=6), st.integers(12, 400), st.booleans())
def test_a_damaged_wav_header_is_read_or_refused(tmp_path, damage, length, rf64):
    content = bytearray(wav(DATA[:400], before=SDRUNO_AUXI, rf64=rf64))
    for at, value in damage:
        content[at] = value
    try:
        _, channels = read(write(tmp_path, "a.wav", content[:length]))
    except StationError as error:
        assert str(error).startswith(f"{tmp_path}/a.wav: ")
    else:
        assert 2 * len(channels[0]) < length


@pytest.fixture
def sigmf_pair(tmp_path):
    """Two channels, described by the SigMF project's own library."""
    top = {"core:datatype": "ci16_le", "core:sample_rate": 14e6, "core:num_channels": 2}
    metadata = sigmf.SigMFFile(data_file=write(tmp_path, "a.sigmf-data", DATA), global_info=top)
    metadata.add_capture(0, {"core:frequency": 1686.6e6})
    metadata.tofile(tmp_path / "a.sigmf-meta")
    metadata.archive(tmp_path / "b.sigmf")
    return tmp_path


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a", "b.sigmf"])
def test_sigmf_by_any_of_its_names(sigmf_pair, name):
    layout, (first, second) = read(sigmf_pair / name)
    assert (layout.sample_rate_hz, layout.frequency_hz) == (14e6, 1686.6e6)
    assert np.array_equal(first, SAMPLES[::2]) and np.array_equal(second, SAMPLES[1::2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_sigmf_saved_on_windows(tmp_path, encoding):
    top = {"core:datatype": "CI16_LE", "core:sample_rate": "1.4e7", "core:author": "Zoë"}
    text = json.dumps({"global": top}, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    write(tmp_path, "A.SIGMF-DATA", DATA)
    layout, (samples,) = read(write(tmp_path, "A.SIGMF-META", text.encode(encoding)))
    assert layout.sample_rate_hz == 14e6 and np.array_equal(samples, SAMPLES)


def test_sigmf_over_a_file_with_headers_of_its_own(tmp_path):
    write(tmp_path, "other.dat", b"head" + DATA[:400] + b"middle" + DATA[400:] + b"end")
    top = {"core:datatype": "ci16_le", "core:dataset": "../other.dat", "core:trailing_bytes": 3}
    captures = [{"core:sample_start": 0, "core:header_bytes": 4}, {"core:sample_start": 100, "core:header_bytes": 6}]
    _, (samples,) = read(write(tmp_path, "a.sigmf-meta", json.dumps({"global": top, "captures": captures}).encode()))
    assert np.array_equal(samples, SAMPLES)


JSON_VALUES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.lists(st.integers())
SIGMF_KEYS = ["sample_rate", "num_channels", "dataset", "trailing_bytes", "header_bytes", "sample_start", "frequency"]
SIGMF_FIELDS = st.dictionaries(st.sampled_from([f"core:{key}" for key in SIGMF_KEYS]), JSON_VALUES, max_size=3)


@reusing_folder
@given(SIGMF_FIELDS, st.lists(SIGMF_FIELDS, max_size=2) | JSON_VALUES)
def test_any_sigmf_values_are_read_or_refused(tmp_path, top, captures):
    write(tmp_path, "a.sigmf-data", DATA[:400])
    metadata = json.dumps({"global": {"core:datatype": "ci16_le", **top}, "captures": captures})
    try:
        _, channels = read(write(tmp_path, "a.sigmf-meta", metadata.encode()))
    except StationError as error:
        assert "core:" in str(error)
    else:
        assert len(channels[0]) <= 100


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.sigmf-meta", b'{"global": {"core:datatype": "ci8"}}', "no 'a.sigmf-data' beside it"),
        ("a.sigmf-meta", b'{"global": {\n"a": 1,}}', "not valid JSON.* line 2"),
        ("a.sigmf-meta", b"[" * 100_000, "nested too deeply"),
        ("a.sigmf", b"no tar", "not a SigMF archive"),
        ("a.wav", wav(bytes(100), channels=1), "1 channel.* audio"),
        ("a.wav", wav(bytes(100), tag=0x55), "only PCM and floating point"),
        ("a.wav", wav(bytes(100))[:30], "cut short"),
        ("a.cs16.zip", b"PK\3\4" + DATA, "compressed with zip"),
        ("a.bin", b"", "no signal found: it is empty"),
        ("a.bin", np.random.default_rng(4).bytes(50_000), "add --format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(tmp_path, name, content, cause):
    with pytest.raises(StationError, match=cause):
        read(write(tmp_path, name, content))


def test_what_the_user_gives_wins(tmp_path):
    path = write(tmp_path, "a_12000000SPS.cs8", DATA)
    layout, (samples,) = read(path, sample_rate_hz=14e6, format_name="CS16")
    assert layout.sample_rate_hz == 14e6 and np.array_equal(samples, SAMPLES)
    assert layout.notes == ["It says 12,000,000 samples a second, but 14,000,000 was asked for."]
