"""The simulated instrument, written to a file of packets."""

from collections.abc import Iterator
from datetime import datetime
from types import MappingProxyType

from grbstation.downlinks.ecostress.simulate.instrument import START, Instrument
from grbstation.downlinks.ecostress.tables import SCAN_S
from grbstation.simulate.session import Session

ORBIT = 49


class EcostressSession(Session):
    layers = MappingProxyType({".ecostress": "ECOSTRESS packets"})
    replay_flags = f" --orbit {ORBIT}"

    def __init__(self, seconds: float, seed: int = 1, start: datetime | None = None) -> None:
        self.links, self._start = ["ecostress"], start or START
        self.instrument = Instrument(seconds, seed, self._start)
        self._seconds = self.instrument.scans * SCAN_S
        self._sent_s = 0.0

    def summary(self) -> list[str]:
        counts = {
            "scans": self.instrument.scans,
            "science packets": self.instrument.science_packets,
            "housekeeping packets": sum(1 for _ in self.instrument.housekeeping()),
        }
        return ["Sent:", *(f"{count:6}  {what}" for what, count in counts.items())]

    def _frames(self, layer: str) -> Iterator[bytes]:
        for at_s, packet in self.instrument.packets():
            self._sent_s = at_s
            yield packet

    def _now_s(self) -> float:
        return self._sent_s
