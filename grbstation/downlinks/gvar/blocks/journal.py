"""The blocks of an unfinished product, kept in the spool so that they outlive the process and take no memory."""

import contextlib
import math
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from grbstation.downlinks.gvar.blocks.header import Header
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.spool.log import Log, SpoolError
from grbstation.spool.store import Spool

VERSION = 1
_ENTRY = struct.Struct("<BH")  # version, and a number of the owner's
_BLOCK = struct.Struct("<BBHHB?BHd?")


class Entry(NamedTuple):
    offset: int
    size: int


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._log = Log(path)

    @classmethod
    def create(cls, spool: Spool, kind: str) -> "Journal":
        return cls(spool.new_path(f".gvar-{kind}"))

    @classmethod
    def left_in(cls, spool: Spool, kind: str) -> list["Journal"]:
        """What an earlier run left unfinished, oldest first."""
        return [
            cls(path) for path in sorted(spool.work.glob(f"*.gvar-{kind}"), key=lambda path: path.stat().st_mtime_ns)
        ]

    def append(self, blocks: list[Block], number: int = 0) -> Entry:
        parts = [_ENTRY.pack(VERSION, number)]
        for block in blocks:
            h = block.header
            fields = h.block_id, h.word_bits, len(block.data), h.product_id, h.version, h.valid, h.spacecraft, h.count
            parts += [_BLOCK.pack(*fields, h.time.timestamp() if h.time else math.nan, block.good), block.data]
        return Entry(self._log.append(*parts), sum(map(len, parts)))

    def read(self, entry: Entry) -> list[Block]:
        """No blocks if the disk has lost them, which the product then shows as missing."""
        try:
            return self._decode(self._log.read(*entry))[1]
        except (OSError, SpoolError):
            return []

    def recover(self) -> Iterator[tuple[Entry, int, list[Block]]]:
        for offset, stored in self._log.recover():
            yield Entry(offset, len(stored)), *self._decode(stored)

    def close(self) -> None:
        self._log.close()

    def discard(self) -> None:
        self.close()
        with contextlib.suppress(OSError):
            self.path.unlink()

    def _decode(self, stored: bytes) -> tuple[int, list[Block]]:
        version, number = _ENTRY.unpack_from(stored)
        if version > VERSION:
            raise SpoolError(f"{self.path} was written by a newer release of grbstation")
        blocks, at = [], _ENTRY.size
        while at < len(stored):
            *fields, seconds, good = _BLOCK.unpack_from(stored, at)
            fields.append(None if math.isnan(seconds) else datetime.fromtimestamp(seconds, UTC))
            header = Header(*fields)
            at += _BLOCK.size + header.data_bytes
            blocks.append(Block(header, stored[at - header.data_bytes : at], good))
        return number, blocks
