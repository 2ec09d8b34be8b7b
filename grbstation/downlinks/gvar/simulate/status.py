"""What the Imager's and the Sounder's documentation have in common."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from grbstation.downlinks.gvar.blocks.words import to_bcd, to_gould
from grbstation.downlinks.gvar.scans import documentation as fields
from grbstation.downlinks.gvar.scans.cf import SIMULATED_ORBIT_SET
from grbstation.downlinks.gvar.scans.documentation import Edges, Format
from grbstation.downlinks.gvar.simulate.blocks import Spacecraft, Words

LONGITUDE_DEG = 61.5  # EWS-G2's


@dataclass(frozen=True)
class Frame:
    craft: Spacecraft
    start: datetime
    scans: int
    width: int  # in visible pixels
    west: int
    north: int
    counter: int = 0
    priority: int = 0  # 0 for a normal frame
    seed: int = 1

    def status(self, scan: int) -> int:
        """The flags of a scan, counted from 0."""
        flags = {
            fields.FRAME_START: scan == 0,
            fields.FRAME_END: scan == self.scans - 1,
            fields.PRIORITY_1: self.priority == 1,
            fields.PRIORITY_2: self.priority == 2,
            fields.EAST_TO_WEST: scan % 2,
            fields.IMC_ON: self.craft.imc,
            fields.SIDE_2: self.craft.side == 2,
            fields.NORMALIZED | fields.CALIBRATED: True,
        }
        return sum(flag for flag, is_set in flags.items() if is_set)

    def document(self, words: Words, form: Format, scan: int, lines_a_scan: int, time: datetime) -> None:
        line = self.north + lines_a_scan * scan
        edges = Edges(self.west, self.west + self.width - 1, self.north, self.north + lines_a_scan * self.scans - 1)
        words.integers(form.status, self.status(scan))
        words.put(form.yaw_flip, bytes([0x80 * self.craft.yaw_flipped]))
        words.put(form.scan_time - 8, to_bcd(time) * 3)
        words.put(form.priority_start, b"\xff" * 16)
        words.put(form.priority_start + (0 if self.priority else 8), to_bcd(self.start))
        if self.craft.version:
            words.put(form.frame_start, to_bcd(self.start))
        words.integers(form.scan_numbers, scan + 1, (line + 3) // lines_a_scan + (lines_a_scan == 8), line, *edges)
        words.put(form.frame_counter, bytes([self.counter % 256, 1]))
        words.put(form.orbit_set, orbit_set(self.start.replace(hour=0, minute=0, second=0, microsecond=0)))
        words.put(form.nadir[self.craft.version >= 3], bytes([4, 2]) + (form.optics.increments // 2).to_bytes(2) * 2)
        words.put(form.relativized, b"\1")


def orbit_set(epoch: datetime) -> bytes:
    """A slightly inclined orbit and a daily swing in attitude, which only show with compensation off."""
    real = np.zeros(337)
    real[5], real[60] = math.radians(LONGITUDE_DEG), 2 * math.pi / 1440
    real[[21, 32, 43, 52]] = 2e-4, -8.0, 6e-3, -6e-3
    for first, mean in zip((62, 117, 172, 227, 282), (2e-4, -3e-4, 5e-4, 1e-4, -1e-4), strict=True):
        real[[first + 1, first + 2, first + 4, first + 5]] = 60, mean, mean / 2, 1.0
    packed = bytearray(to_gould(real[1:]))
    packed[:4], packed[44:52] = SIMULATED_ORBIT_SET, to_bcd(epoch)
    for first in (62, 117, 172, 227, 282):
        packed[4 * (first + 2) : 4 * (first + 3)] = (1).to_bytes(4)
    return bytes(packed)
