"""Products made of numbered reports: EXIS, SEISS and the magnetometer."""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from grbstation.downlinks.grb.metadata.datasets import Table, declare
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.headers import open_generic
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.downlinks.grb.products.announcements import announce_record
from grbstation.downlinks.grb.products.assembly import Assembly, Context, UnknownLayoutError
from grbstation.downlinks.grb.tables.apids import ProductType
from grbstation.downlinks.grb.tables.layouts import Layout
from grbstation.product import Product
from grbstation.spool.attributes import LOST

DIMENSION = "report_number"
_MAX_OVERRUN = 4  # times the usual number of reports
_MAX_LATE_GAP = 2  # reports lost in a row past the usual number
_MAX_SHORTFALL_S = 1.55  # a whole file of 30 reports has been said to cover from 28.5 to 30.0 s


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
        self._arrivals: dict[tuple[int, bytes], None] = {}  # sequence count and record
        self._limit = _MAX_OVERRUN * product_type.reports

    def add_data(self, role: str, payload: Payload) -> bool:
        index, record = open_generic(payload.data, self.note)
        longest_first = (self._layouts[size] for size in sorted(self._layouts, reverse=True))
        layout = self._layouts.get(len(record)) or next((each for each in longest_first if each.begins(record)), None)
        if layout is None or self._layout not in (None, layout):
            raise UnknownLayoutError(f"{self.type.name} has no record of {len(record)} bytes")
        if len(record) > layout.size:
            self.note(Oddity.LONGER_PAYLOADS)
            record = record[: layout.size]
        if (index, record) in self._arrivals:
            return False
        if len(self._arrivals) == self._limit:
            raise ValueError(f"{self.type.name} has far too many reports")
        self._layout, self._arrivals[index, record] = layout, None
        self.held_bytes += len(record)
        fields = np.frombuffer(record, layout.dtype)[0]
        announce_record(self.context, self.type.record, fields, self.start, min(index, self.type.reports))
        return True

    def is_whole(self) -> bool:
        records, _ = self._placed()
        return len(records) == self._length(records) >= self.type.reports

    def amount(self) -> int:
        return len(self._arrivals)

    def finish(self) -> list[Product]:
        if not self._arrivals:
            self.context.losses["reports"] += self._length({}) if self.metadata else 0
            return self.nothing()
        records, numbered = self._placed()
        self.context.losses["bad_payloads"] += len(self._arrivals) - len(records)
        length = self._length(records)
        table = make_table(DIMENSION, self._layout or next(iter(self._layouts.values())), records, length)
        dataset = self.dataset(self.metadata or declare([table]), [table], {DIMENSION: length})
        missing = np.flatnonzero(~table.present).astype(np.int32)
        self.context.losses["reports"] += len(missing)
        if len(missing):
            dataset.attributes[f"{LOST}_reports"] = missing
        if not numbered:
            self.note(Oddity.UNNUMBERED_REPORTS)
        if len(records) < len(self._arrivals):
            self.note(Oddity.STRAY_REPORTS)
        lost = [f"{len(missing)} of {length} reports"] if len(missing) else []
        return [self.product(dataset, len(records) / length, lost)]

    def _placed(self) -> tuple[dict[int, bytes], bool]:
        """The records by index, and whether the sequence counts gave those indices.

        The guide says that they do, but that has not been seen on air, and other receivers go by order of arrival.
        """
        records: dict[int, bytes] = {}
        for index, record in self._arrivals:
            records.setdefault(index, record)
        # A file may run a little long, but a count far past its end is a stray.
        end = max(self.type.reports, self._declared_length())
        while any(end + gap in records for gap in range(_MAX_LATE_GAP + 1)):
            end += 1
        records = {index: record for index, record in records.items() if index < end}
        if 2 * len(records) >= len(self._arrivals) and (self.type.reports > 1 or len(self._arrivals) > 1):
            return records, True
        return {index: record for index, (_, record) in enumerate(self._arrivals)}, len(self._arrivals) <= 1

    def _declared_length(self) -> int:
        declared = self.metadata.dimensions.get(DIMENSION) if self.metadata else None
        return declared if declared and declared <= self._limit else 0

    def _length(self, records: Mapping[int, bytes]) -> int:
        """How many reports were sent. A file may be short, so only its metadata can show that the last were lost."""
        seen = max(records, default=0) + 1
        if not self.metadata:
            return seen
        if declared := self._declared_length():
            return max(seen, declared)
        try:
            start, end = (
                datetime.fromisoformat(self.metadata.attributes[f"time_coverage_{e}"]) for e in ("start", "end")
            )
            span_s = (end - start).total_seconds()
        except (KeyError, TypeError, ValueError):
            identity = self.identity()
            span_s = (identity.end - identity.start).total_seconds()
        if span_s >= self.type.reports - _MAX_SHORTFALL_S:
            return max(seen, self.type.reports)
        return max(seen, math.floor(span_s) + 1)  # reports come one a second
