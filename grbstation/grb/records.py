"""Products made of numbered reports: EXIS, SEISS and the magnetometer."""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from grbstation.grb.announcements import announce_record
from grbstation.grb.assembly import Assembly, Context, UnknownLayoutError
from grbstation.grb.datasets import Table, declare
from grbstation.grb.layouts import Layout
from grbstation.grb.payloads import open_generic
from grbstation.grb.segments import Payload
from grbstation.grb.tables import ProductType
from grbstation.product import Product

DIMENSION = "report_number"
_MAX_OVERRUN = 4  # times the usual number of reports


def make_table(dimension: str, layout: Layout, records: Mapping[int, bytes], length: int) -> Table:
    """Each record at its own index."""
    blank = bytes(layout.size)
    joined = np.frombuffer(b"".join(records.get(index, blank) for index in range(length)), layout.dtype)
    return Table(dimension, layout, joined, np.array([index in records for index in range(length)], bool))


class ReportAssembly(Assembly):
    def __init__(self, context: Context, product_type: ProductType, time_us: int) -> None:
        super().__init__(context, product_type, time_us)
        self._layouts = context.tables.layouts[product_type.record]
        self._layout: Layout | None = None
        self._records: dict[int, bytes] = {}

    def add_data(self, role: str, payload: Payload) -> bool:
        index, record = open_generic(payload.data)
        layout = self._layouts.get(len(record))
        if layout is None or self._layout not in (None, layout):
            raise UnknownLayoutError(f"{self.type.name} has no record of {len(record)} bytes")
        if self.type.reports == 1 and index >= _MAX_OVERRUN:
            index = 0  # the guide gives the count a meaning only where a product has several payloads
        if index >= _MAX_OVERRUN * self.type.reports:
            raise ValueError(f"report {index} is far past the end of {self.type.name}")
        if index in self._records:
            return False
        self._layout, self._records[index] = layout, record
        self.held_bytes += len(record)
        announce_record(self.context, self.type.record, np.frombuffer(record, layout.dtype)[0], self.start, index)
        return True

    def is_whole(self) -> bool:
        return len(self._records) == self._length() >= self.type.reports

    def amount(self) -> int:
        return len(self._records)

    def finish(self) -> list[Product]:
        if not self._records and not self.metadata:
            return []
        length = self._length()
        table = make_table(DIMENSION, self._layout or next(iter(self._layouts.values())), self._records, length)
        dataset = self.dataset(self.metadata or declare([table]), [table], {DIMENSION: length})
        missing = np.flatnonzero(~table.present).astype(np.int32)
        self.context.losses["reports"] += len(missing)
        if len(missing):
            dataset.attributes["grbstation_lost_reports"] = missing
        lost = [f"{len(missing)} of {length} reports"] if len(missing) else []
        return [self.product(dataset, len(self._records) / length, lost)]

    def _length(self) -> int:
        """How many reports were sent. A file may be short, so only its metadata can show that the last were lost."""
        seen = max(self._records, default=0) + 1
        if not self.metadata:
            return seen
        declared = self.metadata.dimensions.get(DIMENSION)
        if declared and declared <= _MAX_OVERRUN * self.type.reports:
            return max(seen, declared)
        try:
            start, end = (
                datetime.fromisoformat(self.metadata.attributes[f"time_coverage_{e}"]) for e in ("start", "end")
            )
            span_s = (end - start).total_seconds()
        except (KeyError, TypeError, ValueError):
            identity = self.identity()
            span_s = (identity.end - identity.start).total_seconds()
        # Reports come one a second, and 30 of them are said to cover from 29.0 to 30.0 s.
        return max(seen, min(math.floor(span_s) + 1, self.type.reports))
