"""Classic netCDF and netCDF-4, gzipped or not, behind one face. Names are matched without regard to case."""

import gzip
import math
import tempfile
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from grbstation.errors import StationError
from grbstation.formats.values import READ_ERRORS

MAX_FILE_BYTES = 500_000_000
MAX_VALUES = 30_000_000  # an orbit of Level 1B radiances has 5 million
_GZIP, _CLASSIC, _HDF5 = b"\x1f\x8b", b"CDF", b"\x89HDF"
_TOO_LARGE = f"it holds more than the limit of {MAX_FILE_BYTES // 1_000_000} MB"


class Unreadable(StationError):
    pass


class Container:
    def __init__(self, attributes: Mapping[str, Any], variables: Mapping[str, Any]) -> None:
        self._attributes = {name.upper(): attributes[name] for name in attributes}
        self._variables = {name.upper(): variables[name] for name in variables}

    def text(self, name: str) -> str | None:
        """An attribute. Numbers are often stored as text, so all are given so."""
        values = np.ravel(self._attributes.get(name, ()))
        if not values.size:
            return None
        return (values[0].decode("latin-1") if isinstance(values[0], bytes) else str(values[0]))[:300].strip("\0 \t\n")

    def number(self, name: str) -> float | None:
        try:
            value = float(self.text(name) or "")
        except ValueError:
            return None
        return value if math.isfinite(value) else None

    def names(self) -> list[str]:
        return list(self._variables)

    def values(self, name: str) -> np.ndarray:
        """A variable, with NaN for fill."""
        variable = self._variables[name]
        if math.prod(variable.shape) > MAX_VALUES:
            raise Unreadable(f"{name} has more than the limit of {MAX_VALUES:,} values")
        is_hdf5 = isinstance(variable, h5py.Dataset)
        with np.errstate(invalid="ignore"):
            values = np.array(variable[()] if is_hdf5 else variable.data, np.float64, ndmin=1)
        fill = (variable.attrs if is_hdf5 else variable._attributes).get("_FillValue")
        values[~np.isfinite(values) | np.isin(values, np.ravel(fill) if fill is not None else [])] = np.nan
        return values


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((_CLASSIC, _HDF5))


@contextmanager
def opened(path: Path) -> Iterator[Container]:
    """What goes wrong with the file, also while it is being read, is raised as Unreadable."""
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if file.read(2) == _GZIP:
                file = stack.enter_context(_unpacked(path))
            if file.seek(0, 2) > MAX_FILE_BYTES:
                raise Unreadable(_TOO_LARGE)
            file.seek(0)
            start = file.read(4)
            file.seek(0)
            if start == _HDF5:
                hdf5 = stack.enter_context(h5py.File(file))
                # A link may lead into another file.
                own = (name for name in hdf5 if isinstance(hdf5.get(name, getlink=True), h5py.HardLink))
                yield Container(hdf5.attrs, {name: hdf5[name] for name in own})
            elif start.startswith(_CLASSIC):
                from scipy.io import netcdf_file

                with warnings.catch_warnings(action="ignore"):
                    classic = netcdf_file(file, mmap=False)
                yield Container(classic._attributes, classic.variables)
            else:
                raise Unreadable("it is not netCDF" if start else "it is empty")
    except (*READ_ERRORS, EOFError, zlib.error, MemoryError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({str(error)[:120]})"
        raise Unreadable(cause) from None


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy, gzip.open(path) as packed:
        while chunk := packed.read(1 << 20):
            if not (copy.tell() or chunk.startswith((_CLASSIC, _HDF5))):
                raise Unreadable("it is not netCDF")
            if copy.tell() > MAX_FILE_BYTES:
                raise Unreadable(_TOO_LARGE)
            copy.write(chunk)
        yield copy
