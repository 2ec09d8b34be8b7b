"""Small records that wait on disk until their order is known."""

import tempfile
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

_BLOCK_RECORDS = 512
_BLOCK_BYTES = 4 << 20


class Shelf:
    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  (it lasts until `close`)
        self._offsets = array("q", [0])

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def add(self, record: bytes) -> None:
        self._offsets.append(self._offsets[-1] + self._file.write(record))

    def sizes(self) -> np.ndarray:
        return np.diff(self._offsets)

    def blocks(self, order: np.ndarray) -> Iterator[list[bytes]]:
        block: list[bytes] = []
        size = 0
        for row in order:
            self._file.seek(self._offsets[row])
            block.append(self._file.read(self._offsets[row + 1] - self._offsets[row]))
            size += len(block[-1])
            if len(block) == _BLOCK_RECORDS or size > _BLOCK_BYTES:
                yield block
                block, size = [], 0
        if block:
            yield block

    def close(self) -> None:
        self._file.close()
