"""One channel of a source: which worker each of its frames is for, and what state it is in."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from grbstation.ccsds import cadu
from grbstation.ccsds.packets import starts_data_packet
from grbstation.inputs.framing import Unit

State = Literal["no_input", "no_signal", "too_weak", "crc_failing", "fill_only", "receiving"]
STATE_WORDS: dict[State, str] = {
    "no_input": "no input",
    "no_signal": "no signal found",
    "too_weak": "signal found, but too weak to decode",
    "crc_failing": "locked, but every CRC fails",
    "fill_only": "locked, fill only",
    "receiving": "locked, receiving",
}
LOCKED_STATES = ("crc_failing", "fill_only", "receiving")

# Each state is the best thing seen within this much stream time.
_STATE_WINDOW_S = 2.0
_LONGEST_PAUSE_S = 60.0  # a polarization that carries only images sends fill between them
ANY_WORKER = ""  # bare packets do not say which polarization they came on


@dataclass
class Batch:
    """What a stretch of the stream gave."""

    unit: Unit
    elapsed_s: float
    good: list[bytes] = field(default_factory=list)  # everything that passed its check, fill included
    by_worker: dict[str, list[bytes]] = field(default_factory=dict)  # what is worth decoding


class ChannelTally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(idle_frames=0)
        self.losses: Counter[str] = Counter()
        self.polarizations: set[str] = set()
        self.spacecraft_id: int | None = None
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
        if not units:
            return
        if batch.unit != "cadu":
            batch.by_worker.setdefault("gvar" if batch.unit == "gvar" else ANY_WORKER, []).extend(units)
            self.saw("receiving" if batch.unit == "packet" or _any_good_block(units) else "crc_failing", now_s)
            return
        self.spacecraft_id = cadu.spacecraft_id(units[-1])
        has_data = False
        for unit in units:
            channel = cadu.virtual_channel(unit)
            if polarization := cadu.POLARIZATIONS.get(channel):
                batch.by_worker.setdefault(polarization, []).append(unit)
                self.polarizations.add(polarization)
                has_data = has_data or starts_data_packet(unit)
            elif channel == cadu.IDLE_VIRTUAL_CHANNEL:
                self.counts["idle_frames"] += 1
            else:
                self.losses["unknown_virtual_channel_frames"] += 1
        self.saw("receiving" if has_data else "fill_only", now_s)


def _any_good_block(blocks: list[bytes]) -> bool:
    from grbstation.gvar.records import is_good

    return any(map(is_good, blocks))
