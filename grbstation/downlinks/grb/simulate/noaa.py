"""NOAA's own netCDF files, sent as they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from grbstation.downlinks.grb.naming import EPOCH, parse_name
from grbstation.downlinks.grb.simulate import abi, suvi
from grbstation.downlinks.grb.simulate.bands import BANDS
from grbstation.downlinks.grb.simulate.images import FLAG_FILL, Fragment, ImageSender, cut_blocks
from grbstation.downlinks.grb.simulate.ncml import TYPES
from grbstation.downlinks.grb.simulate.payloads import Compression, Window
from grbstation.downlinks.grb.simulate.records import lightning_steps, report_steps
from grbstation.downlinks.grb.simulate.sending import Step, describe_sent, metadata_steps, product_type
from grbstation.downlinks.grb.tables.apids import MAX_IMAGE_SIDE
from grbstation.errors import StationError
from grbstation.product import Dataset, Identity, Variable

MAX_VALUE_BYTES = 64 << 20  # of a file without its image; NOAA's have a few megabytes at most

_SENT_APART = {"abi": abi.SENT_APART, "suvi": suvi.SENT_APART}
_IMAGES = ("Rad", "RAD", "DQF")


class NoaaFile:
    """Checked when it is opened, and read again as it is sent, so that any number can wait in little memory."""

    def __init__(self, path: Path, compression: Compression = Compression.JPEG2000) -> None:
        self._path, self._compression = path, compression
        path.open("rb").close()  # for the usual message if it is missing
        with self._opened() as file:
            self.identity = _identify(_read(file))
        next(iter(self))

    def __iter__(self) -> Iterator[Step]:
        kind = product_type(self.identity).kind
        with self._opened() as file:
            dataset = _read(file)
            if kind in _SENT_APART:
                yield from self._image_steps(file, dataset, _SENT_APART[kind])
            else:
                steps = lightning_steps if kind == "lightning" else report_steps
                yield from steps(self.identity, dataset, self._compression)

    @contextmanager
    def _opened(self) -> Iterator[h5netcdf.File]:
        try:
            # h5netcdf prints a traceback of its own if it is the first to find the root group damaged.
            with h5py.File(self._path, "r") as probe:
                probe.attrs.get("_nc3_strict")
            with h5netcdf.File(self._path, "r") as file:
                yield file
        except (OSError, RuntimeError, KeyError, ValueError, TypeError, IndexError, AttributeError) as error:
            cause = f"it is damaged, or is not one of NOAA's GRB products in netCDF ({error})"
            raise StationError(f"cannot send {self._path}: {cause}") from None

    def _image_steps(self, file: h5netcdf.File, dataset: Dataset, sent_apart: tuple[str, ...]) -> Iterator[Step]:
        pixels, flags = file[sent_apart[0]], file["DQF"]
        if pixels.dtype.itemsize != 2 or flags.dtype.itemsize != 1 or pixels.shape != flags.shape:
            raise ValueError("its image is not 16-bit pixels with 8-bit flags")
        if max(pixels.shape) > MAX_IMAGE_SIDE:
            raise ValueError(f"its image is more than {MAX_IMAGE_SIDE} pixels a side")

        def fragment(window: Window) -> Fragment:
            return Fragment.encode(pixels[window.slices], flags[window.slices], self._compression)

        sent = describe_sent(self.identity, dataset)
        sender, full_disk = ImageSender(sent, fragment), self.identity.sector == "F"
        fineness = BANDS[self.identity.band].fineness if self.identity.band else 1
        for share, block in cut_blocks(pixels.shape, fineness, full_disk):
            in_space = full_disk and (flags[block.slices].view(np.uint8) == FLAG_FILL).all()
            if not in_space:
                yield from sender.send(share, block)
        # A crop of a larger image is not numbered from 0, so its x and y have to be sent.
        cropped = [
            name for name in sent_apart[2:] if np.any(dataset.variables[name].data != np.arange(len(file[name])))
        ]
        yield from metadata_steps(sent, set(sent_apart) - set(cropped), self._compression)


def _read(file: h5netcdf.File) -> Dataset:
    dataset = Dataset(
        dimensions={name: dimension.size for name, dimension in file.dimensions.items()},
        unlimited=frozenset(name for name, dimension in file.dimensions.items() if dimension.isunlimited()),
        attributes=_attributes(file),
    )
    room_bytes = MAX_VALUE_BYTES
    for name, stored in file.variables.items():
        dtype = np.dtype(stored.dtype).newbyteorder("=")
        if dtype not in TYPES.values():
            raise ValueError(f"GRB cannot carry the type of {name}")
        variable = dataset.variables[name] = Variable(stored.dimensions, dtype, _attributes(stored))
        if name not in _IMAGES or "report_number" in stored.dimensions:
            room_bytes -= np.prod(stored.shape, dtype=float) * dtype.itemsize
            if room_bytes < 0:
                raise ValueError(f"it holds more than {MAX_VALUE_BYTES >> 20} MiB of values")
            variable.data = np.asarray(stored[...], dtype)
    return dataset


def _attributes(owner: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, h5py.Empty):
            return ""
        if isinstance(value, list):
            return " ".join(map(plain, value))
        if isinstance(value, str):  # h5netcdf escapes what is not ASCII
            value = value.encode(errors="surrogateescape")
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    return {name: plain(value) for name, value in owner.attrs.items()}


def _identify(dataset: Dataset) -> Identity:
    identity = parse_name(dataset.attributes.get("dataset_name", ""))
    if identity is None:
        raise ValueError("its dataset_name is missing or is not NOAA's")
    if product_type(identity).kind == "abi_cut":
        raise ValueError("mode 4's CONUS is not broadcast: a station cuts it from the full disk")
    # Names give the time to a tenth of a second only.
    for name in ("time_bounds", "product_time", "DATE-OBS"):
        if name in dataset.variables:
            start_s = float(np.ravel(np.asarray(dataset.variables[name].data))[0])
            if abs(start_s - (identity.start - EPOCH).total_seconds()) < 1:
                return replace(identity, start=EPOCH + timedelta(seconds=start_s))
    return identity
