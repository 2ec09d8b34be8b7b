"""A file as HDF5 sees it: one on which no write fails, and which reaches the disk while it is being made."""

import contextlib
import mmap
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

WINDOW_BYTES = 4 << 20
_unused_windows: list[mmap.mmap] = []  # kept from file to file, since fresh memory costs page faults


def _take_window() -> mmap.mmap:
    with contextlib.suppress(IndexError):
        return _unused_windows.pop()
    return mmap.mmap(-1, WINDOW_BYTES, mmap.MAP_PRIVATE)  # aligned, as O_DIRECT needs


class Sink:
    """HDF5 cannot close a file after a failed write, and may crash later. So the first error is kept for `check`,
    and the few writes that follow it stay in memory.

    The end of the file is gathered in a window. Full windows go to the disk on a thread, past the page cache
    where the file system allows, which halves the time until a band 2 full disk is safely written.
    """

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR)
        self._direct: int | None = None
        with contextlib.suppress(OSError, AttributeError):
            self._direct = os.open(path, os.O_WRONLY | os.O_DIRECT)
        self._window, self._spare = _take_window(), _take_window()
        self._start = 0  # of the window
        self._filled = 0  # how much of the window holds this file's bytes
        self._position = self._size = 0
        self._thread = ThreadPoolExecutor(1, "sink")
        self._pending: Future[None] | None = None
        self._error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        at, length = self._position, len(view)
        self._position += length
        self._size = max(self._size, self._position)
        if (before := min(self._start - at, length)) > 0:
            self._wait()
            self._put(view[:before], at)
            view, at = view[before:], at + before
        while view:
            while at >= self._start + WINDOW_BYTES:
                self._advance()
            offset = at - self._start
            part, view = view[: WINDOW_BYTES - offset], view[WINDOW_BYTES - offset :]
            self._clear_to(offset)
            self._window[offset : offset + len(part)] = part
            self._filled = max(self._filled, offset + len(part))
            at += len(part)
        return length

    def read(self, size: int) -> bytes:
        self._wait()
        start = self._position
        self._position += size
        data = bytearray(os.pread(self._descriptor, size, start).ljust(size, b"\0"))
        for offset, held in (*self._unwritten, (self._start, memoryview(self._window)[: self._filled])):
            low, high = max(start, offset), min(start + size, offset + len(held))
            if low < high:
                data[low - start : high - start] = held[low - offset : high - offset]
        return bytes(data)

    def truncate(self, size: int) -> None:
        self._size = size

    def flush(self) -> None:
        """HDF5 asks for this, but nobody sees the file before `finish`."""

    def check(self) -> None:
        if self._error:
            raise self._error

    def finish(self) -> None:
        """Write what is left. Raises the first error."""
        self._wait()
        self._put(memoryview(self._window)[: self._filled], self._start)
        self.check()
        os.ftruncate(self._descriptor, self._size)

    def close(self) -> None:
        self._thread.shutdown()
        _unused_windows.extend((self._window, self._spare))
        for descriptor in (self._descriptor, self._direct):
            if descriptor is not None:
                os.close(descriptor)

    def _clear_to(self, offset: int) -> None:
        if offset > self._filled:
            self._window[self._filled : offset] = bytes(offset - self._filled)

    def _advance(self) -> None:
        self._clear_to(WINDOW_BYTES)
        self._wait()
        self._pending = self._thread.submit(self._put_window, memoryview(self._window), self._start)
        self._window, self._spare = self._spare, self._window
        self._start, self._filled = self._start + WINDOW_BYTES, 0

    def _wait(self) -> None:
        if self._pending:
            self._pending.result()
            self._pending = None

    def _put_window(self, window: memoryview, offset: int) -> None:
        with contextlib.suppress(OSError):  # the ordinary write then succeeds, or gives the real cause
            if self._direct is not None and not self._error and os.pwrite(self._direct, window, offset) == len(window):
                return
        self._put(window, offset)

    def _put(self, data: memoryview, offset: int) -> None:
        done = 0
        try:
            while done < len(data) and not self._error:
                done += os.pwrite(self._descriptor, data[done:], offset + done)
        except OSError as error:
            self._error = error.with_traceback(None)
        if self._error:
            self._unwritten.append((offset, bytes(data)))
