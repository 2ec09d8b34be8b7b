"""An Imager frame, as Blocks 0 to 10 of each scan."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from grbstation.downlinks.gvar.blocks.header import BLOCK_0, LEAST_DATA_BYTES
from grbstation.downlinks.gvar.blocks.words import pack
from grbstation.downlinks.gvar.scans.calibration import (
    FACTORY_OFFSET_IN_BLOCK_0,
    IMAGER_SPACE_COUNT,
    infrared_channels,
    tables,
)
from grbstation.downlinks.gvar.scans.documentation import IMAGER
from grbstation.downlinks.gvar.simulate.blocks import SPS_ID, Payload, Spacecraft, Words
from grbstation.downlinks.gvar.simulate.scene import Scene, planck
from grbstation.downlinks.gvar.simulate.status import LONGITUDE_DEG, Frame

_CLEAR_K = {2: 301.0, 3: 252.0, 4: 297.0, 5: 295.0, 6: 272.0}
_LARGEST_SCENE = (1024, 2048)  # larger frames repeat it


def write_factory_coefficients(words: Words, craft: Spacecraft, offset: int = 0) -> None:
    published = tables()["imagers"][craft.number]
    gains = np.resize(published["gains"], 8)
    words.put(offset + 41, bytes([4, 2]) + (3068).to_bytes(2) * 2)
    words.floats(offset + 135, -IMAGER_SPACE_COUNT * gains)
    words.floats(offset + 167, gains)
    words.floats(offset + 231, published["albedo_factor"])
    scaling = np.array([tables()["imager_scaling"][channel] for channel in infrared_channels(craft.version)])
    for values, first, eighth in zip(scaling.T, (403, 459), (1815, 1823), strict=True):
        words.floats(offset + first, np.tile(values[:7], 2))
        if craft.version >= 3:
            words.floats(offset + eighth, np.tile(values[7], 2))


@dataclass(frozen=True)
class ImagerFrame(Frame):
    scans: int = 64
    width: int = 1400
    west: int = 14_101
    north: int = 9357

    @cached_property
    def counts(self) -> dict[int, np.ndarray]:
        """Each channel's image, or the part of it that a large frame repeats."""
        shape = min(8 * self.scans, _LARGEST_SCENE[0]), min(self.width, _LARGEST_SCENE[1])
        scene = Scene(shape, 28 / 16, self.seed, 0.1 * self.counter)
        published, channels = tables()["imagers"][self.craft.number], infrared_channels(self.craft.version)
        values = {1: IMAGER_SPACE_COUNT + scene.reflectance / published["albedo_factor"] / published["gains"][0]}
        for channel in sorted(set(channels)):
            lines = 8 // channels.count(channel)
            temperature = scene.temperature_k(_CLEAR_K[channel]).reshape(-1, lines, shape[1] // 4, 4).mean((1, 3))
            bias, gain = tables()["imager_scaling"][channel]
            values[channel] = bias + gain * planck(temperature, published[channel][0][0])
        random = np.random.default_rng([self.seed, self.counter])
        noisy = {channel: image + random.normal(0, 0.7, image.shape) for channel, image in values.items()}
        return {channel: np.clip(np.rint(image), 0, 1023).astype(np.uint16) for channel, image in noisy.items()}

    def scan(self, scan: int) -> list[Payload]:
        """Blocks 0 to 10 of a scan, counted from 0."""
        channels, flipped = infrared_channels(self.craft.version), self.craft.yaw_flipped
        infrared = []
        for slot, channel in enumerate(channels):
            lines, row = channels.count(channel), slot - channels.index(channel)
            detector = 1 + (slot ^ 1 if flipped and lines == 2 else slot)
            infrared.append(self._line(scan, channel, detector, scan * lines + row))
        visible = [self._line(scan, 1, 1 + ((3 - row if flipped else 4 + row) % 8), 8 * scan + row) for row in range(8)]
        groups = [infrared[:4], infrared[4:], *([line] for line in visible)]
        return [self._block_0(scan), *(_block(number, lines) for number, lines in enumerate(groups, 1))]

    def _line(self, scan: int, channel: int, detector: int, row: int) -> np.ndarray:
        image, pixels, status = self.counts[channel], self.width // (1 if channel == 1 else 4), self.status(scan)
        source = self.craft.number, SPS_ID, 1023 * (self.craft.side - 1), detector, channel
        documentation = *source, *divmod(scan + 1, 1024), status >> 8 & 63, status & 255, *divmod(pixels, 1024)
        return np.concatenate([documentation, [0] * 5, np.resize(image[row % len(image)], pixels)])

    def _block_0(self, scan: int) -> Payload:
        words = Words()
        words.put(1, bytes([self.craft.number, SPS_ID]))
        if self.craft.version < 3:
            write_factory_coefficients(words, self.craft, FACTORY_OFFSET_IN_BLOCK_0)
        period_s = 0.2 + np.degrees(self.width * 16e-6) / 20.02
        self.document(words, IMAGER, scan, 8, self.start + timedelta(seconds=scan * period_s))
        words.integers(165, 15_340, 7894, 987, 7894, 15_341)
        words.floats(175, np.array([0, LONGITUDE_DEG]))
        words.put(184, bytes([4 if self.craft.yaw_flipped else 5]))
        status = self.status(scan).to_bytes(2)
        for word in (249, 1623):
            words.put(word, status)
        for word in (193, 248, 1625):
            words.put(word, bytes([status[0] ^ status[1] ^ 0xFF]))
        words.integers(IMAGER.space_count, IMAGER_SPACE_COUNT)
        words.close_partitions((1, 278), (279, 1626), (1627, 2306), (2307, 5386), (5387, 6304), (6305, 8040))
        return Payload(BLOCK_0, 8, 3, bytes(words))


def _block(number: int, lines: list[np.ndarray]) -> Payload:
    """Lines padded alike, to a multiple of 16 bits and to the shortest block allowed."""
    least = -(-LEAST_DATA_BYTES * 8 // 10 // len(lines))
    length = -(-max(len(lines[0]), least) // 8) * 8
    words = np.zeros((len(lines), length), np.uint16)
    words[:, : len(lines[0])] = lines
    words[:, 11:13] = divmod(length, 1024)
    return Payload(number, 10, 4 if number <= 2 else 5, pack(words.ravel(), 10))
