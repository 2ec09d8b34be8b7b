"""A recording's bytes: from a file, from a pipe, or out of a compressed stream, in bounded memory."""

import bz2
import lzma
import os
import select
import stat
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from grbstation.errors import StationError

COMPRESSED_SUFFIXES = (".gz", ".xz", ".zst", ".zstd", ".bz2")
MAX_WINDOW_BYTES = 256 << 20  # `xz -9` needs 65 MiB, and `zstd --long` 128
_PIPE_PATIENCE_S = 0.1
_PIECE_BYTES = 1 << 18


class Stream(ABC):
    """Bytes that can be read only forwards. Until `let_go`, all that `peek` has seen can be read again."""

    size: int | None = None  # None unless it can be read at any offset
    status: os.stat_result  # of the file beneath
    trouble: str | None = None  # why it ended early

    def __init__(self) -> None:
        self._kept = bytearray()
        self._kept_at = 0  # the offset of the first kept byte; the next new byte follows the last
        self._keeps_start = True

    @abstractmethod
    def _next(self, buffer: memoryview) -> int | None:
        """The number of new bytes: 0 at the end, None if a pipe has nothing yet."""

    @abstractmethod
    def close(self) -> None: ...

    def let_go(self) -> None:
        self._keeps_start = False

    def _rewind(self) -> None:
        raise StationError("a pipe cannot be read twice")

    def peek(self, offset: int, size: int) -> bytes:
        """Fewer at the end."""
        if offset < self._kept_at:
            self._rewind()
        piece = memoryview(bytearray(_PIECE_BYTES))
        while True:
            if not self._keeps_start:
                passed = min(offset - self._kept_at, len(self._kept))
                del self._kept[:passed]
                self._kept_at += passed
            missing = offset + size - self._kept_at - len(self._kept)
            if missing <= 0 or (count := self._next(piece[:missing])) == 0:
                return bytes(self._kept[offset - self._kept_at :][:size])
            self._kept += piece[: count or 0]

    def read_into(self, buffer: memoryview, offset: int) -> int | None:
        """The number of bytes read: 0 at the end, None if a pipe has nothing yet."""
        self.peek(offset, 0)
        if kept := self._kept[offset - self._kept_at :][: len(buffer)] if self._kept else b"":
            buffer[: len(kept)] = kept
            return len(kept)
        if offset != self._kept_at:  # it has ended before there
            return 0
        count = self._next(buffer)
        self._kept_at += count or 0
        return count


class FileStream(Stream):
    """Reads at any offset of a file, and forwards through a pipe. No path is standard input."""

    def __init__(self, path: Path | None) -> None:
        super().__init__()
        self._file = path.open("rb", buffering=0) if path else os.fdopen(os.dup(0), "rb", buffering=0)
        self.status = os.fstat(self._file.fileno())
        self.size = self.status.st_size if stat.S_ISREG(self.status.st_mode) else None

    def close(self) -> None:
        self._file.close()

    def peek(self, offset: int, size: int) -> bytes:
        if self.size is None:
            return super().peek(offset, size)
        return os.pread(self._file.fileno(), size, offset) if offset < self.size else b""

    def read_into(self, buffer: memoryview, offset: int) -> int | None:
        if self.size is None:
            return super().read_into(buffer, offset)
        return os.preadv(self._file.fileno(), [buffer], offset) if offset < self.size else 0

    def _next(self, buffer: memoryview) -> int | None:
        return self._file.readinto(buffer) if select.select([self._file], [], [], _PIPE_PATIENCE_S)[0] else None


def _gzip() -> Any:
    from isal import igzip_lib

    return igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor(
        options={zstd.DecompressionParameter.window_log_max: MAX_WINDOW_BYTES.bit_length() - 1}
    )


_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "gzip": _gzip,
    "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, MAX_WINDOW_BYTES),
    "zstd": _zstd,
    "bzip2": bz2.BZ2Decompressor,
}


def compression_of(head: bytes) -> str | None:
    if head[:3] == b"BZh" and head[4:10] == b"1AY&SY":
        return "bzip2"
    # pzstd starts with a frame that is only to be skipped.
    marks = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd"}
    return next((name for mark, name in marks.items() if head.startswith(mark)), None)


class Unpacked(Stream):
    """What another stream holds from `start` on, in one compressed member or several. Damage ends it, and is told."""

    def __init__(self, packed: Stream, compression: str, start: int = 0) -> None:
        super().__init__()
        self.status = packed.status
        self._packed, self._compression, self._start = packed, compression, start
        self._piece = memoryview(bytearray(_PIECE_BYTES))
        packed.let_go()
        self._rewind()

    def close(self) -> None:
        self._packed.close()

    def _rewind(self) -> None:
        self._kept, self._kept_at, self._at, self._made = bytearray(), 0, self._start, 0
        self._decompressor: Any = None  # None between members
        self._unused = b""
        self._has_ended = False

    def _next(self, buffer: memoryview) -> int | None:
        while not self._has_ended:
            data, self._unused = self._unused, b""
            if not data and (not self._decompressor or self._decompressor.needs_input):
                if not (count := self._packed.read_into(self._piece, self._at)):
                    return None if count is None else self._end("is cut short" if self._decompressor else None)
                data, self._at = bytes(self._piece[:count]), self._at + count
            if not self._decompressor:
                if not (data := data.lstrip(b"\0")):  # padding may follow a member
                    continue
                self._decompressor = _DECOMPRESSORS[self._compression]()
            try:
                made = self._decompressor.decompress(data, len(buffer))
            except Exception as error:  # each library has an error of its own
                return self._end(f"is damaged, or needs over {MAX_WINDOW_BYTES >> 20} MiB to unpack ({error})")
            if self._decompressor.eof:
                self._unused, self._decompressor = self._decompressor.unused_data, None
            if made:
                buffer[: len(made)] = made
                self._made += len(made)
                return len(made)
        return 0

    def _end(self, trouble: str | None) -> int:
        self._has_ended = True
        if trouble:
            self.trouble = (
                f"Its {self._compression} stream {trouble}: only the first {self._made:,} bytes could be read."
            )
        return 0
