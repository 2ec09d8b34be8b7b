"""SUVI's images of the Sun (guide, section 7.3)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.simulate.images import Fragment, ImageSender, Tally, cut_blocks
from grbstation.downlinks.grb.simulate.payloads import Compression, Window, j2000_seconds
from grbstation.downlinks.grb.simulate.satellite import ASTRONOMICAL_UNIT_M, Satellite, SunPosition
from grbstation.downlinks.grb.simulate.sending import Step, describe_sent, metadata_steps
from grbstation.downlinks.grb.simulate.sun import SIDE_PIXELS, Sun
from grbstation.downlinks.grb.simulate.templates import assign, describe, template
from grbstation.product import Identity

SENT_APART = ("RAD", "DQF")

_PIXEL_ARCSEC = 2.5
_PIXEL_SR = np.radians(_PIXEL_ARCSEC / 3600) ** 2
_QUIET_SUN_COUNTS = 40
_SPIKES = 60  # particle hits, flagged 4


@dataclass(frozen=True)
class Line:
    angstroms: int
    objective: str
    quiet_radiance: float  # W m-2 sr-1


LINES = {
    "SUVI-L1b-Fe093": Line(94, "Fe_XVIII_93.9A", 0.05),
    "SUVI-L1b-Fe131": Line(131, "Fe_VIII_131.2A", 0.1),
    "SUVI-L1b-Fe171": Line(171, "Fe_IX_171.1A", 1.0),
    "SUVI-L1b-Fe195": Line(195, "Fe_XII_195.1A", 1.0),
    "SUVI-L1b-Fe284": Line(284, "Fe_XV_284.2A", 0.6),
    "SUVI-L1b-He303": Line(304, "He_II_303.8A", 4.0),
}


def solar_radius_pixels(position: SunPosition) -> float:
    return 959.63 / position.distance_au / _PIXEL_ARCSEC


def suvi_fragments(
    line: Line, sun: Sun, rng: np.random.Generator, compression: Compression
) -> Iterator[tuple[Window, Fragment]]:
    """The pixels are signed, and go below zero in the dark corners."""
    brightness = _QUIET_SUN_COUNTS * sun.brightness(line.angstroms)
    counts = np.rint(brightness + 0.5 * rng.standard_normal(brightness.shape, np.float32)).astype(np.int16)
    flags = np.zeros(counts.shape, np.uint8)
    flags.flat[rng.integers(flags.size, size=_SPIKES)] = 4
    for _, block in cut_blocks((SIDE_PIXELS, SIDE_PIXELS), fineness=1.28):
        yield block, Fragment.encode(counts[block.slices], flags[block.slices], compression)


def suvi_steps(
    identity: Identity, satellite: Satellite, fragments: dict[Window, Fragment], compression: Compression
) -> Iterator[Step]:
    line, dataset = LINES[identity.product], template("suvi", identity, satellite)
    scale = line.quiet_radiance / _QUIET_SUN_COUNTS
    describe(dataset.variables["RAD"], scale_factor=scale, add_offset=0, valid_range=[-32_767, 32_767])
    sent = describe_sent(identity, dataset)
    sender = ImageSender(sent, fragments.__getitem__)
    for count, block in enumerate(fragments, start=1):
        yield from sender.send(count / len(fragments), block)
    assign(dataset, _observation(identity, satellite, line) | _statistics(sender.tally, scale))
    yield from metadata_steps(sent, SENT_APART, compression)


def _observation(identity: Identity, satellite: Satellite, line: Line) -> dict[str, object]:
    position, start_s = SunPosition.at(identity.start), j2000_seconds(identity.start)
    metal, wheel = ("zirconium", 3) if line.angstroms < 171 else ("aluminum", 2)
    same = {
        "CRPIX1 CRPIX2": (SIDE_PIXELS + 1) / 2,
        "PC1_1 PC2_2 CMD_EXP EXPTIME CCD_READ CONT_FLG": 1,
        "PC1_2 PC2_1 CROTA CSYER1 CSYER2 HGLN_OBS HEEY_OBS HEEZ_OBS YAW_FLIP ECLIPSE CONTAMIN PCTL0ERR": 0,
        "SOLAR_B0 HGLT_OBS": position.pole_tilt_deg,
        "DSUN_OBS HEEX_OBS": position.distance_au * ASTRONOMICAL_UNIT_M,
        "CCD_TMP1 CCD_TMP2": -60,
        "DATE-BKE": start_s - 100 * 86_400,
        " ".join(f"DATE-DF{frame}" for frame in "M0123456789"): start_s - 3600,
    }
    return {
        **{name: value for names, value in same.items() for name in names.split()},
        **dict(zip(("OBSGEO-X", "OBSGEO-Y", "OBSGEO-Z"), satellite.position_m, strict=True)),
        "IMSENUMB": int(start_s) // 10,
        "DATE-OBS": start_s,
        "DATE-END": j2000_seconds(identity.end),
        "RSUN": solar_radius_pixels(position),
        "DIAM_SUN": 2 * solar_radius_pixels(position),
        "SCI_OBJ": f"{line.objective}_long_exposure",
        "WAVELNTH": line.angstroms,
        "PHOT_ENG": 1.986e-15 / line.angstroms,
        "APSELPOS": list(LINES.values()).index(line),
        "FILTER1": f"thin_{metal}",
        "FILTPOS1": wheel,
        "FILTER2": "open",
        "FILTPOS2": 2,
        "NDFRAMES": 10,
        "EFF_AREA": 3e-4,
        "INSTRESP": 0.1,
        "CCD_BIAS": 500,
        "DER_SNR": 3,
        "SAT_THR": 800 * line.quiet_radiance,
    }


def _statistics(tally: Tally, scale: float) -> dict[str, object]:
    return {
        **dict(zip(("IMG_MIN", "IMG_MAX", "IMG_MEAN", "IMG_SDEV"), tally.physical(scale, 0), strict=True)),
        **dict(zip(("GOOD_PIX", "FIX_PIX", "SAT_PIX", "MISS_PIX"), tally.flags[:4], strict=True)),
        "IMGTIR": tally.total * scale,
        "IMGTII": tally.total * scale * _PIXEL_SR,
    }
