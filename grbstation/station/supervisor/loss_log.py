"""Telling the log of loss: a line when it starts, a summary at most once a minute, and a line when it ends."""

import logging

log = logging.getLogger(__name__)

_SUMMARY_S = 60.0
# Loss has ended after this long without any. The wait doubles while loss keeps coming back, so the log cannot flood.
_FIRST_QUIET_S, _LAST_QUIET_S = 15.0, 240.0

Losses = dict[tuple[str, str], int]  # by stage and kind


def describe(losses: Losses, most: int = 12) -> str:
    by_stage: dict[str, list[str]] = {}
    for (stage, kind), count in list(losses.items())[:most]:
        by_stage.setdefault(stage, []).append(f"{kind} {count:,}")
    text = "; ".join(f"{', '.join(kinds)} ({stage})" for stage, kinds in by_stage.items())
    return text + "; and more" * (len(losses) > most)


def _rise(now: Losses, before: Losses) -> Losses:
    return {key: count - before.get(key, 0) for key, count in now.items() if count > before.get(key, 0)}


class LossLog:
    def __init__(self) -> None:
        self._seen: Losses = {}
        self._at_start: Losses | None = None  # None while nothing is being lost
        self._at_summary: Losses = {}
        self._started_s = self._lost_s = self._summary_s = float("-inf")
        self._quiet_s = _FIRST_QUIET_S

    def follow(self, losses: Losses, now_s: float) -> None:
        if risen := _rise(losses, self._seen):
            if self._at_start is None:
                came_back = now_s - self._lost_s < self._quiet_s + _SUMMARY_S
                self._quiet_s = min(2 * self._quiet_s, _LAST_QUIET_S) if came_back else _FIRST_QUIET_S
                self._at_start, self._at_summary, self._started_s, self._summary_s = self._seen, losses, now_s, now_s
                _say(logging.WARNING, "Data is being lost: %s", describe(risen))
            self._lost_s = now_s
        self._seen = losses
        if self._at_start is None:
            return
        if now_s - self._lost_s >= self._quiet_s:
            self.close()
        elif now_s - self._summary_s >= _SUMMARY_S and (lately := _rise(losses, self._at_summary)):
            _say(logging.WARNING, "Data is still being lost; in %.0f s: %s", now_s - self._summary_s, describe(lately))
            self._at_summary, self._summary_s = losses, now_s

    def close(self) -> None:
        if self._at_start is not None:
            total = describe(_rise(self._seen, self._at_start))
            _say(
                logging.WARNING,
                "The loss has ended after %.0f s; lost in all: %s",
                self._lost_s - self._started_s,
                total,
            )
        self._at_start = None


def _say(level: int, text: str, *values: object) -> None:
    log.log(level, text, *values, extra={"limited": True})
