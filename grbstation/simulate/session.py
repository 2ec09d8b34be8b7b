"""A downlink's transmitter, written to a file at the layer that its extension names."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path

import numpy as np

from grbstation.errors import StationError
from grbstation.formats.samples import FORMATS_BY_NAME
from grbstation.simulate.recording import CONTAINER_SUFFIXES, Radio, write_recording

_UNITS_BETWEEN_REPORTS = 256


def layer_of(path: Path, layers: Mapping[str, str], title: str, sample_format: str | None = None) -> str:
    """`iq`, or the name of the frames. A sample format makes raw IQ of a file with any other extension."""
    suffix = path.suffix.lower()
    if suffix in CONTAINER_SUFFIXES or suffix[1:] in FORMATS_BY_NAME:
        return "iq"
    for known, layer in layers.items():
        if suffix.removesuffix("s") == known.removesuffix("s"):
            return layer
    if sample_format:
        return "iq"
    raise StationError(
        f"the extension of {path.name!r} names no layer of {title}: "
        f"use {', '.join(layers)}, .cs8, .cu8, .cs16, .cf32, .sigmf-meta or .wav"
    )


class Session(ABC):
    """One run of a transmitter, which can be written once."""

    layers: Mapping[str, str]  # the name of the frames that each extension stands for
    links: list[str]
    replay_flags = ""  # that a replay of it needs
    _start: datetime
    _seconds: float | None

    def write(
        self, path: Path, layer: str, radio: Radio | None, advance: Callable[[float], None] = lambda _: None
    ) -> float:
        """Returns the seconds of signal written, and tells `advance` of them on the way."""
        if layer != "iq" or not radio:
            return self.write_frames(path, layer, advance)
        if len(self.links) > 1 and path.suffix.lower() not in CONTAINER_SUFFIXES:
            raise StationError("a raw IQ file holds one polarization: write both to .sigmf-meta, or each to a file")

        def blocks() -> Iterator[np.ndarray]:
            count = 0
            for block in self.samples(radio):
                count += len(block)
                advance(count / radio.sample_rate_hz)
                yield block

        return write_recording(path, blocks(), radio, self._start, self._seconds) / radio.sample_rate_hz

    def write_frames(self, path: Path, layer: str, advance: Callable[[float], None] = lambda _: None) -> float:
        units = self._frames(layer)
        with path.open("wb") as file:
            for count, unit in enumerate(units):
                file.write(unit)
                if count % _UNITS_BETWEEN_REPORTS == 0:
                    advance(self._now_s())
        return self._seconds or self._now_s()

    def describe(self, layer: str, radio: Radio | None) -> str:
        links = " and ".join(map(str.upper, self.links))
        if layer != "iq" or not radio:
            return layer if layer.startswith(links) else f"{links} {layer}"
        esn0_db = radio.impairments.esn0_db
        noise = "no noise" if esn0_db is None else f"Es/N0 {esn0_db:g} dB"
        return f"{links} IQ ({radio.sample_format.name}, {radio.sample_rate_hz / 1e6:g} MS/s, {noise})"

    @abstractmethod
    def summary(self) -> list[str]:
        """What was sent, in lines for people."""

    @abstractmethod
    def _frames(self, layer: str) -> Iterator[bytes]: ...

    def samples(self, radio: Radio) -> Iterator[np.ndarray]:
        raise StationError("this downlink has no radio signal")

    @abstractmethod
    def _now_s(self) -> float: ...
