"""An append-only file of checksummed entries. A torn or damaged entry is never returned."""

import os
import struct
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

from isal.isal_zlib import crc32

from grbstation.errors import StationError

VERSION = 1
ROOM_BYTES = 192 << 10  # before a roomy log's entries; the HDF5 metadata of NOAA's ABI files takes 70 kB
_MAGIC = b"GRBSLOG"
_ROOMY_MAGIC = b"GRBSROO"
_FRAME = struct.Struct("<II")  # the entry's size and CRC-32
_START = len(_MAGIC) + 1
_MAX_UNREAD_BYTES = 8 << 20  # a damaged size must not size a read


class SpoolError(StationError):
    """A spool file is damaged, or comes from a newer release."""


class Log:
    """Entries reach the kernel as they are appended, so they outlive a killed process.

    The file is made by the first `append`, and is opened again if the log is used after `close`. A roomy log leaves
    space at its start for another format's header. One that is recovered stays as it was begun.
    """

    def __init__(self, path: Path, is_roomy: bool = False) -> None:
        self.path = path
        self.is_roomy = is_roomy
        self.size = self._start
        self._file: FileIO | None = None

    @property
    def _start(self) -> int:
        return ROOM_BYTES if self.is_roomy else _START

    def descriptor(self) -> int:
        if not self._file:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = FileIO(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666), "r+")
        return self._file.fileno()

    def append(self, *parts: bytes) -> int:
        """Add the parts as one entry and return its offset. After an OSError the log is as it was."""
        check = 0
        for part in parts:
            check = crc32(part, check)
        buffers = [_FRAME.pack(sum(map(len, parts)), check), *parts]
        position = self.size
        if position == self._start:
            buffers.insert(0, ((_ROOMY_MAGIC if self.is_roomy else _MAGIC) + bytes([VERSION])).ljust(position, b"\0"))
            position = 0
        total = sum(map(len, buffers))
        written = os.pwritev(self.descriptor(), buffers, position)
        while written < total:  # a full disk first shows as a short write
            written += os.pwrite(self.descriptor(), b"".join(buffers)[written:], position + written)
        offset, self.size = self.size + _FRAME.size, position + total
        return offset

    def read(self, offset: int, size: int) -> bytes:
        entry = EntryReader(self.descriptor()).read(offset, size)
        if entry is None:
            raise SpoolError(f"a spool file is damaged at byte {offset}")
        return bytes(entry)

    def recover(self) -> Iterator[tuple[int, bytes]]:
        """Each good entry with its offset, up to the first damage. Appending goes on from there."""
        if not self.path.exists():
            return
        descriptor = self.descriptor()
        start = os.pread(descriptor, _START, 0)
        is_log = start[:-1] in (_MAGIC, _ROOMY_MAGIC)
        if is_log and start[-1] > VERSION:
            raise SpoolError(f"{self.path} was written by a newer release of grbstation: upgrade, or remove it")
        if is_log:
            self.is_roomy = start[:-1] == _ROOMY_MAGIC
            self.size = self._start
        length = os.fstat(descriptor).st_size if is_log else 0
        while (offset := self.size + _FRAME.size) < length:
            size, _ = _FRAME.unpack(os.pread(descriptor, _FRAME.size, self.size))
            if not 0 < size <= length - offset:
                break
            try:
                entry = self.read(offset, size)
            except SpoolError:
                break
            self.size = offset + size
            yield offset, entry
        os.ftruncate(descriptor, min(self.size, length))

    def clear(self) -> None:
        os.ftruncate(self.descriptor(), 0)
        self.size = self._start

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


class EntryReader:
    """Reads into one buffer, which stays in the processor's cache: a full disk is 400 MB of entries."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._buffer = memoryview(b"")

    def read(self, offset: int, size: int) -> memoryview | None:
        """The first `size` bytes of the entry there, until the next call; None if any of the entry is damaged."""
        if len(self._buffer) < _FRAME.size + size:
            self._buffer = memoryview(bytearray(_FRAME.size + size))
        framed = self._buffer[: _FRAME.size + size]
        if os.preadv(self._descriptor, [framed], offset - _FRAME.size) < len(framed):
            return None
        (whole_size, expected), start = _FRAME.unpack_from(framed), framed[_FRAME.size :]
        if not size <= whole_size <= size + _MAX_UNREAD_BYTES:
            return None
        check = crc32(start)
        if whole_size > size:
            check = crc32(os.pread(self._descriptor, whole_size - size, offset + size), check)
        return start if check == expected else None
