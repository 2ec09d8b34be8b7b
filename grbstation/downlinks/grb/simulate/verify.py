"""Does a station's file hold what was sent?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from grbstation.downlinks.grb.simulate.images import checksum
from grbstation.downlinks.grb.simulate.payloads import Window
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.product import Dataset

_CHUNK_CACHE_BYTES = 32 << 20  # holds the chunks under a row of blocks


def differences(sent: Sent, folder: Path) -> Iterator[str]:
    """Every way in which the product, looked for anywhere under the folder, is not what was sent."""
    path = next(folder.rglob(sent.name), None)
    if path is None:
        yield "it was not received"
    elif isinstance(sent.content, bytes):
        if path.read_bytes() != sent.content:
            yield "its text differs"
    else:
        with h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES) as file:
            yield from _metadata_differences(sent.content, file)
            if sent.checksums:
                yield from _pixel_differences(sent.checksums, file)
            if sent.identity.instrument == "SUVI":
                yield from _fits_differences(file, path.with_suffix(".fits"))
            if sent.cut_from:
                yield from _cut_differences(file, next(folder.rglob(sent.cut_from[0]), None), sent.cut_from[1])


def _metadata_differences(dataset: Dataset, file: h5py.File) -> Iterator[str]:
    yield from _attribute_differences("", dataset.attributes, file)
    for name, variable in dataset.variables.items():
        if name not in file:
            yield f"{name} is missing"
            continue
        stored = file[name]
        yield from _attribute_differences(name, variable.attributes, stored)
        if stored.shape != tuple(dataset.dimensions[dimension] for dimension in variable.dimensions):
            yield f"{name} has the shape {stored.shape}"
        # What was sent as "n/a" must be fill.
        expected = (
            variable.attributes.get("_FillValue") if variable.data is None and not stored.shape else variable.data
        )
        if stored.dtype != variable.dtype or (expected is not None and not _same(stored[...], expected)):
            yield f"{name} differs in type or values"


def _attribute_differences(owner: str, attributes: dict[str, Any], stored: h5py.HLObject) -> Iterator[str]:
    for name, value in attributes.items():
        found = stored.attrs.get(name)
        if isinstance(value, str):
            same = (b"" if isinstance(found, h5py.Empty) else found) == value.encode()
        else:
            same = _same(found, value)
        if not same:
            yield f"{owner}:{name} is {found!r}, not {value!r}"


def _same(found: Any, expected: Any) -> bool:
    a, b = np.ravel(found), np.ravel(expected)
    return a.dtype == b.dtype and np.array_equal(a, b, equal_nan=a.dtype.kind == "f")


def _pixel_differences(checksums: list[tuple[Window, int]], file: h5py.File) -> Iterator[str]:
    pixels, flags = file["Rad" if "Rad" in file else "RAD"], file["DQF"]
    wrong = [window for window, sent in checksums if checksum(pixels[window.slices], flags[window.slices]) != sent]
    if wrong:
        first = f"row {wrong[0].row}, column {wrong[0].column}"
        yield f"pixels or flags differ in {len(wrong)} of {len(checksums)} fragments, the first at {first}"


def _fits_differences(file: h5py.File, path: Path) -> Iterator[str]:
    from astropy.io import fits

    if not path.exists():
        yield "it has no FITS file"
        return
    with fits.open(path, do_not_scale_image_data=True) as units:
        for unit, name in zip(units, ("RAD", "DQF"), strict=True):
            if not np.array_equal(unit.data, file[name][...]):
                yield f"{name} differs between the FITS and netCDF files"


def _cut_differences(file: h5py.File, full_disk_path: Path | None, window: Window) -> Iterator[str]:
    if full_disk_path is None:
        yield "the full disk that it is cut from was not received"
        return
    with h5py.File(full_disk_path, "r") as full_disk:
        for name in ("Rad", "DQF"):
            if not _same(file[name][...], full_disk[name][window.slices]):
                yield f"{name} is not the full disk's"
