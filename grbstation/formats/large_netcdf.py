"""A large image's netCDF file, made around its counts where they lie in the spool.

Sixteen full disks end together, and are 1 GB. Their whole chunks are already on the disk, so only the rest is written:

    the netCDF metadata | the whole chunks of the counts, as spooled | all other chunks, and the trees that list them

The whole chunks are never touched, so the spool's entry stays good whenever this is cut short.
"""

import contextlib
import io
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from grbstation.formats import hdf5_index
from grbstation.formats.netcdf import write_array, write_content
from grbstation.product import Dataset, Raster, Variable
from grbstation.spool.links import link
from grbstation.spool.log import ROOM_BYTES
from grbstation.spool.raster import DamagedChunkError, intact_chunks, read_chunks

MIN_BODY_BYTES = 4 << 20  # a smaller file is soon copied, and the unused room would show in its size
_BUFFER_BYTES = 1 << 20
_AT_ONCE_BYTES = 8 << 20  # a full disk's quality flags are thousands of tiny chunks
_STAND_IN = b"\0"
_LETTING_GO_S = 0.2  # a worker drops its own name for the file just after it commits


class _Tree(NamedTuple):
    variable: Variable
    raster: Raster
    root_at: int


def write_around(dataset: Dataset, path: Path, is_sound: bool, is_final: bool) -> bool:
    """Make the file under a new name; or say False, and make nothing, if the dataset is not of this kind.

    The spool's file is taken over only if it is known to be sound, and if the product is final, so that no worker will
    add to it. Otherwise it is checked and copied, which gives the same bytes. A second try is never sound: a failed
    sync may have left pages that look written.
    """
    rasters = [v.data for v in dataset.variables.values() if isinstance(v.data, Raster)]
    body = next((raster for raster in rasters if raster.aside), None)
    if body is None or body.index[body.index[:, 2] > 0, 3].sum() < MIN_BODY_BYTES or not (made := _make_head(dataset)):
        return False
    (head, trees), end = made, int((body.index[:, 2] + body.index[:, 3])[body.index[:, 2] > 0].max())
    is_own = is_sound and is_final and body.path.stat().st_size >= end and _take_over(body.path, path)
    if not is_own:
        if not intact_chunks(body).all():
            raise DamagedChunkError(f"chunks of {body.path.name} are damaged in the spool")
        _copy(body.path, path, end)
    with path.open("r+b", _BUFFER_BYTES) as file:
        file.seek(end)
        for tree in trees:
            root = _write_tail(file, tree, tree.raster is body, is_own)
            head[tree.root_at : tree.root_at + len(root)] = root
        hdf5_index.set_end(head, file.truncate())
        file.seek(0)
        file.write(head.ljust(ROOM_BYTES, b"\0"))
    return True


def _make_head(dataset: Dataset) -> tuple[bytearray, list[_Tree]] | None:
    """The file with one stand-in chunk in each raster, so that HDF5 makes the root of its tree."""
    stand_ins: list[tuple[Variable, Raster, int]] = []

    def write_data(stored: Any, variable: Variable) -> None:
        write_array(stored, variable)
        if isinstance(variable.data, Raster) and len(variable.data.index):
            stored.write_direct_chunk((0,) * len(variable.dimensions), _STAND_IN)
            stand_ins.append((variable, variable.data, stored.get_chunk_info(0).byte_offset))

    write_content(dataset, image := io.BytesIO(), write_data)
    head, trees = bytearray(image.getbuffer()), []
    for variable, raster, address in stand_ins:
        if (root_at := hdf5_index.find_root(head, len(variable.dimensions), len(_STAND_IN), address)) is None:
            return None
        trees.append(_Tree(variable, raster, root_at))
    return (head, trees) if len(head) <= ROOM_BYTES and hdf5_index.set_end(head, len(head)) else None


def _write_tail(file: BinaryIO, tree: _Tree, is_body: bool, is_sound: bool) -> bytes:
    """Write the raster's chunks that the file lacks, and its tree. Return the root."""
    raster, outer = tree.raster, len(tree.variable.dimensions) - 2
    addresses, sizes = raster.index[:, 2].copy(), raster.index[:, 3]
    lacking = (addresses < 0) | (not is_body)
    addresses[lacking] = file.tell() + np.cumsum(sizes[lacking]) - sizes[lacking]
    if is_sound and not raster.aside and raster.path.stat().st_size <= _AT_ONCE_BYTES:
        spooled = memoryview(raster.path.read_bytes())
        if len(spooled) < (raster.index[:, 2] + sizes).max():
            raise DamagedChunkError(f"{raster.path.name} is cut short in the spool")
        file.writelines(spooled[offset : offset + size] for offset, size in raster.index[:, 2:].tolist())
    else:
        file.writelines(chunk for _, _, chunk in read_chunks(replace(raster, index=raster.index[lacking])))
    corners, chunk_shape = np.pad(raster.index[:, :2], ((0, 0), (outer, 0))), (1,) * outer + raster.chunk_shape
    item_bytes = np.dtype(tree.variable.dtype).itemsize
    root, nodes = hdf5_index.chunk_tree(corners, sizes, addresses, chunk_shape, item_bytes, file.tell())
    file.write(nodes)
    return root


def _take_over(source: Path, path: Path) -> bool:
    """Not while it has another name: a worker's, or that of a file which is already published."""
    path.touch()  # to see what its folder gives a new file
    is_alike = not source.is_symlink() and _access(source) == _access(path)
    path.unlink()
    if not is_alike:
        return False
    deadline = time.monotonic() + _LETTING_GO_S
    while source.stat().st_nlink > 1:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.002)
    return link(source, path)


def _access(path: Path) -> tuple[int, int, bytes]:
    """Its group, mode and access control list."""
    status, listed = path.stat(), b""
    with contextlib.suppress(OSError, AttributeError):
        listed = os.getxattr(path, "system.posix_acl_access")
    return status.st_gid, status.st_mode, listed


def _copy(source: Path, path: Path, size: int) -> None:
    with source.open("rb", buffering=0) as old, path.open("xb") as new:
        while size and (part := old.read(min(size, _BUFFER_BYTES))):
            size -= new.write(part)
