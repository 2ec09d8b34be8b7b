"""What a downlink's demo must offer: something to send, and a check of the files that come of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

from grbstation.formats.samples import USUAL_FORMATS
from grbstation.simulate.channel import Impairments
from grbstation.simulate.recording import Radio
from grbstation.simulate.session import Session

_CHEAP_RADIO = Impairments(offset_hz=-43e3, clock_error_ppm=12, linewidth_hz=10, dc=0.1)


def cheap_radio(frequency_hz: float, sample_rate_hz: float, esn0_db: float, seed: int = 1) -> Radio:
    return Radio(sample_rate_hz, frequency_hz, USUAL_FORMATS["cs8"], replace(_CHEAP_RADIO, esn0_db=esn0_db, seed=seed))


class Demonstration(ABC):
    seconds: float
    highlights: tuple[str, ...] = ()  # patterns of the pictures to look at first
    replay_options: Mapping[str, str] = MappingProxyType({})

    @abstractmethod
    def sessions(self) -> Iterator[tuple[Session, Radio | None]]:
        """Without a radio, a session is written as its first layer."""

    @abstractmethod
    def makes(self, path: Path) -> bool:
        """Whether this is one of the files that the demo gives."""

    @abstractmethod
    def check(self, folder: Path) -> tuple[int, list[str]]:
        """How many products are as sent, and a line for each fault."""
