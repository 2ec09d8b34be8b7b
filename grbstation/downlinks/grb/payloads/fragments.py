"""Image fragments: checking a payload, and decoding it on a pool of threads."""

import functools
import os
import struct
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.payloads import codestream
from grbstation.downlinks.grb.payloads.headers import JPEG_2000, SZIP, UNCOMPRESSED, szip_size, unszip
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.spool.builder import Rectangle

# Compression; row offset in the block (24 bits); the block's left, top, height and width; offset of the flags.
IMAGE_HEADER = struct.Struct(">B10x3s5I")
MAX_QUEUED_PIXELS = 4 << 20  # half a second of decoding, which is what a finished product may wait for
MAX_THREADS = 4
_QUEUE_OVERHEAD_PIXELS = 2048  # so that tiny fragments are bounded too
_WITHOUT_FLAGS = 2  # a payload variant
_MAX_ABI_COUNT = 16383
_MAX_CACHED_STREAM_BYTES = 2048
_MAX_CACHED_PIXELS = 1 << 21

Pixels = tuple[np.ndarray, np.ndarray | None]  # counts and quality flags


@dataclass(frozen=True, slots=True)
class Fragment:
    rectangle: Rectangle
    compression: int
    counts: bytes
    flags: bytes | None

    @property
    def shape(self) -> tuple[int, int]:
        top, left, bottom, right = self.rectangle
        return bottom - top, right - left


def parse_fragment(payload: Payload, image_shape: tuple[int, int]) -> Fragment:
    """Raises ValueError unless the header, the fragment and its flags agree with each other and with the image."""
    unit = payload.data[IMAGE_HEADER.size :]
    if not unit:
        raise ValueError("an image payload has no data")
    compression, offset_bytes, left, top, height, width, split = IMAGE_HEADER.unpack_from(payload.data)
    counts, flags = unit, None
    if 0 < split < len(unit):
        counts, flags = unit[:split], unit[split:]
    elif payload.variant != _WITHOUT_FLAGS:
        raise ValueError("the offset of the quality flags is outside the payload")
    rows = _rows(compression, counts, width, 2)
    if flags is not None and _rows(compression, flags, width, 1) != rows:
        raise ValueError("a fragment and its quality flags differ in size")
    offset = int.from_bytes(offset_bytes)
    if offset + rows > height or top + offset + rows > image_shape[0] or left + width > image_shape[1]:
        raise ValueError("a fragment lies outside its block or image")
    return Fragment((top + offset, left, top + offset + rows, left + width), compression, counts, flags)


def _rows(compression: int, data: bytes, width: int, pixel_bytes: int) -> int:
    if compression == JPEG_2000:
        rows, columns = codestream.measure(data)
        whole = columns == width
    elif compression in (UNCOMPRESSED, SZIP) and width:
        rows, rest = divmod(szip_size(data) if compression == SZIP else len(data), width * pixel_bytes)
        whole = rows > 0 and not rest
    else:
        raise ValueError(f"compression {compression} with width {width}")
    if not whole:
        raise ValueError("a fragment is not whole rows of its block")
    return rows


def decode_fragment(fragment: Fragment, signed: bool) -> Pixels:
    """Counts as int16 and flags as uint8. `signed` is SUVI's form. Raises ValueError on bad data."""
    if fragment.compression == JPEG_2000:
        counts = _counts(fragment.counts, signed).reshape(fragment.shape)
        return counts, None if fragment.flags is None else _flags(fragment.flags, fragment.shape)
    expand = unszip if fragment.compression == SZIP else bytes
    counts = np.frombuffer(expand(fragment.counts), "<i2").reshape(fragment.shape)
    if fragment.flags is None:
        return counts, None
    return counts, np.frombuffer(expand(fragment.flags), np.uint8).reshape(fragment.shape)


def _counts(stream: bytes, signed: bool) -> np.ndarray:
    samples = codestream.decode(stream)
    # NOAA codes signed samples but declares them unsigned, so a stock decoder adds 32,768. No ABI count is that
    # large, so an ABI codestream without the quirk can be told apart.
    if codestream.is_unsigned_16_bit(stream) and (signed or samples.flat[0] >= 32768):
        samples -= np.uint16(32768)
    counts = samples.view(np.int16) if samples.itemsize == 2 else samples.astype(np.int16)
    if not signed and counts.view(np.uint16).max() > _MAX_ABI_COUNT:
        raise ValueError("a codestream gives counts that ABI cannot send")
    return counts


def _flags(stream: bytes, shape: tuple[int, int]) -> np.ndarray:
    if len(stream) <= _MAX_CACHED_STREAM_BYTES and (value := _uniform_flag(stream)) is not None:
        return np.broadcast_to(np.uint8(value), shape)
    if len(stream) <= _MAX_CACHED_STREAM_BYTES and shape[0] * shape[1] <= _MAX_CACHED_PIXELS:
        return _recent_flags(stream).reshape(shape)
    return _decode_flags(stream).reshape(shape)


def _decode_flags(stream: bytes) -> np.ndarray:
    samples = codestream.decode(stream)
    if samples.itemsize > 1 and samples.view(np.uint16).max() > 255:
        raise ValueError("quality flags are wider than a byte")
    return samples.astype(np.uint8, copy=False)


_recent_flags = functools.lru_cache(maxsize=2)(_decode_flags)


@functools.lru_cache(maxsize=512)
def _uniform_flag(stream: bytes) -> int | None:
    """Most blocks have one flag throughout, in the very same codestream."""
    flags = _recent_flags(stream)
    return int(flags.flat[0]) if flags.min() == flags.max() else None


class FragmentPool:
    """Decodes on threads, but delivers on the caller's thread and in order, so that timing changes no result."""

    def __init__(self) -> None:
        processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._threads = ThreadPoolExecutor(min(processors, MAX_THREADS), "fragments")
        self._queue: deque[tuple[Future[Pixels], Fragment, Callable[[Fragment, Pixels | None], None]]] = deque()
        self._pixels = 0
        self._submitted = 0

    def __len__(self) -> int:
        return len(self._queue)

    def submit(self, fragment: Fragment, signed: bool, deliver: Callable[[Fragment, Pixels | None], None]) -> int:
        """Queue a fragment, first waiting for room; return its ticket. `deliver` gets None for bad data."""
        while self._queue and self._pixels + _cost(fragment) > MAX_QUEUED_PIXELS:
            self._deliver_oldest()
        self._queue.append((self._threads.submit(decode_fragment, fragment, signed), fragment, deliver))
        self._pixels += _cost(fragment)
        self._submitted += 1
        return self._submitted

    def deliver(self, ticket: int = 0) -> None:
        """Deliver what is ready, and wait for all fragments up to the ticket."""
        while self._queue and (self._submitted - len(self._queue) < ticket or self._queue[0][0].done()):
            self._deliver_oldest()

    def drain(self) -> None:
        self.deliver(self._submitted)

    def _deliver_oldest(self) -> None:
        future, fragment, deliver = self._queue.popleft()
        self._pixels -= _cost(fragment)
        try:
            pixels = future.result()
        except ValueError:
            pixels = None
        deliver(fragment, pixels)


def _cost(fragment: Fragment) -> int:
    return fragment.shape[0] * fragment.shape[1] + _QUEUE_OVERHEAD_PIXELS
