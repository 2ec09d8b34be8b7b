"""A picture of each scene of an L0B file: the counts at 10.5 µm, with no calibration and no map."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from grbstation import drawing
from grbstation.downlinks.ecostress import tables
from grbstation.downlinks.ecostress.files import naming
from grbstation.downlinks.ecostress.files.granule import SIMULATED
from grbstation.downlinks.ecostress.files.l0b import FILL
from grbstation.downlinks.ecostress.scans import Scan, Science, usual_encoder
from grbstation.downlinks.ecostress.times import to_utc
from grbstation.product import Identity

_BAND_UM = 10.5
_BAND = tables.INSTRUMENT["bands_um"].index(_BAND_UM)
# A pixel is 38 m along the track and 69 m across it, so these keep the ground's shape.
_DETECTOR_STEP, _PLANE_STEP = 8, 4
_STRIP_SHAPE = tables.PIXELS_SHAPE[1] // _DETECTOR_STEP, tables.VIEWS["earth"]["planes"] // _PLANE_STEP
_PACKETS_A_SCAN = tables.PLANES_A_SCAN // tables.PLANES + 2


def render(path: Path, identity: Identity) -> list[Path]:
    if not identity.product.endswith(naming.L0B):
        return []
    pictures = []
    # Without a cache of chunks, and with whole ones asked for, HDF5 reads straight into the array.
    with h5py.File(path, "r", locking=False, rdcc_nbytes=0) as file:
        science, pixels = Science(file), file["flex/bip"]
        for number, scans in enumerate(science.scenes(), start=1):
            counts = np.concatenate([_strip(science, pixels, scan) for scan in scans])
            scale = drawing.stretched("counts", counts[::3, ::3])
            scene = replace(identity, start=to_utc(scans[0].time_s()))
            title = drawing.plain(f"ECOSTRESS {_BAND_UM} µm, uncalibrated, scene {number}")
            page = drawing.captioned(scale.paint(counts), title, scene, scale, SIMULATED in file.attrs)
            pictures.append(drawing.publish(page, path.with_suffix(f".scene{number:03}.png")))
    return pictures


def _strip(science: Science, pixels: h5py.Dataset, scan: Scan) -> np.ndarray:
    """Each plane is placed by its encoder, so a lost packet leaves a hole and shifts nothing."""
    strip = np.full(_STRIP_SHAPE, np.nan, np.float32)
    earth, first = scan.starts.get("earth"), scan.first.packet
    origin = earth.encoder if earth else usual_encoder("earth", scan.first.side)
    planes = np.rint(
        (science.encoders(first, first + _PACKETS_A_SCAN) - origin) * tables.COUNT_S / tables.PLANE_S
    ).astype(int)
    for packet, columns in enumerate(planes // _PLANE_STEP, first):
        wanted = (columns >= 0) & (columns < _STRIP_SHAPE[1])
        if wanted.any() and abs(science.starts_s[packet] - scan.time_s()) < tables.SCAN_S:
            strip[:, columns[wanted]] = pixels[packet][:, ::_DETECTOR_STEP, _BAND][wanted].T
    strip[strip == FILL] = np.nan
    return strip
