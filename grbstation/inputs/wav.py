"""WAV and RF64 headers, as SDR#, SDR++ and SDRuno write them."""

import struct
from collections.abc import Callable

from grbstation.errors import StationError
from grbstation.formats.samples import SampleFormat
from grbstation.inputs.layout import Layout

MAX_HEADER_BYTES = 16 << 20
_MAX_CHUNKS = 1000
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): SampleFormat("u", 1),
    (_PCM, 16): SampleFormat("i", 2),
    (_PCM, 24): SampleFormat("i", 3),
    (_PCM, 32): SampleFormat("i", 4),
    (_FLOAT, 32): SampleFormat("f", 4),
    (_FLOAT, 64): SampleFormat("f", 8),
}

ReadAt = Callable[[int, int], bytes]  # offset and length to bytes, fewer at the end of the file


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav_header(read_at: ReadAt, file_bytes: int | None) -> Layout:
    """`file_bytes` is None for a pipe, whose samples are taken to run to its end."""
    layout = Layout("WAV" if read_at(0, 4) == b"RIFF" else "RF64")
    long_data_bytes = 0
    at = 12
    for _ in range(_MAX_CHUNKS):
        if at > MAX_HEADER_BYTES or len(head := read_at(at, 8)) < 8:
            break
        name, size = struct.unpack("<4sI", head)
        at += 8
        if name == b"data":
            if layout.sample_format is None:
                raise StationError("the WAV header has no fmt chunk before its samples")
            size = long_data_bytes if size == 0xFFFFFFFF else size
            finished = file_bytes is not None and _ends_cleanly(read_at, at + size, file_bytes)
            layout.spans = [(at, size if finished else None)]
            if file_bytes is not None and not finished:
                layout.notes.append("The WAV header was not finished, so samples are read to the end of the file.")
            return layout
        body = read_at(at, min(size, 64))
        if name == b"fmt ":
            _read_format(body, layout)
        elif name == b"ds64":
            long_data_bytes = int.from_bytes(body[8:16], "little")
        elif name == b"auxi" and len(body) >= 36 and b"<" not in body[:4]:
            # SDRuno and HDSDR: two 16-byte times, then the centre frequency. Other programs put XML here.
            layout.frequency_hz = float(int.from_bytes(body[32:36], "little")) or None
        at += size
        # Chunks of odd length are padded with a zero, though not by every recorder.
        at += size % 2 and at <= MAX_HEADER_BYTES and read_at(at, 1) == b"\0"
    raise StationError(f"the WAV file is cut short or damaged: no data chunk in its first {MAX_HEADER_BYTES >> 20} MiB")


def _read_format(body: bytes, layout: Layout) -> None:
    if len(body) < 16:
        raise StationError("the WAV header's fmt chunk is cut short")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(body[24:26], "little")
    if channels not in (2, 4):
        raise StationError(
            f"the WAV file has {channels} channel(s), but IQ needs 2 (or 4 for two tuners): is it audio?"
        )
    if (tag, bits) not in _FORMATS:
        raise StationError(f"the WAV file has {bits}-bit samples of type {tag}: only PCM and floating point are read")
    layout.sample_format, layout.channels, layout.sample_rate_hz = _FORMATS[tag, bits], channels // 2, rate or None


def _ends_cleanly(read_at: ReadAt, at: int, file_bytes: int) -> bool:
    """Whether only whole chunks follow `at`. If not, the size is stale or has overflowed."""
    for _ in range(_MAX_CHUNKS):
        if at + 8 > file_bytes:
            break
        name, size = struct.unpack("<4sI", read_at(at, 8))
        if not name.replace(b" ", b"").isalnum():
            return False
        at += 8 + size + size % 2
    return abs(at - file_bytes) <= 1
