"""A Sounder frame, as a documentation block and data blocks for each scan."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from grbstation.downlinks.gvar.blocks.kinds import SOUNDER_DOCUMENTATION, SOUNDER_SCAN
from grbstation.downlinks.gvar.blocks.words import to_bcd
from grbstation.downlinks.gvar.scans.calibration import SOUNDER_SPACE_COUNT, sounder_scaling, sounder_wavenumbers
from grbstation.downlinks.gvar.scans.documentation import SOUNDER, Documentation
from grbstation.downlinks.gvar.simulate.blocks import Payload, block_11, identified
from grbstation.downlinks.gvar.simulate.scene import Scene, planck
from grbstation.downlinks.gvar.simulate.status import Frame

_SAMPLES = 11  # in a block
_CLEAR_K = (216, 221, 234, 257, 272, 289, 295, 297, 277, 266, 254, 240, 283, 268, 246, 291, 298, 300)
_VISIBLE_GAIN, _ALBEDO_FACTOR = 0.068, 2.2e-3
_DWELL_1 = 0x0010


@dataclass(frozen=True)
class SounderFrame(Frame):
    scans: int = 12
    width: int = 55
    west: int = 819
    north: int = 937

    @cached_property
    def counts(self) -> np.ndarray:
        """By channel, line and pixel."""
        scene = Scene((4 * self.scans, self.width), 1, self.seed, 0.1 * self.counter)
        biases, gains = sounder_scaling(None)
        images = [
            bias + gain * planck(scene.temperature_k(clear_k), wavenumber)
            for bias, gain, clear_k, wavenumber in zip(
                biases[:, 0], gains[:, 0], _CLEAR_K, sounder_wavenumbers(), strict=True
            )
        ]
        images.append(8 * np.rint(SOUNDER_SPACE_COUNT + scene.reflectance / _ALBEDO_FACTOR / _VISIBLE_GAIN))
        return np.clip(np.rint(images), 1, 65_528).astype(np.uint16)

    def status(self, scan: int) -> int:
        return super().status(scan) | _DWELL_1

    def scan(self, scan: int) -> list[Payload]:
        """The blocks of a scan, counted from 0."""
        time = self.start + timedelta(seconds=0.1 * (self.width + 1) * scan)
        firsts = range(0, self.width, _SAMPLES)
        words = identified(self.craft, SOUNDER_DOCUMENTATION, 1, False)
        self.document(words, SOUNDER, scan, 4, time)
        words.integers(43, self.width, len(firsts) + 1)
        words.integers(SOUNDER.space_count, SOUNDER_SPACE_COUNT)
        words.floats(3075, np.repeat([-SOUNDER_SPACE_COUNT * _VISIBLE_GAIN, _VISIBLE_GAIN, 0], 4))
        words.floats(3123, _ALBEDO_FACTOR)
        words.floats(3991, np.ravel(sounder_scaling(None)))
        words.close_partitions((1, 306), (307, 1718), (3005, 8040))
        payloads = [block_11(SOUNDER_DOCUMENTATION, words)]
        view = Documentation(SOUNDER, payloads[0].data, self.craft.version, True).navigator().view(time)
        line = self.north + 4 * scan
        for number, first in enumerate(firsts, 2):
            pixels = self.west + np.arange(first, min(first + _SAMPLES, self.width))
            words = identified(self.craft, SOUNDER_SCAN, number, first == firsts[-1], len(pixels))
            for sample, pixel in enumerate(pixels):
                # The aim point, then the four detectors around it.
                places = view.locate(line + np.array([1.5, 0, 1, 2, 3]), pixel + np.array([0, -2, 2, -2, 2]))
                words.put(31 + 544 * sample, to_bcd(time + timedelta(seconds=0.1 * (first + sample))))
                words.floats(535 + 544 * sample, np.nan_to_num(np.transpose(places).ravel(), nan=999_999))
            words.integers(6015, *range(line, line + 4), *pixels)
            counts = np.zeros((19, 4, _SAMPLES), ">u2")
            counts[:, :, : len(pixels)] = self.counts[:, 4 * scan : 4 * scan + 4, first : first + _SAMPLES]
            words.put(6369, counts.tobytes())
            payloads.append(block_11(SOUNDER_SCAN, words))
        return payloads
