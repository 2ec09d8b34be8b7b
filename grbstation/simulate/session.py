"""Either downlink's transmitter, written to a file at the layer that its extension names."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from grbstation.dvbs2 import modes
from grbstation.errors import StationError
from grbstation.inputs.samples import FORMATS_BY_NAME
from grbstation.simulate import gvar
from grbstation.simulate.grb.broadcast import Broadcast
from grbstation.simulate.grb.link import Link
from grbstation.simulate.grb.sending import Sent
from grbstation.simulate.recording import CONTAINER_SUFFIXES, Radio, receive, write_recording

_FRAME_LAYERS = {
    "grb": {".packets": "space packets", ".cadu": "CADUs", ".bbframe": "BBFRAMEs"},
    "gvar": {".gvar": "GVAR blocks"},
}
_UNITS_BETWEEN_REPORTS = 256
_MEAN_GVAR_BLOCK_S = 0.02  # near enough for a progress bar


def layer_of(path: Path, downlink: str, sample_format: str | None = None) -> str:
    """`iq`, or the name of the frames. A sample format makes raw IQ of a file with any other extension."""
    suffix = path.suffix.lower()
    if suffix in CONTAINER_SUFFIXES or suffix[1:] in FORMATS_BY_NAME:
        return "iq"
    layers = _FRAME_LAYERS[downlink]
    for known, layer in layers.items():
        if suffix.removesuffix("s") == known.removesuffix("s"):
            return layer
    if sample_format:
        return "iq"
    raise StationError(
        f"the extension of {path.name!r} names no layer of {downlink.upper()}: "
        f"use {', '.join(layers)}, .cs8, .cu8, .cs16, .cf32, .sigmf-meta or .wav"
    )


class Session(ABC):
    """One run of a transmitter, which can be written once."""

    links: list[str]
    _start: datetime
    _seconds: float | None

    def write(self, path: Path, layer: str, radio: Radio, advance: Callable[[float], None] = lambda _: None) -> float:
        """Returns the seconds of signal written, and tells `advance` of them on the way."""
        if layer != "iq":
            units = self._frames(layer)
            with path.open("wb") as file:
                for count, unit in enumerate(units):
                    file.write(unit)
                    if count % _UNITS_BETWEEN_REPORTS == 0:
                        advance(self._now_s())
            return self._seconds or self._now_s()
        if len(self.links) > 1 and path.suffix.lower() not in CONTAINER_SUFFIXES:
            raise StationError("a raw IQ file holds one polarization: write both to .sigmf-meta, or each to a file")

        def blocks() -> Iterator[np.ndarray]:
            count = 0
            for block in self._samples(radio):
                count += len(block)
                advance(count / radio.sample_rate_hz)
                yield block

        return write_recording(path, blocks(), radio, self._start, self._seconds) / radio.sample_rate_hz

    def describe(self, layer: str, radio: Radio) -> str:
        links = " and ".join(map(str.upper, self.links))
        if layer != "iq":
            return layer if layer.startswith(links) else f"{links} {layer}"
        esn0_db = radio.impairments.esn0_db
        noise = "no noise" if esn0_db is None else f"Es/N0 {esn0_db:g} dB"
        return f"{links} IQ ({radio.sample_format.name}, {radio.sample_rate_hz / 1e6:g} MS/s, {noise})"

    @abstractmethod
    def summary(self) -> list[str]:
        """What was sent, in lines for people."""

    @abstractmethod
    def _frames(self, layer: str) -> Iterator[bytes]: ...

    @abstractmethod
    def _samples(self, radio: Radio) -> Iterator[np.ndarray]: ...

    @abstractmethod
    def _now_s(self) -> float: ...


class GrbSession(Session):
    """Without `seconds` it lasts until all is sent. `expected` is the number of products, where that is known."""

    def __init__(
        self,
        links: list[Link],
        seconds: float | None = None,
        modulation: str = "qpsk",
        pilots: bool = False,
        expected: int = 0,
        on_sent: Callable[[Sent], object] = lambda _: None,
    ) -> None:
        self.links, self._start, self._seconds = [link.polarization for link in links], links[0].start, seconds
        self._modulation, self._pilots, self._expected, self._on_sent = modulation, pilots, expected, on_sent
        self._broadcast = Broadcast(links, seconds, self._count)
        self._products: Counter[str] = Counter()
        self._bands: dict[str, set[int]] = {}

    def summary(self) -> list[str]:
        total = self._products.total()
        if not total:
            return ["No whole product fits in that time: give more --seconds."]
        lines = [f"Sent {total} whole product{'s' * (total > 1)}:"]
        for product, count in sorted(self._products.items()):
            bands = ", ".join(map(str, sorted(self._bands.get(product, ()))))
            lines.append(f"{count:6}  {product}" + (f", band{'s' * (',' in bands)} {bands}" if bands else ""))
        if total < self._expected:
            lines.append(f"{self._expected - total} of the files did not fit: leave out --seconds to send them all.")
        return lines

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

    def _samples(self, radio: Radio) -> Iterator[np.ndarray]:
        symbols = self._broadcast.symbols(self._modulation, self._pilots)
        return receive(symbols, modes.MODES[self._modulation].symbol_rate_hz, radio, modes.ROLL_OFF)

    def _now_s(self) -> float:
        return self._broadcast.now_s


class GvarSession(Session):
    def __init__(self, seconds: float, seed: int = 1, start: datetime | None = None) -> None:
        self.broadcast = gvar.Broadcast(seconds, seed, start or gvar.Broadcast.start)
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
            self._sent_s += _MEAN_GVAR_BLOCK_S
            yield record

    def _samples(self, radio: Radio) -> Iterator[np.ndarray]:
        return receive([self.broadcast.symbols()], gvar.BIT_RATE, radio, gvar.ROLL_OFF)

    def _now_s(self) -> float:
        return self._sent_s
