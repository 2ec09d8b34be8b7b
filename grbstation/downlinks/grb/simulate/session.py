"""The GRB transmitter, written to a file."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from types import MappingProxyType

import numpy as np

from grbstation.downlinks.grb.simulate.broadcast import Broadcast
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.dvbs2 import modes
from grbstation.errors import StationError
from grbstation.simulate.recording import Radio, receive
from grbstation.simulate.session import Session


def with_bands(product: str, bands: Collection[int]) -> str:
    return product + (f", band{'s' * (len(bands) > 1)} {', '.join(map(str, sorted(bands)))}" if bands else "")


class GrbSession(Session):
    """Without `seconds` it lasts until all is sent. `expected` is the number of products, where that is known.

    `notes` end the summary.
    """

    layers = MappingProxyType({".packets": "space packets", ".cadu": "CADUs", ".bbframe": "BBFRAMEs"})

    def __init__(
        self,
        links: list[Link],
        seconds: float | None = None,
        modulation: str = "qpsk",
        pilots: bool = False,
        expected: int = 0,
        on_sent: Callable[[Sent], object] = lambda _: None,
        notes: Sequence[str] = (),
    ) -> None:
        self.links, self._start, self._seconds = [link.polarization for link in links], links[0].start, seconds
        self._modulation, self._pilots, self._expected, self._on_sent = modulation, pilots, expected, on_sent
        self._broadcast = Broadcast(links, seconds, self._count)
        self._products: Counter[str] = Counter()
        self._bands: dict[str, set[int]] = {}
        self._notes = notes

    def summary(self) -> list[str]:
        total = self._products.total()
        if not total:
            return ["No whole product fits in that time: give more --seconds.", *self._notes]
        lines = [f"Sent {total} whole product{'s' * (total > 1)}:"]
        for product, count in sorted(self._products.items()):
            lines.append(f"{count:6}  {with_bands(product, self._bands.get(product, ()))}")
        if total < self._expected:
            lines.append(f"{self._expected - total} of the files did not fit: leave out --seconds to send them all.")
        return [*lines, *self._notes]

    def _count(self, sent: Sent) -> None:
        self._products[sent.identity.product] += 1
        if sent.identity.band:
            self._bands.setdefault(sent.identity.product, set()).add(sent.identity.band)
        self._on_sent(sent)

    def _frames(self, layer: str) -> Iterator[bytes]:
        if layer != "BBFRAMEs":
            return self._broadcast.cadus() if layer == "CADUs" else self._broadcast.packets()
        if len(self.links) > 1:
            raise StationError("a BBFRAME file holds one polarization: write each to a file of its own")
        return self._broadcast.bbframes(modes.MODES[self._modulation])

    def samples(self, radio: Radio) -> Iterator[np.ndarray]:
        symbols = self._broadcast.symbols(self._modulation, self._pilots)
        return receive(symbols, modes.MODES[self._modulation].symbol_rate_hz, radio, modes.ROLL_OFF)

    def _now_s(self) -> float:
        return self._broadcast.now_s
