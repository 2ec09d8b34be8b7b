"""The GVAR transmitter, written to a file."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from types import MappingProxyType

import numpy as np

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE
from grbstation.downlinks.gvar.simulate.blocks import ROLL_OFF
from grbstation.downlinks.gvar.simulate.broadcast import Broadcast
from grbstation.simulate.recording import Radio, receive
from grbstation.simulate.session import Session

_MEAN_BLOCK_S = 0.02  # near enough for a progress bar


class GvarSession(Session):
    layers = MappingProxyType({".gvar": "GVAR blocks"})

    def __init__(self, seconds: float, seed: int = 1, start: datetime | None = None) -> None:
        self.broadcast = Broadcast(seconds, seed, start or Broadcast.start)
        self.links, self._start, self._seconds = ["gvar"], self.broadcast.start, seconds
        self._sent_s = 0.0

    def summary(self) -> list[str]:
        counts: Counter[str] = Counter()
        for cycle in self.broadcast.cycles():
            counts.update({"Imager frames": bool(cycle.imager), "Sounder frames": bool(cycle.sounder)})
            counts["texts and Block 11 records"] += len(cycle.sequences)
        lines = [f"{count:6}  {kind}" for kind, count in counts.items() if count]
        return ["Sent:", *lines] if lines else ["Only fill fits in that time: give more --seconds."]

    def _frames(self, layer: str) -> Iterator[bytes]:
        for record in self.broadcast.records():
            self._sent_s += _MEAN_BLOCK_S
            yield record

    def samples(self, radio: Radio) -> Iterator[np.ndarray]:
        return receive([self.broadcast.symbols()], BIT_RATE, radio, ROLL_OFF)

    def _now_s(self) -> float:
        return self._sent_s
