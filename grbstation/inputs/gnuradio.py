"""GNU Radio's File Meta Sink: a header before each segment of samples, or all the headers in a `.hdr` file."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from grbstation.errors import StationError
from grbstation.formats.samples import SampleFormat
from grbstation.inputs.layout import Layout, ReadAt, Span

MAX_HEADER_BYTES = 1 << 20
_FIXED_BYTES = 149  # of the first dictionary; the rest of a header is a second one, of the stream's tags
_MAX_DEPTH = 8
# The tags of a serialized PMT.
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _DICTIONARY, _TUPLE = 0, 1, 2, 6, 7, 9, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_TYPES = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 5: ("f", 4), 6: ("f", 8)}


def is_file_meta(head: bytes) -> bool:
    return head[:3] in (b"\x09\x07\x02", b"\x07\x07\x02") and b"\x00\x07rx_rate" in head[:_FIXED_BYTES]


def read_file_meta(read_at: ReadAt, detached: bool = False) -> Layout:
    """If `detached`, this reads the `.hdr` file, and the samples have a file to themselves."""
    try:
        header, tags = _read_header(read_at, 0)
        kind, value_bytes = _TYPES[header["type"]]
        rate_hz, values = float(header["rx_rate"]), header["size"] // value_bytes
    except (ValueError, LookupError, TypeError) as error:
        raise StationError(f"its GNU Radio header cannot be read: {error!r}") from None
    if values not in (1, 2, 4) or (values == 1 and kind == "f"):
        raise StationError(f"its GNU Radio header gives {values} value(s) an item, and IQ has 2 (or 4 for two tuners)")
    frequency_hz = tags.get("rx_freq") if isinstance(tags.get("rx_freq"), float) else None
    # The block's own default rate is 1.
    layout = Layout(
        "GNU Radio",
        SampleFormat(kind, value_bytes),
        rate_hz if rate_hz > 1 else None,
        frequency_hz,
        max(1, values // 2),
    )
    if not detached:
        layout.walk = partial(_segments, layout, header)
    return layout


def _segments(layout: Layout, first: dict[str, Any], read_at: ReadAt) -> Iterator[Span]:
    at = 0
    while read_at(at, 1):
        try:
            header, _ = _read_header(read_at, at)
        except ValueError:
            layout.note(f"Its header at byte {at:,} is damaged, so the rest is read as samples.")
            yield at, None
            return
        if any(header.get(key) != first[key] for key in ("rx_rate", "type", "size")):
            layout.note(f"Its rate or type changes at byte {at:,}; it is all read as it began.")
        at += header["strt"]
        # A segment's size is filled in only when it ends.
        if not header["bytes"] and not is_file_meta(read_at(at, _FIXED_BYTES)):
            yield at, None
            return
        yield at, header["bytes"]
        at += header["bytes"]


def _read_header(read_at: ReadAt, at: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Raises ValueError."""
    header: dict[str, Any] = {}
    _read_dictionary(io.BytesIO(read_at(at, _FIXED_BYTES)), header)
    start, size = header.get("strt"), header.get("bytes")
    if not (
        isinstance(start, int) and isinstance(size, int) and _FIXED_BYTES <= start <= MAX_HEADER_BYTES and size >= 0
    ):
        raise ValueError("it gives no sound start and size")
    tags: dict[str, Any] = {}
    try:
        _read_dictionary(io.BytesIO(read_at(at + _FIXED_BYTES, start - _FIXED_BYTES)), tags)
    except ValueError:  # a tag may be anything, and none is needed
        return header, tags
    return header, tags


def _take(data: io.BytesIO, form: str) -> Any:
    try:
        return struct.unpack(form, data.read(struct.calcsize(form)))[0]
    except struct.error:
        raise ValueError("it is cut short") from None


def _read_dictionary(data: io.BytesIO, into: dict[str, Any]) -> None:
    while (tag := _take(data, "B")) != _NULL:
        if tag not in (_DICTIONARY, _PAIR) or _take(data, "B") != _PAIR:
            raise ValueError("it is no dictionary")
        key = str(_read_value(data, 0))
        into[key] = _read_value(data, 0)


def _read_value(data: io.BytesIO, depth: int) -> Any:
    tag = _take(data, "B")
    if tag in _NUMBERS:
        return _take(data, _NUMBERS[tag])
    if tag == _SYMBOL:
        return data.read(_take(data, ">H")).decode(errors="replace")
    if tag == _TUPLE and depth < _MAX_DEPTH:
        return tuple(_read_value(data, depth + 1) for _ in range(_take(data, ">I")))
    if tag in (_TRUE, _FALSE, _NULL):
        return tag == _TRUE
    raise ValueError(f"it has a value of type {tag}")
