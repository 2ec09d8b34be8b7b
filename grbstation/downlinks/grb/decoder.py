"""One polarization's space packets to products: which product a payload belongs to, and when each one closes."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from grbstation.counters import Counters
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads import journal
from grbstation.downlinks.grb.payloads.headers import GENERIC_HEADER, product_time_us
from grbstation.downlinks.grb.payloads.segments import Payload, SegmentJoiner
from grbstation.downlinks.grb.products.abi import AbiAssembly, ConusAssembly
from grbstation.downlinks.grb.products.assembly import Assembly, Context, UnknownLayoutError
from grbstation.downlinks.grb.products.documents import RawKeeper, info_product
from grbstation.downlinks.grb.products.images import SuviAssembly
from grbstation.downlinks.grb.products.lightning import LightningAssembly
from grbstation.downlinks.grb.products.records import ReportAssembly
from grbstation.downlinks.grb.products.succession import KnownTimes, Ledger, is_real_time
from grbstation.downlinks.grb.tables.apids import ProductType, load_tables
from grbstation.downlinks.grb.tables.choosing import feeds_a_cut, ignored_apids
from grbstation.product import Product, Report, Selection
from grbstation.spool.store import Spool

log = logging.getLogger(__name__)

LATE_PACKETS_S = 0.5  # section 6.2.6.3 of the guide
CUT_DELAY_S = 0.7  # a little longer, so that cutting a CONUS never holds up its full disk
RECOVERED_IDLE_S = 30.0
CLOSED_S = 10.0  # after this a product may be sent again in full, as when a recording is looped
DORMANT_S = 900.0  # the longest full disk
DISK_KEPT_S = 120.0  # after a full disk closes, for the metadata of its CONUS
MAX_OPEN = 160  # mode 6 has about 40 open on a polarization; each holds up to four files open
MAX_OPEN_BYTES = 48 << 20  # of records
MAX_DORMANT = 128
MAX_CLOSED = 8192
JOURNAL_BYTES = 24 << 20  # past this an image's journal is folded into its rasters, which bounds a restart's work

_ASSEMBLIES: dict[str, type[Assembly]] = {
    "abi": AbiAssembly,
    "abi_cut": ConusAssembly,
    "suvi": SuviAssembly,
    "lightning": LightningAssembly,
    "reports": ReportAssembly,
}
Key = tuple[str, int]  # the product's name and time


@dataclass
class _Open:
    assembly: Assembly
    journal: journal.Journal
    due_s: float
    published: int  # the amount in an earlier file without metadata
    changed: bool = True


@dataclass(frozen=True)
class _Closed:
    at_s: float
    amount: int


class GrbDecoder:
    """See layers.Decoder. Commit the products that a call returns before the next call."""

    def __init__(self, spool: Spool, selection: Selection, tables: Path | None = None) -> None:
        self.counts = Counters(
            *("payloads", "image_fragments", "products", "products_without_metadata", "incomplete_products"),
            *("recovered_products", "duplicate_packets", "repeated_payloads", "unselected_packets"),
            *("unknown_apid_payloads", "unknown_length_payloads", "suvi_statistics_mismatches"),
            *(oddity.counter for oddity in Oddity),
        )
        self.losses = Counters(
            *("incomplete_payloads", "bad_payloads", "bad_blocks", "bad_metadata", "bad_metadata_values"),
            *("late_payloads", "unkept_payloads", "unspooled_payloads", "unspooled_chunks"),
            *("pixels", "reports", "lightning_records", "products"),
        )
        self._spool = spool
        self._reports: list[Report] = []
        self._context = Context(spool, selection, load_tables(tables), self.counts, self.losses, self._reports.append)
        self._ignored = ignored_apids(self._context.tables, selection)
        self._joiner = SegmentJoiner(self.counts, self.losses, self._ignored)
        self._raw = RawKeeper(spool, self.losses)
        self._open: dict[Key, _Open] = {}
        self._closed: dict[Key, _Closed] = {}  # with metadata; oldest first
        self._dormant: dict[Key, _Closed] = {}  # without it; oldest first
        self._times = KnownTimes()
        self._last_closed: dict[str, tuple[Key, Ledger]] = {}  # of each name
        self._kept_disks: dict[Key, tuple[float, Assembly]] = {}
        self._tidying: dict[Key, Callable[[], None]] = {}  # to do once a product is committed
        self._out: list[Product | Report] = []
        self._warned: set[int] = set()
        self._now_s = 0.0
        self._started = False
        with journal.recovery(spool.work) as hopeless:
            self._recover(hopeless)

    def feed(self, units: Sequence[bytes], now_s: float) -> list[Product | Report]:
        if not self._started:
            self._begin(now_s)
        self._now_s = now_s
        self._spool.abandon_uncommitted()
        for payload in self._joiner.feed(units, now_s):
            self._route(payload)
        self._context.pool.deliver()
        for key, entry in list(self._open.items()):
            if now_s >= entry.due_s or (entry.changed and entry.assembly.metadata and entry.assembly.is_whole()):
                self._close(key)
            entry.changed = False
        self._forget(now_s)
        return self._take(now_s)

    def flush(self) -> list[Product | Report]:
        self._spool.abandon_uncommitted()
        self._joiner.flush()
        for key in sorted(self._open, key=lambda key: isinstance(self._open[key].assembly, ConusAssembly)):
            self._close(key)
        for key in list(self._kept_disks):
            self._drop_disk(key)
        return self._take(math.inf)

    def depths(self) -> dict[str, int]:
        return {"fragments": len(self._context.pool), "open_products": len(self._open), "payloads": len(self._joiner)}

    def _recover(self, hopeless: bool) -> None:
        spool = self._spool
        for key, is_dormant in journal.unfinished(spool.work).items():
            product_type = self._context.tables.products.get(key[0])
            if (
                hopeless
                or not product_type
                or product_type.kind not in _ASSEMBLIES
                or product_type.apids["metadata"] in self._ignored
            ):
                journal.remove_work(spool.work, key)
                self.losses["products"] += not is_dormant
            elif is_dormant:
                self._dormant[key] = _Closed(0.0, 0)
                self._times.add(*key)
            else:
                self._start(product_type, key)
                self.counts["recovered_products"] += 1
        self._context.pool.drain()

    def _begin(self, now_s: float) -> None:
        """Time what was recovered from the first call, since a restarted worker joins a stream that is under way."""
        self._started = True
        for entry in self._open.values():
            entry.due_s = now_s + (CUT_DELAY_S if entry.assembly.metadata else RECOVERED_IDLE_S)
        self._dormant = dict.fromkeys(self._dormant, _Closed(now_s, 0))

    def _take(self, now_s: float) -> list[Product | Report]:
        out, self._out = [*self._out, *self._raw.take(now_s)], []
        self.counts["products"] += sum(isinstance(item, Product) for item in out)
        return out

    def _route(self, payload: Payload) -> None:
        route = self._context.tables.routes.get(payload.apid)
        if route is None:
            self.counts["unknown_apid_payloads"] += 1
            self._keep_raw(payload, "is not in the tables")
            return
        product_type, role = route
        if len(payload.data) < GENERIC_HEADER.size:
            self.losses[_loss_name(product_type, role)] += 1
            return
        try:
            if product_type.kind == "info":
                self._out.append(info_product(payload, self._context.note))
            else:
                self._assemble(product_type, role, payload)
        except UnknownLayoutError as error:
            self.counts["unknown_length_payloads"] += 1
            self._keep_raw(payload, f"has a record of unknown length ({error})")
        except ValueError as error:
            self.losses[_loss_name(product_type, role)] += 1
            if role == "metadata" or product_type.kind == "info":
                self._keep_raw(payload, f"has a document that cannot be read ({error})")

    def _keep_raw(self, payload: Payload, why: str) -> None:
        if payload.apid not in self._warned and len(self._warned) < 64:
            self._warned.add(payload.apid)
            log.warning("APID 0x%03X %s. Such payloads are kept as they are, in GRB-UNKNOWN files.", payload.apid, why)
        self._raw.keep(payload, self._now_s)

    def _key(self, name: str, payload: Payload) -> Key:
        key = (name, product_time_us(payload.data))
        is_known = key in self._open or key in self._closed or key in self._dormant
        return key if is_known else (name, self._times.nearest(*key))

    def _make_way(self, key: Key, role: str, payload: Payload) -> bool:
        """If the payload shows that the next product has the same time, be done with the earlier one."""
        earlier_key, ledger = self._last_closed.get(key[0], (None, None))
        if key in self._open:
            earlier_key, ledger = key, self._open[key].assembly.ledger
        if earlier_key != key or not ledger or not ledger.is_of_another(role, payload):
            return False
        if key in self._open:
            self._close(key)
        self._closed.pop(key, None)
        self._last_closed.pop(key[0], None)
        return True

    def _assemble(self, product_type: ProductType, role: str, payload: Payload) -> None:
        key = self._key(product_type.name, payload)
        shares_time = self._make_way(key, role, payload)
        closed = self._closed.get(key)
        if closed and key not in self._open and (self._now_s - closed.at_s < CLOSED_S or key in self._kept_disks):
            if role == "metadata":
                self.counts["repeated_payloads"] += 1
            else:
                self.losses["late_payloads"] += 1
            return
        is_first = key not in self._open and key not in self._dormant
        entry = self._open.get(key) or self._start(product_type, key)
        assembly = entry.assembly
        if is_first and (shares_time or not is_real_time(key[1])):
            assembly.note(Oddity.UNUSABLE_TIMES)
        try:
            is_new = assembly.add(role, payload)
        except ValueError:
            if is_first:  # its time may be as bad as the rest of it, and must not crowd out real products
                self._close(key)
            raise
        if not is_new:
            self.counts["repeated_payloads"] += 1
            return
        self._out += [] if closed else self._reports
        self._reports.clear()
        entry.changed = True
        if role == "metadata" and isinstance(assembly, ConusAssembly):
            entry.due_s = self._now_s + CUT_DELAY_S
        elif role == "metadata" and assembly.amount():
            entry.due_s = self._now_s + LATE_PACKETS_S
        elif not assembly.metadata or entry.due_s > self._now_s + CUT_DELAY_S:  # or the metadata came first
            entry.due_s = self._now_s + assembly.idle_limit_s
        try:
            if not closed:
                entry.journal.append(payload)
            if entry.journal.size > JOURNAL_BYTES and (needed := assembly.checkpoint()) is not None:
                entry.journal.restart(needed)
        except OSError:
            self.losses["unspooled_payloads"] += 1  # still in the product, but a restart would lose it
        if assembly.held_bytes and sum(other.assembly.held_bytes for other in self._open.values()) > MAX_OPEN_BYTES:
            self._close(max(self._open, key=lambda key: self._open[key].assembly.held_bytes))

    def _start(self, product_type: ProductType, key: Key) -> _Open:
        """Open a product, with whatever the spool holds of it."""
        self._tidy(key)
        self._drop_disk(key)
        if len(self._open) >= MAX_OPEN:
            self._close(min(self._open, key=lambda key: self._open[key].due_s))
        assembly = _ASSEMBLIES[product_type.kind](self._context, product_type, key[1])
        earlier = self._dormant.pop(key, None)
        due_s = self._now_s + assembly.idle_limit_s
        entry = _Open(assembly, journal.Journal(assembly.path(journal.OPEN)), due_s, earlier.amount if earlier else 0)
        self._open[key] = entry
        self._times.add(*key)
        if feeds_a_cut(self._context.tables, product_type, self._context.selection):
            self._context.full_disks.append(assembly)
        try:
            for payload in entry.journal.replay():
                self._replay(assembly, payload)
        except OSError:
            self.losses["unspooled_payloads"] += 1
        self._reports.clear()  # they were announced the first time
        return entry

    def _replay(self, assembly: Assembly, payload: Payload) -> None:
        product_type, role = self._context.tables.routes.get(payload.apid, (None, ""))
        try:
            if product_type is not assembly.type:
                raise ValueError("the tables have changed")
            assembly.add(role, payload)
        except ValueError:
            self.losses["bad_payloads"] += 1

    def _close(self, key: Key) -> None:
        entry = self._open.pop(key)
        assembly, amount, closed = entry.assembly, entry.assembly.amount(), self._closed.get(key)
        # Never a second file that is emptier than the first.
        worthwhile = (
            (not closed or amount >= closed.amount) if assembly.metadata else not closed and amount > entry.published
        )
        products = self._finish(assembly) if worthwhile or (not closed and not amount) else []
        self.losses["late_payloads"] += bool(closed and amount and not worthwhile)
        assembly.close()
        entry.journal.close()
        sleeps = not (assembly.metadata or closed) and amount > 0 and is_real_time(key[1])
        if sleeps:
            self._dormant[key] = _Closed(self._now_s, amount)
        elif assembly.metadata and worthwhile:
            self._closed.pop(key, None)
            self._closed[key] = _Closed(self._now_s, amount)
            self._last_closed[key[0]] = key, assembly.ledger
        if assembly in self._context.full_disks:
            self._kept_disks[key] = (self._now_s + DISK_KEPT_S, assembly)

        def tidy() -> None:
            if sleeps and key in self._dormant:
                entry.journal.sleep()
            elif key in self._kept_disks:
                entry.journal.remove()
                assembly.disown()
            else:
                journal.remove_work(self._spool.work, key)

        self._tidying[key] = tidy
        if products:
            self._spool.after_commit(products[-1], lambda: self._tidy(key))
        else:
            self._tidy(key)
        self._out += products

    def _finish(self, assembly: Assembly) -> list[Product]:
        try:
            products = assembly.finish()
        except OSError:
            self.losses["products"] += 1
            return []
        self.counts["products_without_metadata"] += sum(not product.has_metadata for product in products)
        self.counts["incomplete_products"] += sum(product.completeness < 1 for product in products)
        return products

    def _tidy(self, key: Key) -> None:
        if tidy := self._tidying.pop(key, None):
            tidy()

    def _drop_disk(self, key: Key) -> None:
        if kept := self._kept_disks.pop(key, None):
            self._context.full_disks.remove(kept[1])
            kept[1].close()
            if key not in self._dormant and key not in self._tidying:
                journal.remove_work(self._spool.work, key)

    def _forget(self, now_s: float) -> None:
        while len(self._closed) > MAX_CLOSED:
            del self._closed[next(iter(self._closed))]
        for key, (until_s, _) in list(self._kept_disks.items()):
            if now_s >= until_s or len(self._kept_disks) > MAX_DORMANT:
                self._drop_disk(key)
        while self._dormant:
            key, oldest = next(iter(self._dormant.items()))
            if len(self._dormant) <= MAX_DORMANT and now_s - oldest.at_s < DORMANT_S:
                break
            del self._dormant[key]
            self._drop_disk(key)
            if key not in self._tidying:
                journal.remove_work(self._spool.work, key)


def _loss_name(product_type: ProductType, role: str) -> str:
    if role == "metadata":
        return "bad_metadata"
    return "bad_blocks" if role == "data" and product_type.shape[0] else "bad_payloads"
