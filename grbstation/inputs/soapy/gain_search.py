"""`gain: best`: the gain with the highest Es/N0 short of clipping, found once and then left alone."""

import logging
from collections import deque
from collections.abc import Generator, Sequence
from statistics import fmean

from grbstation.inputs.live import Reading
from grbstation.inputs.soapy.gains import Gain, as_setting

log = logging.getLogger(__name__)

_READINGS = 3  # of Es/N0 on each rung; the station takes four a second
_CLIPPING = 0.001  # the share of values at which a rung is not taken
_USEFUL_DBFS = -24.0  # below this the converter's own noise may count, so Es/N0 is first read from here up
_AIM_DBFS = -16.0  # with no signal to go by
_TIE_DB = 0.1  # within this of the best, less gain is better: it leaves room for interference
_FALL_DB = 0.4  # below the best, a direction has been followed far enough
# Once settled, it takes this many readings in a row to start a new search.
_TROUBLE_READINGS = 20
_BADLY_CLIPPING = 0.005
_STARVED_DB = 12.0  # below the level that was chosen


def _mean(readings: Sequence[Reading]) -> Reading:
    heard = [each.esn0_db for each in readings if each.esn0_db is not None]
    return Reading(
        fmean(heard) if 2 * len(heard) > len(readings) else None,
        fmean(each.clipped_ratio for each in readings),
        fmean(each.level_dbfs for each in readings),
    )


class GainSearch:
    """Fed readings that were taken at `gain`, it moves `gain`."""

    def __init__(self, ladder: Sequence[Gain]) -> None:
        self.ladder = ladder
        self.searches = 0
        self.is_settled = False
        # From the bottom, since an overloaded radio's output can fall, and so pass for a weak one.
        self._rung = 0
        self._steps = self._run()
        next(self._steps)

    @property
    def gain(self) -> Gain:
        return self.ladder[self._rung]

    def take(self, reading: Reading) -> None:
        self._steps.send(reading)

    def _run(self) -> Generator[None, Reading, None]:
        while True:
            self.searches, self.is_settled = self.searches + 1, False
            chosen = yield from self._search()
            self.is_settled = True
            facts = f"level {chosen.level_dbfs:.0f} dBFS, clipping {chosen.clipped_ratio:.2%}"
            if chosen.esn0_db is None:
                log.info("No signal yet, so the gain goes by the level for now (%s): %s", facts, as_setting(self.gain))
            else:
                log.info(
                    "The best gain gives Es/N0 %.1f dB (%s). To keep it, set %s",
                    chosen.esn0_db,
                    facts,
                    as_setting(self.gain),
                )
            if chosen.clipped_ratio > _CLIPPING:
                log.warning("The radio clips even at its least gain: put an attenuator or a filter before it")
            log.info("Seeking the best gain again, since %s", (yield from self._watch(chosen)))

    def _read(self, rung: int, count: int) -> Generator[None, Reading, Reading]:
        self._rung, readings = rung, list[Reading]()
        while len(readings) < count:
            readings.append((yield))
        return _mean(readings)

    def _search(self) -> Generator[None, Reading, Reading]:
        top = len(self.ladder) - 1
        seen = yield from self._read(self._rung, 1)
        while seen.level_dbfs < _USEFUL_DBFS and seen.clipped_ratio <= _CLIPPING and self._rung < top:
            seen = yield from self._read(min(top, self._rung + 1 + 2 * (seen.level_dbfs < _USEFUL_DBFS - 12)), 1)
        while seen.clipped_ratio > _CLIPPING and self._rung:
            seen = yield from self._read(self._rung - 1, 1)

        start, found = self._rung, dict[int, Reading]()
        for rungs in (range(start, top + 1), range(start - 1, -1, -1)):
            for rung in rungs:
                found[rung] = seen = yield from self._read(rung, _READINGS)
                if seen.clipped_ratio > _CLIPPING:
                    if rung >= start:
                        break
                elif self._is_far_enough(seen, found, rising=rung >= start):
                    break
        usable = {rung: each for rung, each in found.items() if each.clipped_ratio <= _CLIPPING}
        if heard := {rung: each.esn0_db for rung, each in usable.items() if each.esn0_db is not None}:
            self._rung = min(rung for rung, esn0_db in heard.items() if esn0_db >= max(heard.values()) - _TIE_DB)
        else:
            self._rung = min(usable or [min(found)], key=lambda rung: abs(found[rung].level_dbfs - _AIM_DBFS))
        return found[self._rung]

    @staticmethod
    def _is_far_enough(seen: Reading, found: dict[int, Reading], rising: bool) -> bool:
        heard = [
            each.esn0_db for each in found.values() if each.esn0_db is not None and each.clipped_ratio <= _CLIPPING
        ]
        if not heard:  # more gain may yet bring a signal up, but less will not
            return not rising
        if seen.esn0_db is None or seen.esn0_db < max(heard) - _FALL_DB:
            return True
        # Below the useful level only a front end that compresses can still gain, and then each step is a new best.
        return not rising and seen.level_dbfs < _USEFUL_DBFS and seen.esn0_db < max(heard)

    def _watch(self, chosen: Reading) -> Generator[None, Reading, str]:
        recent: deque[Reading] = deque(maxlen=_TROUBLE_READINGS)
        while True:
            recent.append((yield))
            if len(recent) < _TROUBLE_READINGS:
                continue
            if self._rung and fmean(min(each.clipped_ratio, 4 * _BADLY_CLIPPING) for each in recent) > _BADLY_CLIPPING:
                return "the radio is clipping"
            if self._rung < len(self.ladder) - 1 and all(
                each.level_dbfs < chosen.level_dbfs - _STARVED_DB for each in recent
            ):
                return "the level has fallen"
            if chosen.esn0_db is None and all(each.esn0_db is not None for each in recent):
                return "there is now a signal"
