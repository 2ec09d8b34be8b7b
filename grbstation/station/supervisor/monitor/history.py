"""Es/N0 and losses over the last ten minutes and the last day, in bounded memory."""

from collections import deque
from typing import Any

SPANS = {"recent": (1, 600), "day": (120, 720)}  # seconds a point, and points


class _Trace:
    def __init__(self, step_s: int, length: int) -> None:
        self._step_s = step_s
        self._points: deque[dict[str, Any]] = deque(maxlen=length)
        self._slot: int | None = None
        self._readings: dict[str, list[float]] = {}

    def add(self, now_s: float, esn0_db: dict[str, float | None], lost: bool) -> None:
        slot = int(now_s // self._step_s)
        if slot != self._slot:
            self._slot, self._readings = slot, {}
            self._points.append({"time_s": slot * self._step_s, "esn0_db": {}, "lost": False})
        for channel, reading in esn0_db.items():
            if reading is not None:
                self._readings.setdefault(channel, []).append(reading)
        summary = {
            channel: [round(sum(readings) / len(readings), 2), round(min(readings), 2)]
            for channel, readings in self._readings.items()
        }
        self._points[-1] = self._points[-1] | {"esn0_db": summary, "lost": self._points[-1]["lost"] or lost}

    def describe(self) -> dict[str, Any]:
        return {"step_s": self._step_s, "length": self._points.maxlen, "points": list(self._points.copy())}


class History:
    """Times are on the monotonic clock: a computer with no battery clock steps its date once it finds a network."""

    def __init__(self) -> None:
        self.lost_at: dict[tuple[str, str], float] = {}  # by stage and kind
        self._traces = {name: _Trace(*span) for name, span in SPANS.items()}
        self._losses: dict[tuple[str, str], int] = {}

    def add(self, now_s: float, esn0_db: dict[str, float | None], losses: dict[tuple[str, str], int]) -> None:
        risen = {key: now_s for key, count in losses.items() if count > self._losses.get(key, 0)}
        self._losses, self.lost_at = losses, self.lost_at | risen
        for trace in self._traces.values():
            trace.add(now_s, esn0_db, bool(risen))

    def describe(self, span: str, now_s: float) -> dict[str, Any]:
        """Each point has the mean and the lowest reading of each channel that had one."""
        return self._traces[span].describe() | {"now_s": now_s}
