"""The whole mode 6 load, cheap to make and without end, for benchmarks and soak tests.

load = Load()
link = load.link("lhcp")
next(link)       # a CADU; 946 of them make a second
link.finished    # a queue of what has been sent whole, for `verify.differences`; take from it, or it grows
"""

from collections.abc import Callable, Iterator
from datetime import datetime

from grbstation.downlinks.grb.simulate.instruments import DEFAULT_START, Instruments
from grbstation.downlinks.grb.simulate.link import Due, Link, in_order
from grbstation.downlinks.grb.simulate.scenes import PooledScene
from grbstation.downlinks.grb.simulate.timeline import LEAD_IN_S, Timeline
from grbstation.product import Identity

REAL_BITS_PER_PIXEL = 5.5
TYPICAL_JOIN_S = 270.0  # the half minute from here carries just over the cycle's mean load


class Load:
    def __init__(
        self,
        start: datetime = DEFAULT_START,
        bits_per_pixel: float = REAL_BITS_PER_PIXEL,
        wanted: Callable[[Identity], bool] | None = None,
    ) -> None:
        self.start = start
        self._wanted = wanted
        self.scene = PooledScene(bits_per_pixel)
        self._instruments = Instruments(start=start, scene=self.scene)

    def link(self, polarization: str, join_s: float = 0.0, full: bool = False) -> Link:
        """Join the timeline `join_s` into it. If `full`, run through it as fast as the link allows, never idle."""
        return Link(polarization, self.steps(polarization, join_s, full), self.start)

    def steps(self, polarization: str, join_s: float = 0.0, full: bool = False) -> Iterator[Due]:
        for due_s, owner, step in in_order(Timeline(self._instruments, polarization, wanted=self._wanted).endless()):
            if due_s >= join_s:
                yield LEAD_IN_S + (0 if full else due_s - join_s), owner, step
