"""L0A_FLEX and L0A_HK, which hold packets as they came (sections 3.3.1 and 3.3.2)."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from grbstation.downlinks.ecostress.files.granule import Rows, describe
from grbstation.downlinks.ecostress.files.shelf import Shelf
from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.layouts import FLEX_BYTES, HOUSEKEEPING, HOUSEKEEPING_SIZES
from grbstation.errors import StationError
from grbstation.formats.values import READ_ERRORS

_FLEX_PACKETS, _HK_PACKETS, _HK_LENGTHS = "flex/Packet", "hk/Packet", "hk/LENGTH"
_FSW_TIME = "Flight software time when the packet was recorded", "GPS seconds"
# One packet may have megabytes, and the array is rectangular. Chunks that are never written take no room.
_HK_CHUNK = (64, 4096)
_FLEX_ROWS_AT_ONCE = 4
_MAX_ROWS = 1 << 24


def flex_rows(file: h5py.File) -> Rows:
    rows = Rows(file, _FLEX_PACKETS, (FLEX_BYTES,), "u1")
    describe(rows.dataset, "Raw FLEX packets", "bits")
    return rows


def write_flex_times(file: h5py.File, times_s: np.ndarray) -> None:
    describe(file.create_dataset("flex/FSW_TIME", data=times_s), *_FSW_TIME)


def write_housekeeping(file: h5py.File, shelf: Shelf, times_s: np.ndarray, order: np.ndarray) -> None:
    lengths = shelf.sizes()[order].astype("<u4")
    shape = len(lengths), int(lengths.max())
    usual = min(shape[1], _HK_CHUNK[1])
    packets = file.create_dataset(
        _HK_PACKETS,
        shape,
        "u1",
        maxshape=(None, shape[1]),
        chunks=(_HK_CHUNK[0], usual),
        compression="gzip",
        compression_opts=1,
    )
    types: list[int] = []
    for block in shelf.blocks(order):
        first = len(types)
        starts = b"".join(packet[:usual].ljust(usual, b"\0") for packet in block)
        packets[first : first + len(block), :usual] = np.frombuffer(starts, "u1").reshape(-1, usual)
        for row, packet in enumerate(block, first):
            if len(packet) > usual:
                packets[row, usual : len(packet)] = np.frombuffer(packet, "u1")[usual:]
            types.append(HOUSEKEEPING.read(packet, "ProductType"))
    describe(packets, "Raw housekeeping packets, padded with zeros", "bits")
    describe(file.create_dataset("hk/FSW_TIME", data=times_s[order]), *_FSW_TIME)
    describe(file.create_dataset(_HK_LENGTHS, data=lengths), "Valid bytes in each row of Packet")
    describe(file.create_dataset("hk/Type", data=np.array(types, "u1")), "ProductType of each row of Packet")


def unpack(path: Path) -> Iterator[bytes] | None:
    """The packets of an L0A file, end to end."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "flex/bip" in file:
                raise StationError("it is an L0B file, which holds no packets: replay the L0A files, or `inspect` it")
            is_l0a = _FLEX_PACKETS in file or _HK_PACKETS in file
            _check(file)
    except READ_ERRORS as error:
        raise StationError(f"it is an HDF5 file that cannot be read: {error}") from None
    return _packets(path) if is_l0a else None


def _check(file: h5py.File) -> None:
    for name, widths in ((_FLEX_PACKETS, [FLEX_BYTES, layouts.RECORDED_BYTES]), (_HK_PACKETS, HOUSEKEEPING_SIZES)):
        if (packets := file.get(name)) is None:
            continue
        if packets.dtype != np.uint8 or packets.ndim != 2 or (len(packets) and packets.shape[1] not in widths):
            raise StationError(f"its /{name} is not an array of packets: it is {packets.dtype} of {packets.shape}")
        if len(packets) > _MAX_ROWS:
            raise StationError(f"its /{name} is past the limit of {_MAX_ROWS:,} packets")
        if packets.chunks and packets.id.get_num_chunks() * packets.chunks[0] < len(packets):
            raise StationError(f"its /{name} has rows that were never written")
        if name == _HK_PACKETS and (_HK_LENGTHS not in file or file[_HK_LENGTHS].shape != (len(packets),)):
            raise StationError(f"it lacks a /{_HK_LENGTHS} for each packet")


def _packets(path: Path) -> Iterator[bytes]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            flex = file.get(_FLEX_PACKETS, ())
            for first in range(0, len(flex), _FLEX_ROWS_AT_ONCE):
                yield flex[first : first + _FLEX_ROWS_AT_ONCE].tobytes()
            if (packets := file.get(_HK_PACKETS)) is not None:
                for row, length in enumerate(file[_HK_LENGTHS][()]):
                    yield packets[row, :length].tobytes()
    except READ_ERRORS as error:
        raise StationError(f"it is damaged: {error}") from None
