"""The short headers and side files of SDRangel, SatDump, rtl_tcp and the PortaPack."""

import re
import struct
import zlib
from contextlib import suppress
from pathlib import Path

from grbstation.errors import StationError
from grbstation.formats.samples import USUAL_FORMATS, SampleFormat
from grbstation.inputs.layout import Layout
from grbstation.text import read_text

MAX_ANNOTATION_BYTES = 16 << 20
_SDRIQ = struct.Struct("<IQQIII")  # rate, frequency, start, bits, a spare word, and the CRC of those
_SDRIQ_FORMATS = {16: USUAL_FORMATS["cs16"], 24: SampleFormat("i", 4, significant_bits=24)}
_ZIQ = struct.Struct("<4s?BQQ")  # mark, whether it is compressed, bits, rate, and the length of an annotation
_ZIQ_FORMATS = {8: "cs8", 16: "cs16", 32: "cf32"}
_RTL_TCP_BYTES = 12
_MAX_SIDE_FILE_BYTES = 4096
_UNREAD = {
    b"PK\x03\x04": "it is compressed with zip: unpack it first",
    b"7z\xbc\xaf\x27\x1c": "it is compressed with 7-Zip: unpack it first",
    b"\x04\x22\x4d\x18": "it is compressed with lz4: pipe it in with `lz4 -dc FILE | grbstation replay - ...`",
    b"ZIQ2": "it is SatDump's ZIQ2, which is not read: convert it to cs8 or cs16 with SatDump first",
    b"riff\x2e\x91\xcf\x11": "it is Wave64, which is not read: convert it with `sox FILE -t raw FILE.cs16`",
    b"fLaC": "it is FLAC, which is not read: unpack it with `flac -d`",
    b"BLUEEEEI": "it is a Midas BLUE file, which is not read: convert it to SigMF first",
    **dict.fromkeys(
        (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02"),
        "this is a netCDF file, not a recording; `grbstation simulate` can transmit it",
    ),
}


def refuse_unread(head: bytes) -> None:
    """What is known, and would otherwise pass for noise."""
    for mark, advice in _UNREAD.items():
        if head.startswith(mark):
            raise StationError(advice)
    if head[257:262] == b"ustar":
        raise StationError("it is a tar archive: unpack it first")


def refuse_text(head: bytes) -> None:
    narrow = head[2:4098].replace(b"\0", b"") if head[:2] in (b"\xff\xfe", b"\xfe\xff") else head[:4096]
    if len(narrow) >= 16 and re.fullmatch(rb"(?:\xef\xbb\xbf)?[\t\r -~]*\n[\t\n\r -~]*", narrow):
        raise StationError(
            "it is text, not samples. Record in binary: in bladeRF-cli, `rx config format=bin`, which gives cs16"
        )


def read_sdriq(head: bytes, name: str) -> Layout | None:
    if len(head) < _SDRIQ.size:
        return None
    rate_hz, frequency_hz, _, bits, _, crc = _SDRIQ.unpack_from(head)
    is_sound = crc == zlib.crc32(head[: _SDRIQ.size - 4])
    if bits not in _SDRIQ_FORMATS or not (is_sound or name.endswith(".sdriq")):
        return None
    layout = Layout(
        "SDRangel", _SDRIQ_FORMATS[bits], rate_hz or None, frequency_hz or None, spans=[(_SDRIQ.size, None)]
    )
    if not is_sound:
        layout.note("Its SDRangel header fails its CRC, so the rate that it gives may be wrong.")
    return layout


def read_ziq(head: bytes) -> tuple[Layout, int | None] | None:
    """With the offset of its zstd stream, if it is compressed."""
    if not head.startswith(b"ZIQ_"):
        return None
    _, is_compressed, bits, rate_hz, annotation_bytes = _ZIQ.unpack(head[: _ZIQ.size].ljust(_ZIQ.size, b"\0"))
    if bits not in _ZIQ_FORMATS or annotation_bytes > MAX_ANNOTATION_BYTES:
        raise StationError(f"its ZIQ header is damaged: it gives {bits} bits and {annotation_bytes:,} bytes of notes")
    start = _ZIQ.size + annotation_bytes
    layout = Layout(
        "ZIQ", USUAL_FORMATS[_ZIQ_FORMATS[bits]], rate_hz or None, spans=[(0 if is_compressed else start, None)]
    )
    return layout, start if is_compressed else None


def read_rtl_tcp(head: bytes) -> Layout | None:
    """What its server sends, saved as it came."""
    return (
        Layout("rtl_tcp", USUAL_FORMATS["cu8"], spans=[(_RTL_TCP_BYTES, None)]) if head[:7] == b"RTL0\0\0\0" else None
    )


def add_portapack_notes(layout: Layout, path: Path) -> None:
    """It writes NAME.TXT beside NAME.C16 or NAME.C8."""
    for suffix in (".TXT", ".txt") if path.suffix.lower() in (".c16", ".c8") else ():
        with suppress(OSError, StationError):
            text = read_text(path.with_suffix(suffix), _MAX_SIDE_FILE_BYTES).lower()
            values = {key: float(value) for key, value in re.findall(r"^ *(\w+) *= *(\d{1,12}) *$", text, re.MULTILINE)}
            layout.sample_rate_hz = values.get("sample_rate") or layout.sample_rate_hz
            layout.frequency_hz = values.get("center_frequency") or layout.frequency_hz
