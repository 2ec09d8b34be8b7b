"""What Block 0 says of an Imager scan, and the documentation Block 11 of a Sounder scan.

Positions are word numbers from 1, as in the format document.
"""

import struct
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from grbstation.downlinks.gvar.blocks.header import FIXED_DATA_BYTES
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.downlinks.gvar.blocks.words import from_bcd, from_gould, majority, parity_holds
from grbstation.downlinks.gvar.scans import navigation
from grbstation.downlinks.gvar.scans.navigation import ORBIT_SET_BYTES, Navigator, Optics

# The scan status flags, which both instruments share.
FRAME_START = 0x8000
FRAME_END = 0x4000
PRIORITY_1 = 0x0800
PRIORITY_2 = 0x0400
PRIORITY = PRIORITY_1 | PRIORITY_2
EAST_TO_WEST = 0x0200
SOUTH_TO_NORTH = 0x0100
IMC_ON = 0x0080
SIDE_2 = 0x0004
NORMALIZED = 0x0002
CALIBRATED = 0x0001


@dataclass(frozen=True)
class Format:
    """Where an instrument's documentation keeps the fields that both have."""

    optics: Optics
    most_lines: int
    most_pixels: int
    status: int
    yaw_flip: int
    scan_time: int
    priority_start: int  # followed by the normal frame's start
    frame_start: int
    scan_numbers: int  # relative, absolute and first line; then the frame's edges
    frame_counter: int
    orbit_set: int
    partition_ends: tuple[int, int]  # the parity words of the status and of the orbit and attitude
    nadir: tuple[int, int]  # before version 3, and from it
    relativized: int
    space_count: int


IMAGER = Format(
    optics=navigation.IMAGER,
    most_lines=15_792,
    most_pixels=30_680,
    status=3,
    yaw_flip=5,
    scan_time=31,
    priority_start=63,
    frame_start=251,
    scan_numbers=151,
    frame_counter=229,
    orbit_set=279,
    partition_ends=(278, 1626),
    nadir=(6305, 8033),
    relativized=6289,
    space_count=6287,
)
SOUNDER = Format(
    optics=navigation.SOUNDER,
    most_lines=1584,
    most_pixels=1758,
    status=31,
    yaw_flip=57,
    scan_time=67,
    priority_start=99,
    frame_start=283,
    scan_numbers=181,
    frame_counter=261,
    orbit_set=307,
    partition_ends=(306, 1718),
    nadir=(3005, 3005),
    relativized=54,
    space_count=55,
)


class Edges(NamedTuple):
    """A frame's outermost pixels and lines, inclusive, in the instrument's field of view."""

    west: int
    east: int
    north: int
    south: int


class FrameKey(NamedTuple):
    edges: Edges
    counter: int
    start: datetime | None


class Documentation:
    def __init__(self, form: Format, data: bytes, version: int, good: bool) -> None:
        self.form, self.data, self.version, self.good = form, data.ljust(FIXED_DATA_BYTES, b"\0"), version, good
        self.status = self.integer(form.status, 2)
        self.number, self.absolute_number, self.line, *edges = struct.unpack(">7H", self.take(form.scan_numbers, 14))
        self.edges = Edges(*edges)
        self.time = from_bcd(self.take(form.scan_time, 8))
        # Version 0 gives only the starts of the latest priority frame and the latest normal one.
        by_priority = form.priority_start + (0 if self.status & PRIORITY else 8)
        start = from_bcd(self.take(form.frame_start, 8)) or from_bcd(self.take(by_priority, 8))
        self.key = FrameKey(self.edges, self.integer(form.frame_counter), start)

    @classmethod
    def of(cls, form: Format, block: Block) -> "Documentation":
        return cls(form, block.data, block.header.version, block.good)

    def take(self, word: int, count: int) -> bytes:
        return self.data[word - 1 : word - 1 + count]

    def integer(self, word: int, size: int = 1) -> int:
        return int.from_bytes(self.take(word, size))

    def floats(self, word: int, count: int) -> np.ndarray:
        return from_gould(self.take(word, 4 * count))

    @property
    def has_edges(self) -> bool:
        west, east, north, south = self.edges
        return 1 <= west <= east <= self.form.most_pixels and 1 <= north <= south <= self.form.most_lines

    @property
    def trusted(self) -> bool:
        return self.good and self.has_edges

    @property
    def status_checks(self) -> bool:
        """Weak evidence for a damaged block: one in 128 badly damaged partitions passes."""
        return self.has_edges and parity_holds(self.data[: self.form.partition_ends[0]])

    @property
    def yaw_flipped(self) -> bool:
        # The Imager's flag shares its word with others. The Sounder's is alone in its word.
        return bool(self.integer(self.form.yaw_flip) & (0x80 if self.form is IMAGER else 0xFF))

    @property
    def space_count(self) -> int | None:
        """The visible count of space, if the ground system holds it there."""
        return (self.integer(self.form.space_count, 2) or None) if self.integer(self.form.relativized) else None

    def navigator(self) -> Navigator:
        """Raises ValueError if the block holds no usable orbit and attitude."""
        form = self.form
        orbit_set, nadir = self.take(form.orbit_set, ORBIT_SET_BYTES), self.take(form.nadir[self.version >= 3], 6)
        return Navigator(form.optics, orbit_set, nadir, bool(self.status & IMC_ON), self.yaw_flipped)


def consensus(copies: list[Documentation]) -> tuple[Documentation | None, str]:
    """The best reading of what all of a frame's scans repeat, and the evidence for it."""
    if trusted := next((copy for copy in copies if copy.trusted), None):
        return trusted, "crc"
    if len(copies) >= 3:
        first, odd = copies[0], copies[: len(copies) - 1 | 1]
        voted = Documentation(first.form, majority([copy.data for copy in odd]), first.version, False)
        if voted.has_edges:
            return voted, "vote"
    for copy in copies:
        status_end, orbit_end = copy.form.partition_ends
        if copy.status_checks and parity_holds(copy.data[status_end:orbit_end]):
            return copy, "parity"
    return None, "none"
