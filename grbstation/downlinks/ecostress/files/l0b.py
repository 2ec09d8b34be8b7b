"""L0B, which holds the packets' fields as arrays, as `data/l0b.yaml` lists them (section 3.5.1)."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np

from grbstation.downlinks.ecostress.files.granule import Rows, describe
from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.layouts import FLEX, STATUS, Layout
from grbstation.downlinks.ecostress.tables import INSTRUMENT, PIXELS_SHAPE, table

FILL = 0xFFFF
_PLANES, _DETECTORS, _BANDS = PIXELS_SHAPE


def pixel_rows(file: h5py.File) -> Rows:
    rows = Rows(file, "flex/bip", PIXELS_SHAPE, "<u2")
    describe(rows.dataset, "Pixels by packet, focal plane, detector and band", "DN")
    rows.dataset.attrs.update(_FillValue=np.uint16(FILL), wavelengths_um=INSTRUMENT["bands_um"])
    return rows


def pixels_of(packet: bytes, is_detector_first: bool) -> np.ndarray:
    """A packet's pixels, with their bytes in the order of /flex/bip."""
    pixels: np.ndarray = FLEX.read(packet, "Pixels")
    if is_detector_first:
        return pixels.view(f"V{2 * _BANDS}").reshape(_DETECTORS, _PLANES).T.copy().view("<u2")
    return pixels


def write_flex(file: h5py.File, headers: Iterable[list[bytes]], count: int) -> None:
    _write_columns(file, "flex", FLEX, headers, count)


def write_housekeeping(file: h5py.File, statuses: Iterable[list[bytes]], count: int) -> None:
    _write_columns(file, "status", STATUS, statuses, count)
    for name, entry in table("l0b")["empty"].items():
        _create(file, name, entry, (0, *entry["shape"]))


def _create(file: h5py.File, name: str, entry: dict[str, Any], shape: tuple[int, ...]) -> h5py.Dataset:
    return describe(file.create_dataset(name, shape, "<" + entry["type"]), entry["long_name"], entry.get("units"))


def _write_columns(file: h5py.File, part: str, layout: Layout, blocks: Iterable[list[bytes]], count: int) -> None:
    def read(packet: bytes, source: Any, order: str) -> Any:
        return (
            layout.read(packet, source, order) if isinstance(source, str) else [read(packet, s, order) for s in source]
        )

    blank, first = bytes(layouts.FLEX_BYTES), 0
    columns = [
        (_create(file, name, entry, (count, *np.shape(read(blank, entry["from"], "<")))), entry["from"])
        for name, entry in table("l0b")[part].items()
    ]
    for block in blocks:
        orders = ["<" if layout is FLEX else layouts.byte_order(packet) for packet in block]
        for dataset, source in columns:
            values = np.array([read(packet, source, order) for packet, order in zip(block, orders, strict=True)])
            # A signed field keeps its bits, where HDF5 would clip it to 0.
            dataset[first : first + len(block)] = values.astype(dataset.dtype)
        first += len(block)
