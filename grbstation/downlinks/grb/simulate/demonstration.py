"""What the demo sends as GRB, and how it checks the files that come of it."""

from collections.abc import Iterator
from pathlib import Path

from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.sending import Sent
from grbstation.downlinks.grb.simulate.session import GrbSession
from grbstation.downlinks.grb.simulate.showcase import SHOWCASE_S, showcase
from grbstation.downlinks.grb.simulate.verify import differences
from grbstation.simulate.demonstration import Demonstration, cheap_radio
from grbstation.simulate.recording import Radio
from grbstation.simulate.session import Session


class GrbDemonstration(Demonstration):
    seconds = SHOWCASE_S
    highlights = ("*RadF*true-colour*", "*RadM1*true-colour*", "*RadF*C14*", "*Fe171*", "*GLM*", "*SFXR*")

    def __init__(self, frequency_hz: float) -> None:
        self._frequency_hz = frequency_hz
        self._sent: dict[str, Sent] = {}

    def sessions(self) -> Iterator[tuple[Session, Radio]]:
        instruments = Instruments()
        for seed, polarization in enumerate(("rhcp", "lhcp")):
            link = Link.of(polarization, showcase(instruments, polarization), instruments.start)
            session = GrbSession([link], on_sent=lambda sent: self._sent.setdefault(sent.name, sent))
            yield session, cheap_radio(self._frequency_hz, 12e6, 8.5, seed)

    def makes(self, path: Path) -> bool:
        return path.name.replace(".fits", ".nc") in self._sent

    def check(self, folder: Path) -> tuple[int, list[str]]:
        faults = {name: list(differences(sent, folder)) for name, sent in self._sent.items()}
        problems = [f"{name}: {fault}" for name, found in faults.items() for fault in found]
        return sum(not found for found in faults.values()), problems
