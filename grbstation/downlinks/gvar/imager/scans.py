"""Blocks 0 to 10 gathered into scans, and the lines in them.

A block's header has its own CRC and three copies, so a line's place in its scan is always sure. The scan's number
is repeated in every line, and is voted on when no block of the scan passes its CRC.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar.blocks.header import BLOCK_0, FIXED_DATA_BYTES, MOST_DATA_BYTES, Header
from grbstation.downlinks.gvar.blocks.records import DATA_START, Block
from grbstation.downlinks.gvar.blocks.words import unpack
from grbstation.downlinks.gvar.scans.calibration import infrared_channels
from grbstation.downlinks.gvar.scans.documentation import IMAGER, PRIORITY, Documentation
from grbstation.downlinks.gvar.scans.frames import Instrument, Scan

MOST_SCANS = 1974
_DOCUMENTATION_WORDS = 16
# Positions in the line documentation. Numbers of two words start at _SCAN, _PIXELS and _WORDS.
_DETECTOR, _CHANNEL, _SCAN, _STATUS, _PIXELS, _WORDS = 3, 4, 5, 7, 9, 11
_SHARED_WORDS = [0, 1, 2, 5, 6, 8, 9, 10]  # the same in every line of a block


class Line(NamedTuple):
    channel: int
    row: int  # within the scan, from the north
    detector: int  # physical, from 1; not to be believed in a damaged block
    counts: np.ndarray | None  # None for filler


def place_in_scan(header: Header) -> int | None:
    return header.block_id % BLOCK_0 if header.block_id == BLOCK_0 or 1 <= header.block_id <= 10 else None


def _number_at(words: np.ndarray, index: int) -> int:
    return int(words[index]) << 10 | int(words[index + 1])


def _line_documentation(blocks: list[Block]) -> list[tuple[Block, np.ndarray]]:
    """That of each block's first line."""
    lines = (block for block in blocks if block.header.block_id != BLOCK_0 and block.header.valid)
    return [(block, unpack(block.data[:20].ljust(20, b"\0"), 10)) for block in lines]


def _elect(votes: list[tuple[int, bool]]) -> int | None:
    """A value from a good block, or else one that two damaged blocks agree on."""
    tally = Counter(value for value, good in votes if good) or Counter(value for value, _ in votes)
    for value, count in tally.most_common(1):
        if count > 1 or (value, True) in votes:
            return value
    return None


def read_scan(blocks: list[Block], number: int) -> Scan:
    documentation = Documentation.of(IMAGER, blocks[0]) if blocks[0].header.block_id == BLOCK_0 else None
    lines = _line_documentation(blocks)
    priorities = [(int(words[_STATUS]) << 8 & PRIORITY, block.good) for block, words in lines]
    priority = documentation.status & PRIORITY if documentation and documentation.good else _elect(priorities)
    visible, infrared = (
        _elect([(_number_at(words, _PIXELS), block.good) for block, words in lines if block.header.block_id in ids])
        for ids in (range(3, 11), (1, 2))
    )
    return Scan(blocks[0].header, documentation, number, priority, (visible, infrared))


INSTRUMENT = Instrument("imager", read_scan, longest_scan_s=1.4, lines_a_scan=8)


def read_lines(block: Block, widths: tuple[int, int]) -> Iterator[Line]:
    """The lines of one of Blocks 1 to 10, none wider than the frame."""
    header = block.header
    if header.block_id >= 3:
        channels, width = [1], widths[0]
    else:
        order = infrared_channels(header.version)
        channels, width = list(order[:4] if header.block_id == 1 else order[4:]), widths[1]
    words, at, rows = unpack(block.data, 10), 0, Counter[int]()
    for channel in channels:
        documentation, first = words[at : at + _DOCUMENTATION_WORDS], at + _DOCUMENTATION_WORDS
        if not header.valid:
            yield Line(channel, max(header.block_id - 3, 0) + rows[channel], 0, None)
        elif first >= len(words):
            return
        else:
            pixels = min(_number_at(documentation, _PIXELS), width) if block.good else width
            if block.good and channel != 1 and 2 <= documentation[_CHANNEL] <= 6:
                channel = int(documentation[_CHANNEL])
            row = max(header.block_id - 3, 0) + rows[channel]
            yield Line(channel, row, int(documentation[_DETECTOR]), words[first : first + pixels] if pixels else None)
            claimed = max(_number_at(documentation, _WORDS), _DOCUMENTATION_WORDS + pixels)
            at += claimed if block.good else _likeliest_length(words, at, claimed, len(words) // len(channels), width)
        rows[channel] += 1


def _likeliest_length(words: np.ndarray, at: int, claimed: int, equal_share: int, width: int) -> int:
    """In a damaged block, the length after which the next line's documentation looks most like this one's."""
    shortest = _DOCUMENTATION_WORDS + width
    own = words[at:][_SHARED_WORDS]

    def difference(length: int) -> int:
        following = words[at + length : at + length + _DOCUMENTATION_WORDS]
        if length < shortest or len(following) < _DOCUMENTATION_WORDS:
            return 1000
        return int(np.bitwise_count(following[_SHARED_WORDS] ^ own).sum())

    return min((equal_share, claimed, *(-(-shortest // step) * step for step in (1, 2, 4, 8, 16))), key=difference)


def without_header(record: bytes, neighbour: Header, place: int) -> Block:
    """A block whose header is lost, and whose place in the scan the blocks around it have shown."""
    data = record[DATA_START:][: MOST_DATA_BYTES if place else FIXED_DATA_BYTES].ljust(20, b"\0")
    is_filler = place > 0 and int.from_bytes(data[:20]).bit_count() < 6
    header = replace(neighbour, block_id=place or BLOCK_0, word_bits=10 if place else 8, data_bytes=len(data))
    return Block(replace(header, valid=not is_filler), data, False)


class ScanAssembler:
    """Returns each finished scan as its blocks and its number in the frame."""

    def __init__(self, losses: Counters) -> None:
        self._losses = losses
        self._blocks: list[Block] = []
        self._last_number = 0
        self.last_block_s = 0.0

    def feed(self, block: Block, now_s: float) -> list[tuple[list[Block], int]]:
        finished = [] if self._continues(block) else self.flush()
        self._blocks.append(block)
        self.last_block_s = now_s
        return finished + (self.flush() if block.header.block_id == 10 else [])

    def flush(self) -> list[tuple[list[Block], int]]:
        blocks, self._blocks = self._blocks, []
        votes = self._votes(blocks)
        number = _elect(votes)
        if number is None and (self._last_number + 1, False) in votes:
            number = self._last_number + 1
        if number is None or number > MOST_SCANS:
            self._losses["unplaced_blocks"] += sum(block.header.valid for block in blocks)
            return []
        self._last_number = number
        return [(blocks, number)]

    def _continues(self, block: Block) -> bool:
        if not self._blocks:
            return True
        new, last = block.header, self._blocks[-1].header
        step = new.block_id % BLOCK_0 - last.block_id % BLOCK_0
        # The counter shows a gap of whole scans, after which the block's place may well look right.
        if step <= 0 or (new.count - last.count) % 65_536 >= step + 11:
            return False
        return len({number for number, good in self._votes([*self._blocks[-1:], block]) if good}) < 2

    @staticmethod
    def _votes(blocks: list[Block]) -> list[tuple[int, bool]]:
        votes = [(_number_at(words, _SCAN), block.good) for block, words in _line_documentation(blocks)]
        if blocks and blocks[0].header.block_id == BLOCK_0:
            votes.insert(0, (Documentation.of(IMAGER, blocks[0]).number, blocks[0].good))
        return votes
