"""Operators' messages, which may span Block 11s."""

from datetime import UTC, datetime

from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.auxiliary.record_files import sent_s, spacecraft_of
from grbstation.downlinks.gvar.blocks.kinds import IDENTIFIER_BYTES, Identifier, Kind
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.product import Product

_WAIT_S = 60
_MOST_BLOCKS = 8  # the format's longest message takes two


class TextAssembler:
    def __init__(self) -> None:
        self.open: dict[Kind, tuple[list[Block], float]] = {}  # with the time of the latest

    def add(self, kind: Kind, block: Block, now_s: float) -> list[Product]:
        identifier = Identifier.read(block.header, block.data)
        products = [self._close(kind)] if identifier.first and kind in self.open else []
        blocks = [*self.open.get(kind, ([], 0))[0], block]
        self.open[kind] = blocks, now_s
        return products + ([self._close(kind)] if identifier.last or len(blocks) >= _MOST_BLOCKS else [])

    def expire(self, now_s: float) -> list[Product]:
        return [self._close(kind) for kind, (_, last_s) in list(self.open.items()) if now_s > last_s + _WAIT_S]

    def flush(self) -> list[Product]:
        return [self._close(kind) for kind in list(self.open)]

    def _close(self, kind: Kind) -> Product:
        blocks, _ = self.open.pop(kind)
        text, header = b"".join(map(_characters, blocks)), blocks[0].header
        first, last = (Identifier.read(block.header, block.data) for block in (blocks[0], blocks[-1]))
        missing = (not first.first) + (not last.last)
        damaged = sum(not block.good for block in blocks)
        completeness = len(blocks) / (len(blocks) + missing) * (1 - damaged / max(len(text), 2 * len(blocks)))
        time = datetime.fromtimestamp(sent_s(header), UTC)
        identity = naming.identity_of(naming.product_of(kind), spacecraft_of(blocks[0]), time, time)
        # A text file has nowhere else to carry a flag. The block counter tells apart messages sent together.
        ending = f"_b{header.count:05}{'_damaged' if completeness < 1 else ''}.txt"
        return Product(naming.file_name(identity, ending), identity, text, completeness)


def _characters(block: Block) -> bytes:
    body, count = block.data[IDENTIFIER_BYTES:], int.from_bytes(block.data[10:12])
    if block.good or not count:
        count = max(count, len(body.rstrip(b"\0 ")))
    return body[:count].rstrip(b"\0")
