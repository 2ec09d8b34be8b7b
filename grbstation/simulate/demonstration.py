"""What the demo sends on each downlink, and how it checks the files that come of it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from grbstation.downlinks import DOWNLINKS
from grbstation.gvar import naming
from grbstation.inputs.samples import USUAL_FORMATS
from grbstation.simulate.channel import Impairments
from grbstation.simulate.grb.instruments import Instruments
from grbstation.simulate.grb.link import Link
from grbstation.simulate.grb.sending import Sent
from grbstation.simulate.grb.showcase import SHOWCASE_S, showcase
from grbstation.simulate.grb.verify import differences
from grbstation.simulate.recording import Radio
from grbstation.simulate.session import GrbSession, GvarSession, Session

_CHEAP_RADIO = Impairments(offset_hz=-43e3, clock_error_ppm=12, linewidth_hz=10, dc=0.1)


def _radio(downlink: str, sample_rate_hz: float, esn0_db: float, seed: int = 1) -> Radio:
    impairments = replace(_CHEAP_RADIO, esn0_db=esn0_db, seed=seed)
    return Radio(sample_rate_hz, DOWNLINKS[downlink].frequency_hz, USUAL_FORMATS["cs8"], impairments)


class GrbDemonstration:
    seconds = SHOWCASE_S

    def __init__(self) -> None:
        self._sent: dict[str, Sent] = {}

    def sessions(self) -> Iterator[tuple[Session, Radio]]:
        instruments = Instruments()
        for seed, polarization in enumerate(("rhcp", "lhcp")):
            link = Link.of(polarization, showcase(instruments, polarization), instruments.start)
            session = GrbSession([link], on_sent=lambda sent: self._sent.setdefault(sent.name, sent))
            yield session, _radio("grb", 12e6, 8.5, seed)

    def makes(self, path: Path) -> bool:
        return path.name.replace(".fits", ".nc") in self._sent

    def check(self, folder: Path) -> tuple[int, list[str]]:
        """How many products are as sent, and a line for each fault."""
        faults = {name: list(differences(sent, folder)) for name, sent in self._sent.items()}
        problems = [f"{name}: {fault}" for name, found in faults.items() for fault in found]
        return sum(not found for found in faults.values()), problems


class GvarDemonstration:
    seconds = 20.0

    def __init__(self) -> None:
        self._session = GvarSession(self.seconds)

    def sessions(self) -> Iterator[tuple[Session, Radio]]:
        # With no error correction, only a strong signal arrives without one wrong bit.
        yield self._session, _radio("gvar", 4e6, 14)

    def makes(self, path: Path) -> bool:
        identity = naming.parse_name(path.name)
        return (
            identity is not None and abs(identity.start - self._session.broadcast.start).total_seconds() <= self.seconds
        )

    def check(self, folder: Path) -> tuple[int, list[str]]:
        verdict = self._session.broadcast.check(folder)
        return verdict.matched, verdict.problems
