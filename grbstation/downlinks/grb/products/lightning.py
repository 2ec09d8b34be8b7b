"""GLM's lightning product: events, groups and flashes in one file."""

from operator import itemgetter

import numpy as np

from grbstation.downlinks.grb.metadata.datasets import Table, declare
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.headers import open_generic
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.downlinks.grb.products.announcements import announce_flashes
from grbstation.downlinks.grb.products.assembly import Assembly, Context, UnknownLayoutError
from grbstation.downlinks.grb.tables.apids import ProductType
from grbstation.downlinks.grb.tables.layouts import CONTROL_FIELD_BYTES, Layout
from grbstation.product import Product
from grbstation.spool.attributes import LOST

MAX_BYTES = 16 << 20  # NOAA's own limit of 630,000 events is 10 MB
_MAX_PAYLOADS = 1 << 14  # of each kind
_SINGULAR = {"events": "event", "groups": "group", "flashes": "flash"}
_MAX_ID_STEP = 1 << 20


class LightningAssembly(Assembly):
    def __init__(self, context: Context, product_type: ProductType, time_us: int) -> None:
        super().__init__(context, product_type, time_us)
        self._layouts: dict[str, Layout] = {}
        # By sequence count and content: working receivers do not rely on the count being unique.
        self._units: dict[str, dict[tuple[int, bytes], None]] = {role: {} for role in _SINGULAR}
        # Extra bytes that divide evenly may mean wider records, which sometimes only other payloads show.
        self._doubtful: set[tuple[str, int, bytes]] = set()
        self._unknown_roles: set[str] = set()

    def add(self, role: str, payload: Payload) -> bool:
        is_new = super().add(role, payload)
        if self.metadata:
            self.context.latest_metadata[self.type.kind] = self.metadata
        return is_new

    def add_data(self, role: str, payload: Payload) -> bool:
        index, unit = open_generic(payload.data, self.note)
        count, records = int.from_bytes(unit[:CONTROL_FIELD_BYTES], "little"), unit[CONTROL_FIELD_BYTES:]
        layout = self._layout_of(role, count, records) if len(unit) >= CONTROL_FIELD_BYTES else None
        if not layout:
            self._distrust(role)
            raise UnknownLayoutError(f"{count} {role} in {len(records)} bytes")
        if len(records) > count * layout.size:
            self.note(Oddity.LONGER_PAYLOADS)
            if count and len(records) % count == 0:
                self._doubtful.add((role, index, records[: count * layout.size]))
            records = records[: count * layout.size]
        if (index, records) in self._units[role]:
            return False
        if len(self._units[role]) >= _MAX_PAYLOADS or self.held_bytes + len(records) > MAX_BYTES:
            raise ValueError("a lightning product is over the size limit")
        if count:
            self._layouts[role] = layout
        self._units[role][index, records] = None
        self.held_bytes += len(records)
        if role == "flashes" and (role, index, records) not in self._doubtful:
            announce_flashes(self.context, np.frombuffer(records, layout.dtype), self.start, index)
        return True

    def is_whole(self) -> bool:
        return all(self._received(role) == self._sent(role) for role in _SINGULAR)

    def amount(self) -> int:
        return sum(map(len, self._units.values()))

    def finish(self) -> list[Product]:
        if not self.amount() and not self.is_whole():
            self.context.losses["lightning_records"] += sum(self._sent(role) or 0 for role in _SINGULAR)
            return self.nothing()
        tables = []
        for role, units in self._units.items():
            layout = self._layout(role)
            records = np.frombuffer(b"".join(unit for _, unit in sorted(units, key=itemgetter(0))), layout.dtype)
            tables.append(Table(f"number_of_{role}", layout, records, np.ones(len(records), bool)))
        lengths = {table.dimension: len(table.records) for table in tables}
        dataset = self.dataset(self.metadata or declare(tables), tables, lengths)
        lost, arrived, missing = [], 0, 0.0
        for role, units in self._units.items():
            received, sent = self._received(role), self._sent(role)
            arrived += received
            if sent is not None and sent > received:
                dataset.attributes[f"{LOST}_{role}"] = np.int64(sent - received)
                lost.append(f"{sent - received} of {sent} {role}")
                missing += sent - received
                self.context.losses["lightning_records"] += sent - received
            elif sent is None and 0 < (gaps := max(units, default=(-1,))[0] + 1 - len(units)) < _MAX_PAYLOADS:
                lost.append(f"{gaps} of {len(units) + gaps} payloads of {role}")
                missing += gaps * max(received / len(units), 1)  # taken to be of average size
        if self.metadata and missing and not arrived:
            return self.nothing()
        return [self.product(dataset, arrived / (arrived + missing) if missing else 1.0, lost)]

    def _layout_of(self, role: str, count: int, records: bytes) -> Layout | None:
        """The layout that fills the payload; failing that, one by which its first `count` records make sense."""
        if not count:
            return self._layout(role)
        choices = [self._layouts[role]] if role in self._layouts else list(self._choices(role).values())
        if exact := [layout for layout in choices if count * layout.size == len(records)]:
            return exact[0]
        if len(records) % count == 0 and role in self._unknown_roles:
            return None
        fitting = [layout for layout in choices if count * layout.size < len(records)]
        sensible = (layout for layout in fitting if _makes_sense(np.frombuffer(records, layout.dtype, count)))
        return max(sensible, key=lambda layout: layout.size, default=None)

    def _distrust(self, role: str) -> None:
        self._unknown_roles.add(role)
        for doubtful in [each for each in self._doubtful if each[0] == role]:
            self._units[role].pop(doubtful[1:], None)
            self._doubtful.remove(doubtful)
            self.context.losses["bad_payloads"] += 1

    def _choices(self, role: str) -> dict[int, Layout]:
        return self.context.tables.layouts[f"glm_{_SINGULAR[role]}"]

    def _layout(self, role: str) -> Layout:
        return self._layouts.get(role) or self._choices(role)[max(self._choices(role))]

    def _received(self, role: str) -> int:
        return sum(len(unit) for _, unit in self._units[role]) // self._layout(role).size

    def _sent(self, role: str) -> int | None:
        variable = self.metadata.variables.get(f"{_SINGULAR[role]}_count") if self.metadata else None
        text = variable.text if variable else ""
        return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def _makes_sense(records: np.ndarray) -> bool:
    """Read with the wrong width, identifiers repeat or leap, and positions are no angles."""
    for number, name in enumerate(records.dtype.names or ()):
        values = records[name]
        if name.endswith("_id") and values.dtype.kind in "iu":
            steps = np.diff(values).view(f"i{values.itemsize}").astype(np.int64)  # they wrap round
            if (np.abs(steps) > _MAX_ID_STEP).any() or (number == 0 and len(np.unique(values)) < len(values)):
                return False
        elif name.endswith(("_lat", "_lon")) and values.dtype.kind == "f":
            degrees = np.abs(values)
            if not (((degrees > 1e-7) | (degrees == 0)) & (degrees <= (90 if name.endswith("_lat") else 360))).all():
                return False
    return True
