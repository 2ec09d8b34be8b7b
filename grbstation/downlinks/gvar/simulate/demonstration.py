"""What the demo sends as GVAR, and how it checks the files that come of it."""

from collections.abc import Iterator
from pathlib import Path

from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.simulate.session import GvarSession
from grbstation.simulate.demonstration import Demonstration, cheap_radio
from grbstation.simulate.recording import Radio
from grbstation.simulate.session import Session


class GvarDemonstration(Demonstration):
    seconds = 20.0

    def __init__(self, frequency_hz: float) -> None:
        self._frequency_hz = frequency_hz
        self._session = GvarSession(self.seconds)

    def sessions(self) -> Iterator[tuple[Session, Radio]]:
        # With no error correction, only a strong signal arrives without one wrong bit.
        yield self._session, cheap_radio(self._frequency_hz, 4e6, 14)

    def makes(self, path: Path) -> bool:
        identity = naming.parse_name(path.name)
        return (
            identity is not None and abs(identity.start - self._session.broadcast.start).total_seconds() <= self.seconds
        )

    def check(self, folder: Path) -> tuple[int, list[str]]:
        verdict = self._session.broadcast.check(folder)
        return verdict.matched, verdict.problems
