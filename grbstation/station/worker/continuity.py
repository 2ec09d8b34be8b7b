"""Counting the frames that passed while a worker, or the whole station, was not running."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path

from grbstation.ccsds.cadu import CADUS_PER_SECOND, FRAME_COUNT_MODULUS, count_distance, frame_count
from grbstation.counters import Counters

VERSION = 1
_RECORD_BYTES = 96  # always written whole and in place, which a full disk allows
_MAX_UNEXPLAINED_FRAMES = 1 << 20  # as within a run, a longer leap is a restarted counter


class Continuity:
    """Keeps the count of the last frame that was dealt with, in a file."""

    def __init__(self, path: Path) -> None:
        self.losses = Counters("missing_frames", "incomplete_payloads")
        self._earlier: tuple[int, float] | None = None
        self.count: int | None = None
        self._saved: tuple[int | None, int] | None = None
        self._descriptor: int | None = None
        with suppress(OSError, ValueError, LookupError, TypeError):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
            saved = json.loads(os.read(self._descriptor, _RECORD_BYTES))
            if saved["version"] == VERSION:
                self._earlier = int(saved["count"]), float(saved["time_s"])
                self.losses["incomplete_payloads"] += int(saved["held"])

    def take(self, cadus: list[bytes]) -> None:
        """Frames as the merger has ordered them."""
        if not cadus:
            return
        if self._earlier:
            (count, then_s), self._earlier = self._earlier, None
            missing = (frame_count(cadus[0]) - count - 1) % FRAME_COUNT_MODULUS
            if missing < _MAX_UNEXPLAINED_FRAMES + max(0, time.time() - then_s) * CADUS_PER_SECOND:
                self.losses["missing_frames"] += missing
        count = frame_count(cadus[-1])
        is_late = self.count is not None and -CADUS_PER_SECOND < count_distance(count, self.count) < 0
        self.count = self.count if is_late else count

    def save(self, count: int | None, held: int = 0) -> None:
        """Call it once the frames up to there are decoded and their losses on record, so that a kill can hide none.

        `held` counts the payloads that are begun and only in memory. A kill loses them, though no frame goes missing.
        """
        if self._descriptor is not None and count is not None and (count, held) != self._saved:
            self._saved = count, held
            record = json.dumps({"version": VERSION, "count": count, "held": held, "time_s": round(time.time(), 1)})
            with suppress(OSError):
                os.pwrite(self._descriptor, record.encode().ljust(_RECORD_BYTES), 0)
