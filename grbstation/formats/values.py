"""Physical values from the variables of a netCDF file, opened with h5py."""

from pathlib import Path

import h5py
import numpy as np

# What h5py and numpy raise for a file that is damaged, or is not what its name says.
READ_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, IndexError, AttributeError)


def open_file(path: Path) -> h5py.File:
    """For reading each chunk once, so that a cache would only cost memory."""
    return h5py.File(path, "r", rdcc_nbytes=0, locking=False)


def is_simulated(file: h5py.File) -> bool:
    """By NOAA's own attribute, which the simulators set in what they make up."""
    source = np.ravel(file.attrs.get("production_data_source", ""))[0]
    return (source.decode(errors="replace") if isinstance(source, bytes) else str(source)).lower() == "simulated"


def number(owner: h5py.HLObject, name: str, default: float | None = None) -> float:
    """A numeric attribute, which netCDF stores as an array of one."""
    return float(np.ravel(owner.attrs[name] if default is None else owner.attrs.get(name, default))[0])


class Packing:
    """How a variable's stored numbers stand for physical values."""

    def __init__(self, variable: h5py.Dataset) -> None:
        self._unsigned = variable.attrs.get("_Unsigned") in (b"true", "true")
        self._scale, self._offset = number(variable, "scale_factor", 1), number(variable, "add_offset", 0)
        self._fill = number(variable, "_FillValue", np.nan)

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        unsigned = self._unsigned and packed.dtype.kind == "i"
        counts = packed.view(packed.dtype.str.replace("i", "u")) if unsigned else packed
        values: np.ndarray = counts.astype(np.float64 if packed.itemsize > 2 else np.float32)
        values *= self._scale
        values += self._offset
        return np.where(packed == self._fill, np.nan, values)


def unpack(variable: h5py.Dataset, packed: np.ndarray | None = None) -> np.ndarray:
    """The physical values of a variable, or of the part of it given, with NaN for fill."""
    return Packing(variable).unpack(np.asarray(variable[()] if packed is None else packed))


def scalar(file: h5py.File, name: str) -> float:
    """A variable's one value; NaN if it is fill or missing."""
    return float(unpack(file[name]).flat[0]) if name in file and file[name].size else np.nan
