"""WAV and RF64 headers, as SDR#, SDR++ and SDRuno write them."""

import struct
from collections.abc import Iterator
from functools import partial

from grbstation.errors import StationError
from grbstation.formats.samples import SampleFormat
from grbstation.inputs.layout import Layout, ReadAt, Span

MAX_HEADER_BYTES = 16 << 20
_MAX_CHUNKS = 1000
_MAX_DATA_CHUNKS = 1_000_000
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): SampleFormat("u", 1),
    (_PCM, 16): SampleFormat("i", 2),
    (_PCM, 24): SampleFormat("i", 3),
    (_PCM, 32): SampleFormat("i", 4),
    (_FLOAT, 32): SampleFormat("f", 4),
    (_FLOAT, 64): SampleFormat("f", 8),
}

# Those that recorders put between or after their samples. Samples can look like any other name.
_CHUNK_NAMES = (
    b"data",
    b"fmt ",
    b"fact",
    b"LIST",
    b"JUNK",
    b"PAD ",
    b"auxi",
    b"bext",
    b"cue ",
    b"id3 ",
    b"ID3 ",
    b"PEAK",
)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav_header(read_at: ReadAt, file_bytes: int | None) -> Layout:
    """`file_bytes` is None for a stream. The sample format is left unset if the recorder never filled it in."""
    layout = Layout("WAV" if read_at(0, 4) == b"RIFF" else "RF64")
    long_data_bytes, has_format = 0, False
    at = 12
    for _ in range(_MAX_CHUNKS):
        if at > MAX_HEADER_BYTES or len(head := read_at(at, 8)) < 8:
            break
        name, size = struct.unpack("<4sI", head)
        at += 8
        if name == b"data":
            if not has_format:
                raise StationError("the WAV header has no fmt chunk before its samples")
            layout.spans = [(at, None)]
            layout.walk = partial(
                _data_chunks, layout, (at, long_data_bytes if size == 0xFFFFFFFF else size), file_bytes
            )
            if file_bytes is not None:
                layout.spans, layout.walk = list(layout.walk(read_at)), None
            return layout
        body = read_at(at, min(size, 64))
        if name == b"fmt ":
            _read_format(body, layout)
            has_format = True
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
    if not any(body[:16]):  # airspy_rx fills it in only when it ends in order
        return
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


def _data_chunks(layout: Layout, first: tuple[int, int], file_bytes: int | None, read_at: ReadAt) -> Iterator[Span]:
    """Some recorders start a new chunk every few gigabytes, and some never come back to fill in a size."""
    (at, size), is_data = first, True
    for _ in range(_MAX_DATA_CHUNKS):
        if is_data:
            yield at, size
        at += size
        head = read_at(at, 9)
        padding = size % 2 and head[:1] == b"\0"
        name = head[padding : padding + 4]
        is_chunk = name in _CHUNK_NAMES or (file_bytes is not None and _ends_cleanly(read_at, at + padding, file_bytes))
        if len(head) < padding + 8 or not is_chunk:
            break
        at, size, is_data = at + padding + 8, int.from_bytes(head[padding + 4 : padding + 8], "little"), name == b"data"
    if (is_data and len(head) > padding) or (file_bytes is not None and at > file_bytes):
        if file_bytes is not None:  # in a stream it never can be
            layout.note("The WAV header was not finished, so samples are read to the end of the file.")
        yield at, None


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
