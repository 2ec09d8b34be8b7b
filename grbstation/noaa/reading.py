"""Reading a netCDF file that may be anybody's, a piece at a time."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

_PIECE_VALUES = 1 << 22
_MAX_VALUES = 1 << 30  # band 2's full disk has 471 million
# What netCDF keeps for itself among an object's attributes.
_INTERNAL = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_nc3_strict", "_IsNetcdf4"}
READ_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)  # h5py raises all of these for damage


def variables(file: h5py.File) -> dict[str, h5py.Dataset]:
    """A link to another file is not followed, and a dimension that has no values is no variable."""
    names = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
    found = {name: item for name in names if isinstance(item := file[name], h5py.Dataset)}
    if any(item.external or item.is_virtual or (item.size or 0) > _MAX_VALUES for item in found.values()):
        raise ValueError("a variable is kept in another file, or is larger than any of NOAA's")
    return {
        name: item
        for name, item in found.items()
        if not str(text_of(item.attrs.get("NAME", ""))).startswith("This is a netCDF dimension")
    }


def attributes(item: h5py.HLObject) -> dict[str, Any]:
    names = (name for name in item.attrs if name not in _INTERNAL and not name.startswith("_Netcdf4"))
    return {name: text_of(item.attrs[name]) for name in names}


def text_of(value: Any) -> Any:
    """Text as a str, however it was stored; numbers as they are."""
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray) and value.dtype.kind in "SO" and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def pieces(variable: h5py.Dataset) -> Iterator[tuple[slice, ...]]:
    """Of bounded size, and made of whole chunks, so that each is inflated once."""
    if not variable.size:
        return
    steps = list(variable.chunks or (1,) * variable.ndim)
    for axis in reversed(range(variable.ndim)):
        steps[axis] = min(variable.shape[axis], steps[axis] * max(1, _PIECE_VALUES // math.prod(steps)))
    starts = (range(0, length, step) for length, step in zip(variable.shape, steps, strict=True))
    for corner in itertools.product(*starts):
        yield tuple(slice(at, at + step) for at, step in zip(corner, steps, strict=True))
