"""One or both links, for a set time or until all is sent, as packets, CADUs, BBFRAMEs or IQ."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from grbstation.ccsds.bbframe import BBHEADER_BYTES
from grbstation.ccsds.cadu import CADU_BYTES, CADUS_PER_SECOND, virtual_channel
from grbstation.ccsds.packets import PacketExtractor
from grbstation.downlinks.grb.simulate.framing import VIRTUAL_CHANNELS, Framer, to_bbframes
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.dvbs2.modes import Mode

# The end of an IQ recording holds only idle frames, as the last PLFRAME is cut short.
_GUARD_S = 0.02


class Broadcast:
    """`on_sent` is told of each product once its metadata has left. Take only one layer from a Broadcast."""

    def __init__(
        self,
        links: list[Link],
        seconds: float | None = None,
        on_sent: Callable[[Sent], object] = lambda _: None,
    ) -> None:
        self.links = links
        self._seconds = math.inf if seconds is None else seconds
        self._on_sent = on_sent

    @property
    def now_s(self) -> float:
        return self.links[0].now_s

    def cadus(self) -> Iterator[bytes]:
        """Those of two links alternate."""
        streams = (self._play(link, self._seconds * CADUS_PER_SECOND) for link in self.links)
        return filter(None, itertools.chain.from_iterable(itertools.zip_longest(*streams)))

    def packets(self) -> Iterator[bytes]:
        extractors = {VIRTUAL_CHANNELS[link.polarization]: PacketExtractor() for link in self.links}
        for cadu in self.cadus():
            if extractor := extractors.get(virtual_channel(cadu)):
                yield from extractor.feed([cadu])

    def bbframes(self, mode: Mode) -> Iterator[bytes]:
        return to_bbframes(self.cadus(), mode.bbframe_bytes)

    def symbols(self, modulation: str = "qpsk", pilots: bool = False) -> list[Iterator[np.ndarray]]:
        """Each link's PLFRAMEs, which run a little past the set time."""
        from grbstation.simulate.dvbs2 import Modulator

        modulator = Modulator(modulation, pilots)
        rate = (modulator.bbframe_bytes - BBHEADER_BYTES) / CADU_BYTES / modulator.mode.frame_seconds(pilots)
        # Generous, as a radio whose clock is slow gets through more symbols in its second.
        idle = math.ceil(rate * (3 * _GUARD_S + (0 if math.isinf(self._seconds) else self._seconds * 0.002)))
        streams = (
            itertools.chain(self._play(link, (self._seconds - _GUARD_S) * rate), _idle_frames(link, idle))
            for link in self.links
        )
        return [map(modulator.modulate, to_bbframes(stream, modulator.bbframe_bytes)) for stream in streams]

    def _play(self, link: Link, cadus: float) -> Iterator[bytes]:
        while link.cadus < cadus and not (math.isinf(cadus) and all(each.exhausted for each in self.links)):
            yield next(link)
            while link.finished:
                self._on_sent(link.finished.popleft())


def _idle_frames(link: Link, count: int) -> Iterator[bytes]:
    framer = Framer(link.polarization)
    return (framer.take() for _ in range(count))
