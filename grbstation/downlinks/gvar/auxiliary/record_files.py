"""Block 11's telemetry, calibration and other records: one netCDF file for each kind every ten minutes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.auxiliary.layout import TYPES, Field, layout
from grbstation.downlinks.gvar.blocks.header import FIXED_DATA_BYTES, Header
from grbstation.downlinks.gvar.blocks.journal import Entry, Journal
from grbstation.downlinks.gvar.blocks.kinds import RECORDS, Identifier, Kind
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.downlinks.gvar.blocks.words import unpack
from grbstation.downlinks.gvar.scans import cf
from grbstation.product import Dataset, Product, Variable
from grbstation.spool.store import Spool

WINDOW_S = 600
_SEQUENCE_S = 60  # the blocks of one record come within this
_MOST_BLOCKS = 512  # in a file
_KINDS = {kind.data_id: kind for kind in RECORDS}


def sent_s(header: Header) -> float:
    return header.time.timestamp() if header.time else 0.0


def spacecraft_of(block: Block) -> int:
    return Identifier.read(block.header, block.data).spacecraft if block.good else block.header.spacecraft


@dataclass(eq=False)
class Batch:
    kind: Kind
    journal: Journal
    first: Header
    entries: list[Entry] = field(default_factory=list)
    deadline_s: float = WINDOW_S


class RecordBatcher:
    """`add`, `expire` and `flush` return the batches that have closed."""

    def __init__(self, spool: Spool, losses: Counters) -> None:
        self._spool, self._losses = spool, losses
        self.open: list[Batch] = []
        for journal in Journal.left_in(spool, "records"):
            stored = [(entry, data_id, blocks[0].header) for entry, data_id, blocks in journal.recover()]
            if stored:
                self.open.append(Batch(_KINDS[stored[0][1]], journal, stored[0][2], [entry for entry, _, _ in stored]))
            else:
                journal.discard()

    def add(self, kind: Kind, block: Block, now_s: float) -> list[Batch]:
        header, starts = block.header, Identifier.read(block.header, block.data).first

        def is_full(batch: Batch) -> bool:
            moved_on = sent_s(header) // WINDOW_S != sent_s(batch.first) // WINDOW_S
            crowded = len(batch.entries) >= _MOST_BLOCKS - (16 if starts else 0)
            return crowded or (moved_on and starts) or header.version != batch.first.version

        closed = self._close([batch for batch in self.open if batch.kind is kind and is_full(batch)])
        batch = next((batch for batch in reversed(self.open) if batch.kind is kind), None)
        batch = batch or Batch(kind, Journal.create(self._spool, "records"), header)
        try:
            batch.entries.append(batch.journal.append([block], kind.data_id))
        except OSError:
            self._losses["unspooled_blocks"] += 1
            if not batch.entries:
                batch.journal.discard()
            return closed
        if len(batch.entries) == 1:
            self.open.append(batch)
        batch.deadline_s = now_s + WINDOW_S - sent_s(header) % WINDOW_S + _SEQUENCE_S
        return closed

    def expire(self, now_s: float) -> list[Batch]:
        return self._close([batch for batch in self.open if now_s > batch.deadline_s])

    def flush(self) -> list[Batch]:
        return self._close(self.open)

    def _close(self, closed: list[Batch]) -> list[Batch]:
        self.open = [batch for batch in self.open if batch not in closed]
        return closed


def record_products(batch: Batch) -> Iterator[Product]:
    fields = layout(batch.kind, batch.first.version)
    length = max(each.block for each in fields)
    blocks = [block for entry in batch.entries for block in batch.journal.read(entry)]
    if not blocks:
        raise OSError("the spool has lost every block of the batch")
    records = _sequences(blocks, length)
    flags = np.full((len(records), length), cf.MISSING, np.int8)
    for index, record in enumerate(records):
        for number, block in record.items():
            flags[index, number - 1] = cf.GOOD if block.good else cf.DAMAGED
    firsts = [next(iter(record.values())) for record in records]
    times = np.array([sent_s(block.header) for block in firsts])
    counts = np.array([Identifier.read(block.header, block.data).records for block in firsts], np.int16)
    dataset = Dataset({"record": len(records), "block": length})
    dataset.variables = {
        "time": cf.variable(("record",), times, cf.TIME | {"long_name": "time at which the record was sent"}),
        "quality": cf.quality(("record", "block"), flags),
        "record_count": cf.variable(("record",), counts, {"long_name": "entries in use in the first block"}),
    }
    words = [{number: _words(block) for number, block in record.items()} for record in records]
    pieces = defaultdict(list)
    for each in fields:
        pieces[each.name].append(each)
    for name, parts in pieces.items():
        dataset.variables[name] = _variable(parts, words, dataset.dimensions)
    start, end = (datetime.fromtimestamp(time, UTC) for time in (times.min(), times.max()))
    spacecraft = spacecraft_of(max(blocks, key=lambda block: block.good))
    identity = naming.identity_of(naming.product_of(batch.kind), spacecraft, start, end)
    completeness, lost = cf.reception(flags, "blocks", FIXED_DATA_BYTES)
    dataset.attributes = cf.file_attributes(identity, f"GOES {batch.kind.label} records", batch.first.version) | lost
    yield Product(naming.file_name(identity), identity, dataset, completeness)


def _sequences(blocks: list[Block], length: int) -> list[dict[int, Block]]:
    """Each record's blocks, by number."""
    records: list[dict[int, Block]] = []
    last, last_s = length, 0.0
    for block in blocks:
        identifier = Identifier.read(block.header, block.data)
        number = identifier.number
        if not block.good and (identifier.first or identifier.last):
            number = 1 if identifier.first else length
        elif not 1 <= number <= length:
            number = last % length + 1
        if number <= last or abs(sent_s(block.header) - last_s) > _SEQUENCE_S:
            records.append({})
        records[-1][number] = block
        last, last_s = number, sent_s(block.header)
    return records


def _words(block: Block) -> np.ndarray:
    words = unpack(block.data, block.header.word_bits)
    return np.pad(words, (0, max(FIXED_DATA_BYTES - len(words), 0)))


def _variable(parts: list[Field], words: list[dict[int, np.ndarray]], dimensions: dict[str, int]) -> Variable:
    first = parts[0]
    dtype = TYPES[first.type][1]
    fill: float | None = None
    if dtype.kind in "iu":  # widened, to leave room for a fill value
        dtype = np.dtype(f"i{2 * dtype.itemsize}")
        fill = np.iinfo(dtype).min
    elif dtype.kind == "f":
        fill = np.nan
    columns = []
    for part in parts:
        values = np.full((len(words), part.repeats * part.count), fill or b"", dtype)
        for index, record in enumerate(words):
            if part.block in record:
                values[index] = part.read(record[part.block])
        columns.append(values)
    data = np.concatenate(columns, axis=1)
    inner = first.count if first.repeats > 1 else data.shape[1]
    shape = [size for size in (data.shape[1] // inner, inner) if size > 1]
    dimensions.update({f"n{size}": size for size in shape})
    attributes = {"long_name": first.description} | ({"units": cf.TIME["units"]} if first.type == "time" else {})
    return cf.variable(("record", *(f"n{size}" for size in shape)), data.reshape(-1, *shape), attributes, fill)
