"""The files that wait for the quicklook process, which is given one at a time."""

from collections import deque
from collections.abc import Callable
from typing import Any

from grbstation.counters import Counters

_MAX_LIVE = 200
_TRIES = 2  # a kill is not the file's fault, but a second death may be

Request = dict[str, Any]  # the writer's `draw` message


class QuicklookQueue:
    """`on_done` hears of each request once it is drawn or counted as skipped."""

    def __init__(self, live: bool, on_done: Callable[[Request], None]) -> None:
        self.losses = Counters("skipped_quicklooks")
        self.current: Request | None = None
        self._waiting: deque[Request] = deque()
        self._live = live
        self._on_done = on_done

    def __len__(self) -> int:
        return len(self._waiting) + (self.current is not None)

    def add(self, request: Request) -> None:
        self._waiting.append(request | {"tries": 0})
        if self._live and len(self._waiting) > _MAX_LIVE:
            self._skip(self._waiting.popleft())

    def begin_next(self) -> Request:
        self.current = self._waiting.popleft()
        self.current["tries"] += 1
        return self.current

    def end_current(self, drawn: bool) -> None:
        request, self.current = self.current, None
        if request and drawn:
            self._on_done(request)
        elif request and request["tries"] < _TRIES:
            self._waiting.appendleft(request)
        elif request:
            self._skip(request)

    def _skip(self, request: Request) -> None:
        self.losses["skipped_quicklooks"] += 1
        self._on_done(request)
