"""A synthetic Sun in extreme ultraviolet: active regions with loops, coronal holes, streamers and prominences."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from grbstation.downlinks.grb.simulate.texture import Texture, bump, ramp

SIDE_PIXELS = 1280
# How much of each feature a line shows: network, limb, corona, active regions, holes, prominences.
_MIXES = {
    94: (0.15, 0.8, 0.9, 16, 0.3, 0),
    131: (0.35, 1.2, 0.8, 12, 0.3, 0),
    171: (0.42, 1.6, 1.3, 9, 0.45, 0),
    195: (0.25, 1.5, 1.7, 10, 0.88, 0),
    284: (0.15, 1.2, 2.2, 20, 0.92, 0),
    304: (0.55, 0.2, 0.12, 4, 0.3, 1.3),
}
_ACTIVE_REGIONS = 9
_LOOPS_A_REGION = 70


class Sun:
    def __init__(self, radius_pixels: float, seed: int) -> None:
        rng = np.random.default_rng([seed, 2])
        smooth, rough = Texture(rng, 2.0), Texture(rng, 0.9)
        x = ((np.arange(SIDE_PIXELS) - (SIDE_PIXELS - 1) / 2) / radius_pixels).astype(np.float32)
        y = x[:, None]
        radius, around = np.hypot(x, y), np.arctan2(y, x) / (2 * np.pi)
        # Coordinates along the surface, so that features are foreshortened towards the limb.
        stretch = np.arcsin(np.minimum(radius, 1)) / radius
        broad = smooth(x * stretch / 6, y * stretch / 6)
        altitude = np.maximum(radius - 1, 0)
        poles = ramp(np.abs(y) / np.maximum(radius, 1) + 0.04 * broad, 0.8, 0.92)
        rays = 0.3 * smooth(around, altitude / 12) + 0.06 * rough(around, altitude / 60)

        self._disc = ramp(radius, 1.006, 0.996)
        self._network = 0.9 * rough(x * stretch / 4.5, y * stretch / 4.5) + 0.35 * broad
        self._limb = np.minimum(radius, 1) ** 14
        self._corona = np.exp(rays - altitude / (0.13 - 0.05 * poles))
        self._holes = np.maximum(poles, ramp(-broad - 0.15 * self._network, 1.1, 1.7) * self._disc)
        self._active = _active_regions(rng, radius_pixels)
        self._prominences = ramp(smooth(2 * around, altitude / 2) + 0.3 * rough(x, y) - 16 * altitude, 0.4, 1.6)

    def brightness(self, angstroms: int) -> np.ndarray:
        """The quiet Sun is 1. Row 0 is the south."""
        network, limb, corona, active, holes, prominences = _MIXES[angstroms]
        surface = np.exp(network * self._network) + limb * self._limb
        above = corona * self._corona + prominences * self._prominences
        quiet = (self._disc * surface + (1 - self._disc) * above) * (1 - holes * self._holes)
        return quiet + active * self._active * (1 + network * self._disc * np.tanh(self._network))


def _active_regions(rng: np.random.Generator, radius_pixels: float) -> np.ndarray:
    """Arcades of loops between two magnetic poles, in the belts either side of the equator."""
    loops = Image.new("L", (SIDE_PIXELS, SIDE_PIXELS))
    draw = ImageDraw.Draw(loops, "L")
    angle = np.linspace(0, np.pi, 40)[:, None]
    for region, longitude in enumerate(np.linspace(-1.5, 1.5, _ACTIVE_REGIONS) + rng.normal(0, 0.06, _ACTIVE_REGIONS)):
        latitude, size = (-1) ** region * rng.uniform(0.15, 0.45), rng.uniform(0.05, 0.12)
        up = np.array([np.cos(latitude) * np.sin(longitude), np.sin(latitude), np.cos(latitude) * np.cos(longitude)])
        axis = np.cross(up, [rng.normal(0, 0.5), 1, rng.normal(0, 0.8)])
        axis /= np.linalg.norm(axis)
        for reach in np.sort(rng.uniform(0.2, 1.5, _LOOPS_A_REGION) ** 2)[::-1]:
            lean = rng.uniform(-1.4, 1.4)
            outward = np.cos(lean) * up + np.sin(lean) * np.cross(up, axis)
            along = np.cos(angle) * (0.5 + 0.1 * reach + 0.6 * reach * np.sin(angle)) + rng.normal(0, 0.1)
            path = up + size * (along * axis + reach * np.sin(angle) * outward + rng.normal(0, 0.07, 3))
            level = int(rng.uniform(40, 255) * bump(reach, 1.3) + 10)
            draw.line((path[:, :2] * radius_pixels + SIDE_PIXELS / 2).ravel().tolist(), level, 2)
    weights = {1.4: 0.8, 6: 0.8, 22: 1.2}  # by the blur's radius in pixels
    glows = [np.asarray(loops.filter(ImageFilter.GaussianBlur(radius)), np.float32) for radius in weights]
    return np.tensordot(np.array([*weights.values()], np.float32) / 255, glows, 1)
