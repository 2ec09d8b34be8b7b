"""Telling the log of each channel's changes of state."""

import logging
import time
from collections import defaultdict

from grbstation.station.supervisor.monitor.view import channel_name
from grbstation.station.supervisor.pipeline import Pipeline
from grbstation.station.wire.logs import Allowance
from grbstation.station.wire.states import STATE_WORDS, State

log = logging.getLogger(__name__)

_SETTLE_S = 1.0  # a state is logged once it has lasted this long


class StateLog:
    def __init__(self) -> None:
        self._present: dict[str, tuple[State, float]] = {}
        self._settled: dict[str, State] = {}
        self._logged: dict[str, State] = {}
        self._allowances: defaultdict[str, Allowance] = defaultdict(Allowance)

    def follow(self, pipeline: Pipeline) -> str:
        """Log each channel's changes of state, and return all their states on a line."""
        now = time.monotonic()
        for channel in pipeline.board.channels():
            name = channel_name(channel)
            state = channel["state"]
            if name not in self._present or self._present[name][0] != state:
                self._present[name] = (state, now)
            if now - self._present[name][1] < _SETTLE_S:
                continue
            self._settled[name] = state
            # A change that must wait is logged later, so the log never ends on a state that has passed.
            if self._logged.get(name) != state and self._allowances[name].take():
                self._logged[name] = state
                esn0_db = channel["signal"] and channel["signal"]["esn0_db"]
                level = logging.INFO if state in ("receiving", "compiling") else logging.WARNING
                reading = f", Es/N0 {esn0_db:.1f} dB" if esn0_db else ""
                log.log(level, "%s: %s%s", name, STATE_WORDS[state], reading, extra={"limited": True})
        return "; ".join(f"{name}: {STATE_WORDS[state]}" for name, state in self._settled.items()) or "starting"
