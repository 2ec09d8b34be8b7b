"""netCDF-4 files, laid out in HDF5 as netCDF-C does it.

This uses h5py's low-level calls, for direct chunk writes and because the station writes about a file a second,
each with hundreds of attributes.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t

from grbstation.formats.sink import Sink
from grbstation.product import Attributes, Dataset, Raster, Variable
from grbstation.spool.fill import fill_value
from grbstation.spool.raster import DEFLATE_LEVEL, read_chunks

_ORDERED = h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED  # without it netCDF-C cannot open a file for appending
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.%10d"
_COMPRESS_FROM_BYTES = 4096  # below this a chunk index costs more than deflate saves
_CHUNK_BYTES = 1 << 20


def write_netcdf(dataset: Dataset, path: Path) -> None:
    """Write into an empty file. A failure of the disk comes out as OSError, with HDF5 unharmed."""
    with contextlib.closing(Sink(path)) as sink:
        write_content(dataset, sink, functools.partial(_write_data, sink=sink))
        sink.finish()


def write_content(dataset: Dataset, target: Sink | BinaryIO, write_data: Callable[[Any, Variable], None]) -> None:
    """`write_data` is given each variable, after its low-level HDF5 dataset."""
    with h5py.File(target, "w", libver=("v108", "v108"), track_order=True) as file:
        _write_root(h5py.h5g.open(file.id, b"/"), dataset, write_data)


def write_array(stored: Any, variable: Variable) -> None:
    if variable.data is not None and not isinstance(variable.data, Raster) and np.size(variable.data):
        dtype = np.dtype(variable.dtype)
        values = np.ascontiguousarray(variable.data, dtype).reshape(stored.shape)
        stored.write(h5s.ALL, h5s.ALL, values, mtype=_type(dtype))


def _write_root(root: Any, dataset: Dataset, write_data: Callable[[Any, Variable], None]) -> None:
    _write_attributes(root, dataset.attributes)
    numbers = {name: number for number, name in enumerate(dataset.dimensions)}
    scales, written = {}, []
    for name, length in dataset.dimensions.items():
        if name not in dataset.variables or dataset.variables[name].dimensions != (name,):
            scales[name] = _create(root, name, Variable((name,), np.dtype(">f4")), dataset)
            h5ds.set_scale(scales[name], (_BARE_DIMENSION % length).encode())
    for name, variable in dataset.variables.items():
        is_coordinate = variable.dimensions == (name,)
        stored_name = f"_nc4_non_coord_{name}" if name in numbers and not is_coordinate else name
        stored = _create(root, stored_name, variable, dataset)
        if is_coordinate:
            scales[name] = stored
            h5ds.set_scale(stored, name.encode())
        else:
            written.append((stored, variable))
        if variable.dimensions:
            _write_attributes(
                stored, {"_Netcdf4Coordinates": np.array([numbers[d] for d in variable.dimensions], "i4")}
            )
        _write_attributes(stored, variable.attributes)
        write_data(stored, variable)
    for name, scale in scales.items():
        number = h5a.create(scale, b"_Netcdf4Dimid", h5t.NATIVE_INT32, _space(()))
        number.write(np.array(numbers[name], np.int32))
    for stored, variable in written:
        for axis, name in enumerate(variable.dimensions):
            h5ds.attach_scale(stored, scales[name], axis)


def _create(root: Any, name: str, variable: Variable, dataset: Dataset) -> Any:
    dtype = np.dtype(variable.dtype)
    shape = tuple(int(dataset.dimensions[dimension]) for dimension in variable.dimensions)
    # To netCDF, a length of 0 means unlimited.
    growing = [d in dataset.unlimited or not dataset.dimensions[d] for d in variable.dimensions]
    large = math.prod(shape) * dtype.itemsize >= _COMPRESS_FROM_BYTES
    chunk_shape, default = _chunk_shape(shape, dtype.itemsize) if large or any(growing) else None, {}
    if isinstance(variable.data, Raster):
        large, chunk_shape = True, (*shape[:-2], *variable.data.chunk_shape)
        default = {"_FillValue": variable.data.fill_value}
    fill = np.array([fill_value(dtype, default | variable.attributes)]) if dtype.kind != "S" else None
    options = _options(chunk_shape, large, None if fill is None else (fill.dtype, fill.tobytes()))
    limits = tuple(h5s.UNLIMITED if grows else length for length, grows in zip(shape, growing, strict=True))
    space = h5s.create_simple(shape, limits) if any(growing) else _space(shape)
    return h5d.create(root, name.encode(), _type(dtype), space, dcpl=options)


@functools.lru_cache(maxsize=256)
def _options(chunk_shape: tuple[int, ...] | None, is_compressed: bool, fill: tuple[np.dtype, bytes] | None) -> Any:
    options = h5p.create(h5p.DATASET_CREATE)
    options.set_attr_creation_order(_ORDERED)
    options.set_obj_track_times(False)
    if chunk_shape:
        options.set_chunk(chunk_shape)
    if is_compressed:
        options.set_shuffle()
        options.set_deflate(DEFLATE_LEVEL)
    if fill:
        options.set_fill_value(np.frombuffer(fill[1], fill[0]).copy())
    return options


def _chunk_shape(shape: tuple[int, ...], item_bytes: int) -> tuple[int, ...]:
    chunk = [max(length, 1) for length in shape]
    while math.prod(chunk) * item_bytes > _CHUNK_BYTES:
        longest = chunk.index(max(chunk))
        chunk[longest] = -(-chunk[longest] // 2)
    return tuple(chunk)


def _write_data(stored: Any, variable: Variable, sink: Sink) -> None:
    if isinstance(variable.data, Raster):
        outer = (0,) * (len(variable.dimensions) - 2)
        for row, column, chunk in read_chunks(variable.data):
            stored.write_direct_chunk((*outer, row, column), chunk)
            sink.check()
    else:
        write_array(stored, variable)
        sink.check()


def _write_attributes(owner: Any, attributes: Attributes) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            values = np.array(value.encode(errors="replace") or b"\0")
        else:
            values = np.ascontiguousarray(value)
        kind = _type(values.dtype)
        h5a.create(owner, name.encode(), kind, _space(values.shape)).write(values, mtype=kind)


@functools.lru_cache(maxsize=1024)
def _type(dtype: np.dtype) -> Any:
    if dtype.kind != "S":
        return h5t.py_create(dtype)
    text = h5t.C_S1.copy()  # NC_CHAR
    text.set_size(dtype.itemsize)
    return text


@functools.lru_cache(maxsize=64)
def _space(shape: tuple[int, ...]) -> Any:
    return h5s.create_simple(shape) if shape else h5s.create(h5s.SCALAR)
