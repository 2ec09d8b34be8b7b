"""What every product under assembly has in common."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from grbstation.counters import Counters
from grbstation.downlinks.grb import naming
from grbstation.downlinks.grb.metadata.datasets import Table, build_dataset
from grbstation.downlinks.grb.metadata.ncml import Metadata, parse_ncml
from grbstation.downlinks.grb.oddities import Oddity
from grbstation.downlinks.grb.payloads.headers import open_generic, product_time_us, to_datetime
from grbstation.downlinks.grb.payloads.pool import FragmentPool
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.downlinks.grb.products.succession import Ledger, is_real_time
from grbstation.downlinks.grb.tables.apids import ProductType, Tables
from grbstation.product import Dataset, Identity, Product, Report, Selection
from grbstation.spool.attributes import LOST, WARNING
from grbstation.spool.builder import ChunkBudget
from grbstation.spool.store import Spool

log = logging.getLogger(__name__)


@dataclass
class Context:
    """What one decoder's assemblies share."""

    spool: Spool
    selection: Selection
    tables: Tables
    counts: Counters
    losses: Counters
    announce: Callable[[Report], None]
    pool: FragmentPool = field(default_factory=FragmentPool)
    budget: ChunkBudget = field(default_factory=ChunkBudget)
    latest_metadata: dict[str, Metadata] = field(default_factory=dict)  # by kind, where reports need it
    full_disks: list[Any] = field(default_factory=list)  # the image assemblies that a CONUS can be cut from

    def note(self, oddity: Oddity) -> None:
        if not self.counts[oddity.counter]:
            log.warning("The broadcast is not as NOAA's guide says: %s. Files say so where it happens.", oddity.value)
        self.counts[oddity.counter] += 1


class UnknownLayoutError(ValueError):
    """A record has a length that no layout has."""


class Assembly:
    """One product, from its first payload to its files. Payloads may be given twice, and in any order."""

    idle_limit_s = 30.0  # how long it may be silent before its metadata counts as lost

    def __init__(self, context: Context, product_type: ProductType, time_us: int) -> None:
        self.context = context
        self.type = product_type
        self.time_us = time_us
        self.start = to_datetime(time_us)
        self.metadata: Metadata | None = None
        self.metadata_payload: Payload | None = None
        self.held_bytes = 0
        self.ledger = Ledger(time_us, is_image=bool(product_type.shape[0]))
        self.oddities: set[Oddity] = set()

    def note(self, oddity: Oddity) -> None:
        self.oddities.add(oddity)
        self.context.note(oddity)

    def path(self, suffix: str) -> Path:
        return self.context.spool.work / f"{self.type.name}_{self.time_us}{suffix}"

    def add(self, role: str, payload: Payload) -> bool:
        """Take a payload, and say whether it was new. Raises ValueError if it is unsound."""
        if role != "metadata":
            is_new = self.add_data(role, payload)
            self.ledger.enter(role, payload)
        elif is_new := not self.metadata:
            self.metadata, self.metadata_payload = parse_ncml(open_generic(payload.data, self.note)[1]), payload
            self.ledger.enter_metadata(payload, self.metadata)
            if self.metadata.was_repaired:
                self.note(Oddity.REPAIRED_METADATA)
        if is_new and product_time_us(payload.data) != self.time_us:
            self.note(Oddity.INEXACT_TIMES)
        return is_new

    def add_data(self, role: str, payload: Payload) -> bool:
        raise NotImplementedError

    def is_whole(self) -> bool:
        """With the metadata in: whether nothing is left to wait for."""
        raise NotImplementedError

    def amount(self) -> int:
        """A measure of what has arrived, which only grows."""
        raise NotImplementedError

    def finish(self) -> list[Product]:
        """The files, from what is known; none without any data. Raises OSError if the spool cannot hold them."""
        raise NotImplementedError

    def checkpoint(self) -> list[Payload] | None:
        """Save what can be saved, and return the payloads that the journal still needs; None means all."""
        return None

    def close(self) -> None:
        """Free memory and open files."""

    def disown(self) -> None:
        """Nothing more will be added, so its files are the writer's. It can still be cut from, until `close`."""

    def discard(self) -> None:
        """Remove working files."""

    def dataset(self, metadata: Metadata, tables: list[Table], lengths: dict[str, int]) -> Dataset:
        dataset, problems = build_dataset(metadata, tables, lengths)
        self.context.losses["bad_metadata_values"] += problems
        if problems:
            self.note(Oddity.SENSELESS_METADATA)
        return dataset

    def identity(self) -> Identity:
        """Our tables say what the product is. Only its times and its platform come from the air."""
        identity = replace(self.type.identity, start=self.start, end=self.start)
        if named := naming.parse_name(self._text("dataset_name")):
            identity = replace(identity, start=named.start, end=named.end, platform=named.platform)
        platform = self._text("platform_ID")
        return replace(identity, platform=platform) if naming.is_platform(platform) else identity

    def product(self, dataset: Dataset, completeness: float, lost: list[str]) -> Product:
        identity = self.identity()
        name = self._text("dataset_name")
        if not self.metadata:
            # More records need not mean a higher completeness, so under the same name the writer could skip them.
            amount = "" if self.type.shape[0] else f"-{self.amount()}"
            mark = "" if is_real_time(self.time_us) else f"-{self.ledger.digest():08x}"
            name = naming.own_name(self.type.name, self.start, naming.NO_METADATA + amount + mark)
            lost = [*lost, "the metadata"]
        elif not name:
            name = naming.own_name(self.type.name, self.start, "unnamed", identity.platform)
        if lost:
            dataset.attributes[LOST] = "; ".join(lost)
        for oddity in Oddity:
            if oddity in self.oddities:
                add_warning(dataset, oddity.value)
        return Product(name, identity, dataset, completeness, self.metadata is not None)

    def nothing(self) -> list[Product]:
        """A file of nothing but fill would pass for NOAA's, and hide the hole in the archive."""
        self.context.losses["products"] += self.metadata is not None
        return []

    def _text(self, attribute: str) -> str:
        value = self.metadata.attributes.get(attribute) if self.metadata else None
        return value.strip() if isinstance(value, str) else ""


def add_warning(dataset: Dataset, words: str) -> None:
    dataset.attributes[WARNING] = "; ".join(filter(None, (dataset.attributes.get(WARNING), words)))
