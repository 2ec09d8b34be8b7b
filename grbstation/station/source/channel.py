"""One channel of a source: what its units have shown, and what state it is in."""

from grbstation import downlinks
from grbstation.downlinks.framing import Batch, Tally
from grbstation.station.wire.states import STATE_WORDS, State

# Each state is the best thing seen within this much stream time.
_STATE_WINDOW_S = 2.0
_LONGEST_PAUSE_S = 60.0  # a polarization that carries only images sends fill between them


class ChannelTally(Tally):
    def __init__(self) -> None:
        super().__init__()
        self._last_seen_s: dict[State, float] = {}

    def saw(self, state: State, now_s: float) -> None:
        self._last_seen_s[state] = now_s

    def state(self, now_s: float | None) -> State:
        """At that time, or at its best if None."""
        since_s = float("-inf") if now_s is None else now_s - _STATE_WINDOW_S
        recent = (state for state in reversed(STATE_WORDS) if self._last_seen_s.get(state, float("nan")) >= since_s)
        state: State = next(recent, "no_input")
        is_pause = self._last_seen_s.get("receiving", float("nan")) >= since_s - _LONGEST_PAUSE_S
        return "receiving" if state == "fill_only" and is_pause else state

    def route(self, units: list[bytes], batch: Batch, now_s: float) -> None:
        batch.good += units
        if units:
            self.saw(downlinks.find_unit(batch.unit).route(units, batch, self), now_s)
