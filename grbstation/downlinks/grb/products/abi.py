"""What only ABI images have: a place on the fixed grid, block-level metadata, and mode 4's CONUS."""

import numpy as np

from grbstation.downlinks.grb import naming
from grbstation.downlinks.grb.metadata.datasets import declare
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.headers import open_generic
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.downlinks.grb.products import earth
from grbstation.downlinks.grb.products.assembly import Context, UnknownLayoutError
from grbstation.downlinks.grb.products.images import ImageAssembly
from grbstation.downlinks.grb.products.records import make_table
from grbstation.downlinks.grb.tables.apids import ProductType
from grbstation.product import Product
from grbstation.spool.attributes import LOST

MAX_BLOCK_RECORDS = 8192  # a full disk has under 300 blocks
_MAX_SCAN_S = 1800
_IDLE_LIMITS_S = {"F": 120.0, "C": 90.0}
_CONUS_STARTS_WITHIN_US = (-1_000_000, 290_000_000)  # of its full disk, which repeats every 5 minutes


class AbiAssembly(ImageAssembly):
    counts_name = "Rad"
    dimensions = ("y", "x")
    flags_type = np.dtype("i1")

    def __init__(self, context: Context, product_type: ProductType, time_us: int) -> None:
        super().__init__(context, product_type, time_us)
        self.idle_limit_s = _IDLE_LIMITS_S.get(product_type.identity.sector or "", self.idle_limit_s)
        self._blocks: dict[bytes, tuple[int, Payload]] = {}  # by record

    def add_data(self, role: str, payload: Payload) -> bool:
        if role != "blocks":
            return super().add_data(role, payload)
        index, record = open_generic(payload.data, self.note)
        record = self._known_part(record)
        first = next(iter(self._blocks), record)
        if len(record) not in self.context.tables.layouts["abi_block"] or len(record) != len(first):
            raise UnknownLayoutError(f"block-level metadata of {len(record)} bytes")
        if record in self._blocks:
            return False
        if max(index, len(self._blocks)) >= MAX_BLOCK_RECORDS:
            raise ValueError("too much block-level metadata")
        self._blocks[record] = (index, payload)
        self.held_bytes += len(record) + len(payload.data)
        return True

    def _known_part(self, record: bytes) -> bytes:
        """The record has no control fields. What vouches for a longer one is the time of its block, near its end."""
        layouts = self.context.tables.layouts["abi_block"]
        layout = layouts[max((size for size in layouts if size <= len(record)), default=min(layouts))]
        if len(record) > layout.size and "theStartTime" in (layout.dtype.names or ()):
            start_s = float(np.frombuffer(record, layout.dtype, 1)["theStartTime"][0])
            if abs(start_s - self.time_us / 1e6) < _MAX_SCAN_S:
                self.note(Oddity.LONGER_PAYLOADS)
                return record[: layout.size]
        return record

    def checkpoint(self) -> list[Payload]:
        return super().checkpoint() + [payload for _, payload in self._blocks.values()]

    def is_whole(self) -> bool:
        return not self.context.selection.block_metadata and super().is_whole()

    def grid(self) -> earth.Grid | None:
        nominal = earth.full_disk_grid(self.declared_shape()) if self.type.identity.sector == "F" else None
        return (self.metadata and earth.declared_grid(self.metadata)) or nominal

    def finish(self) -> list[Product]:
        identity = self.type.identity
        if not self.context.selection.wants("ABI", identity.sector, identity.band):
            self.checkpoint()  # a full disk assembled only for its CONUS
            return []
        return super().finish() + ([self._block_product()] if self._blocks else [])

    def _block_product(self) -> Product:
        by_index = {index: record for record, (index, _) in self._blocks.items()}
        if len(by_index) < len(self._blocks):  # the counts do not number them
            by_index = dict(enumerate(self._blocks))
        layout = self.context.tables.layouts["abi_block"][len(next(iter(self._blocks)))]
        table = make_table("block", layout, by_index, length := max(by_index) + 1)
        dataset = self.dataset(declare([table]), [table], {})
        dataset.attributes["title"] = "ABI L1b Radiances block-level metadata"
        if len(by_index) < length:
            dataset.attributes[LOST] = f"{length - len(by_index)} of {length} records"
        identity = self.identity()
        name = naming.own_name(self.type.name, identity.start, naming.BLOCK_METADATA, identity.platform)
        return Product(name, identity, dataset, len(by_index) / length)


class ConusAssembly(AbiAssembly):
    """In mode 4 only CONUS's metadata is sent. It says which part of the full disk to cut."""

    def is_whole(self) -> bool:
        return False

    def finish(self) -> list[Product]:
        disk = max(filter(self._is_cut_from, self.context.full_disks), key=lambda d: d.time_us, default=None)
        own, whole = self.grid(), disk and disk.grid()
        if not self.metadata:
            return []
        if not disk or not own or not whole or not np.allclose(own.x_step, whole.x_step, rtol=1e-3, atol=0):
            self.context.losses["products"] += 1
            return []
        disk.settle()
        self.oddities |= disk.oddities
        row, column = round((own.y - whole.y) / whole.y_step), round((own.x - whole.x) / whole.x_step)
        for layer, source in zip(self.layers, disk.layers, strict=True):
            layer.copy_from(source, row, column)
        return super().finish()

    def _is_cut_from(self, disk: AbiAssembly) -> bool:
        ours, theirs = self.type.identity, disk.type.identity
        earliest, latest = _CONUS_STARTS_WITHIN_US
        return (ours.band, ours.mode) == (theirs.band, theirs.mode) and earliest <= self.time_us - disk.time_us < latest
