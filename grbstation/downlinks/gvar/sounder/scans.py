"""The Sounder's Block 11s gathered into scans, and the samples in them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar.blocks.header import FIXED_DATA_BYTES
from grbstation.downlinks.gvar.blocks.kinds import SOUNDER_DOCUMENTATION, Identifier, identify
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.downlinks.gvar.scans.documentation import PRIORITY, SOUNDER, SOUTH_TO_NORTH, Documentation
from grbstation.downlinks.gvar.scans.frames import Instrument, Scan

CHANNELS, DETECTORS, SAMPLES = 19, 4, 11
_LOCATORS, _COUNTS = 6014, 6368  # bytes into the block
_MOST_BLOCKS = 600  # the widest scan with the longest dwell has 523
_DWELLS = {0x0040: 4, 0x0020: 2}  # samples of each pixel, by status flag


class Samples(NamedTuple):
    line: int | None  # of the northernmost detector
    pixels: np.ndarray  # of each sample
    counts: np.ndarray  # by channel, detector and sample


def is_documentation(block: Block) -> bool:
    return identify(block.header, block.data, block.good) is SOUNDER_DOCUMENTATION


def dwell(documentation: Documentation | None) -> int:
    return next((count for flag, count in _DWELLS.items() if documentation and documentation.status & flag), 1)


def _agreed(values: np.ndarray) -> tuple[int, int]:
    return Counter(values.tolist()).most_common(1)[0]


def read_samples(block: Block, samples_a_pixel: int = 1) -> Samples:
    """A damaged block's four lines and eleven pixels count upwards, so each corrects the others."""
    data = block.data.ljust(FIXED_DATA_BYTES, b"\0")
    locators = np.frombuffer(data, ">u2", DETECTORS + SAMPLES, _LOCATORS).astype(int)
    counts = np.frombuffer(data, ">u2", CHANNELS * DETECTORS * SAMPLES, _COUNTS).reshape(CHANNELS, DETECTORS, SAMPLES)
    pixels = locators[DETECTORS:]
    if block.good:
        line, used = int(locators[0]), np.flatnonzero(pixels[: Identifier.read(block.header, data).records])
    else:
        line, votes = _agreed(locators[:DETECTORS] - np.arange(DETECTORS))
        line = line if votes > 1 else 0
        used = np.flatnonzero(2 * np.count_nonzero(counts, axis=(0, 1)) > CHANNELS)  # unused samples are all zeros
        if len(used):
            # A block may begin part of the way through a pixel's samples.
            steps = [(np.arange(SAMPLES) + phase) // samples_a_pixel for phase in range(samples_a_pixel)]
            best = max(steps, key=lambda step: _agreed((pixels - step)[used])[1])
            pixels = _agreed((pixels - best)[used])[0] + best
    return Samples(line if 1 <= line <= SOUNDER.most_lines - 3 else None, pixels[used], counts[:, :, used])


def read_scan(blocks: list[Block], number: int) -> Scan:
    documentation = Documentation.of(SOUNDER, blocks[0]) if is_documentation(blocks[0]) else None
    priority = documentation.status & PRIORITY if documentation and documentation.good else None
    return Scan(blocks[0].header, documentation, number, priority)


INSTRUMENT = Instrument("sounder", read_scan, longest_scan_s=600, lines_a_scan=DETECTORS)


class ScanAssembler:
    """Returns each finished scan as its blocks and a number that rises through the frame."""

    def __init__(self, losses: Counters) -> None:
        self._losses = losses
        self._blocks: list[Block] = []
        self._line: int | None = None
        self._northward = False
        self.last_block_s = 0.0

    def feed(self, block: Block, now_s: float) -> list[tuple[list[Block], int]]:
        self.last_block_s = now_s
        if is_documentation(block):
            finished = self.flush()
            self._blocks.append(block)
            if block.good:
                documentation = Documentation.of(SOUNDER, block)
                self._northward = bool(documentation.status & SOUTH_TO_NORTH)
            return finished
        line = read_samples(block).line
        if line is None:
            self._losses["unplaced_blocks"] += 1
            return []
        finished = self.flush() if self._line not in (None, line) else []
        self._blocks.append(block)
        self._line = line
        if Identifier.read(block.header, block.data).last or len(self._blocks) >= _MOST_BLOCKS:
            finished += self.flush()
        return finished

    def flush(self) -> list[tuple[list[Block], int]]:
        blocks, line, self._blocks, self._line = self._blocks, self._line, [], None
        if line is None:
            return []  # documentation alone, which its own file keeps
        return [(blocks, (SOUNDER.most_lines - line if self._northward else line) // DETECTORS)]
