import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.inputs.detecting import DetectingDeframer
from grbstation.inputs.framing import DETECTION_BYTES, detect_framing
from tests.ccsds import frames

PACKETS = frames.random_packets(150)
CADUS = frames.cadus(PACKETS)
STREAMS = {name: b"".join(datagrams) for name, datagrams in frames.framings(CADUS).items()}


@given(st.sampled_from(sorted(STREAMS)), st.integers(0, 20_000))
def test_each_framing_is_known_from_any_start(name, start):
    expected = "cadu" if "cadu" in name else "bbframe"
    assert detect_framing(STREAMS[name][start : start + DETECTION_BYTES]) == expected


@given(st.integers(0, 20_000))
def test_bare_packets_are_known_from_any_start(start):
    assert detect_framing(b"".join(PACKETS)[start : start + DETECTION_BYTES]) == "packets"


@pytest.mark.parametrize("level", [0, 1, 40, 100, 5000])
@pytest.mark.parametrize("dtype", ["i1", "<i2", "<f4"])
def test_samples_are_never_taken_for_frames(level, dtype):
    values = (np.random.default_rng(level).standard_normal(DETECTION_BYTES) * level).astype(int).astype(dtype)
    assert detect_framing(values.tobytes()) is None


def test_frames_that_all_fail_their_crc_are_still_frames():
    assert detect_framing(b"".join(cadu[:-1] + bytes([cadu[-1] ^ 1]) for cadu in CADUS)) == "cadu"


@given(st.sampled_from(sorted(STREAMS)), st.integers(500, 70_000))
def test_a_live_stream_loses_nothing_to_detection(name, size):
    deframer = DetectingDeframer()
    assert [unit for piece in frames.pieces(STREAMS[name], size) for unit in deframer.feed(piece)] == CADUS


def test_a_live_stream_may_change_its_framing():
    deframer = DetectingDeframer()
    for piece in frames.pieces(STREAMS["cadu"] + STREAMS["ayecka"] * 6, 7278):
        deframer.feed(piece)
    assert deframer.framing == "bbframe"
    assert deframer.feed(STREAMS["ayecka"]) == CADUS
