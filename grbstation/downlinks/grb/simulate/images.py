"""Cutting an image into swaths, blocks and fragments (guide, section 5.2)."""

import math
import random
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from grbstation.downlinks.grb.simulate.payloads import Compression, Window, compress, image_payload
from grbstation.downlinks.grb.simulate.sending import Sent, Step, product_type

FLAG_FILL = 255

# The off-air blocks of a 2 km full disk are 452 by 253, in swaths that start 150 rows from the top.
_SWATH_ROWS, _FIRST_FULL_DISK_SWATH_ROWS, _FULL_DISK_BLOCK_COLUMNS = 253, 150, 452
_BLOCK_COLUMNS = 250
_MAX_FRAGMENT_PIXELS = 120_000
# A full-disk swath is scanned in a burst, after which its APID is silent for some 20 s.
_BURST_SHARE = 0.3


@dataclass(frozen=True)
class Tally:
    """How many pixels have each quality flag, and the statistics of the usable counts."""

    flags: np.ndarray = field(default_factory=lambda: np.zeros(256, np.int64))
    total: float = 0.0
    total_of_squares: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    @classmethod
    def of(cls, counts: np.ndarray, flags: np.ndarray) -> "Tally":
        usable = counts[flags <= 1].astype(float)
        extremes = usable.min(initial=math.inf), usable.max(initial=-math.inf)
        return cls(np.bincount(flags.ravel(), minlength=256), usable.sum(), np.square(usable).sum(), *extremes)

    def __add__(self, other: "Tally") -> "Tally":
        sums = self.total + other.total, self.total_of_squares + other.total_of_squares
        return Tally(self.flags + other.flags, *sums, min(self.low, other.low), max(self.high, other.high))

    @property
    def usable(self) -> int:
        return int(self.flags[:2].sum())

    def physical(self, scale: float, offset: float) -> tuple[float, float, float, float]:
        """Minimum, maximum, mean and standard deviation; the fill value −999 if no pixel is usable."""
        if not self.usable:
            return (-999.0,) * 4
        mean = self.total / self.usable
        deviation = math.sqrt(max(0, self.total_of_squares / self.usable - mean**2))
        return self.low * scale + offset, self.high * scale + offset, mean * scale + offset, deviation * scale


@dataclass(frozen=True)
class Fragment:
    compression: Compression
    pixels: bytes
    flags: bytes
    checksum: int
    tally: Tally

    @classmethod
    def encode(cls, counts: np.ndarray, flags: np.ndarray, compression: Compression) -> "Fragment":
        coded = compress(counts, compression), compress(flags, compression)
        return cls(compression, *coded, checksum(counts, flags), Tally.of(counts, flags.view(np.uint8)))


def checksum(counts: np.ndarray, flags: np.ndarray) -> int:
    return zlib.crc32(flags.tobytes(), zlib.crc32(counts.tobytes()))


def cut_blocks(shape: tuple[int, int], fineness: float = 1, full_disk: bool = False) -> Iterator[tuple[float, Window]]:
    """Each block with its share of the scan's time. Within a swath they are out of order, as on air."""
    height, width = shape
    rows, columns = round(_SWATH_ROWS * fineness), _FULL_DISK_BLOCK_COLUMNS if full_disk else _BLOCK_COLUMNS
    first = round(_FIRST_FULL_DISK_SWATH_ROWS * fineness) if full_disk else rows
    swaths = list(pairwise([0, *range(first, height, rows), height]))
    spans = list(pairwise([*range(0, width, round(columns * fineness)), width]))
    order = random.Random(0)
    for swath, (top, bottom) in enumerate(swaths):
        for place, (left, right) in enumerate(order.sample(spans, len(spans)), start=1):
            share = (swath + 1 - _BURST_SHARE * (1 - place / len(spans))) / len(swaths)
            yield share, Window(top, left, bottom - top, right - left)


class ImageSender:
    """Blocks in, payloads out. `source` gives the fragment for any window of the image."""

    def __init__(self, sent: Sent, source: Callable[[Window], Fragment]) -> None:
        self.tally = Tally()
        self.block_tally = Tally()  # of the latest block
        self.blocks_sent = 0
        self._sent, self._source = sent, source
        self._apid = product_type(sent.identity).apids["data"]

    def send(self, share: float, block: Window) -> Iterator[Step]:
        self.block_tally = Tally()
        rows = math.ceil(block.height / math.ceil(block.height * block.width / _MAX_FRAGMENT_PIXELS))
        for offset in range(0, block.height, rows):
            window = block._replace(row=block.row + offset, height=min(rows, block.height - offset))
            fragment = self._source(window)
            self._sent.checksums.append((window, fragment.checksum))
            self.block_tally += fragment.tally
            coded = fragment.pixels, fragment.flags, fragment.compression
            start = self._sent.identity.start
            yield Step(
                share, image_payload(self._apid, start, block, *coded, block_count=self.blocks_sent, row_offset=offset)
            )
        self.tally += self.block_tally
        self.blocks_sent += 1
