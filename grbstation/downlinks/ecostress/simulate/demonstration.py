"""What the demo sends, in some disorder, and how it checks the files that come of it."""

from collections.abc import Iterator
from pathlib import Path
from types import MappingProxyType

import h5py
import numpy as np

from grbstation.downlinks.ecostress.files import l0a, naming
from grbstation.downlinks.ecostress.packets.layouts import FLEX_BYTES, WORD_BYTES
from grbstation.downlinks.ecostress.simulate.instrument import SENSOR_COUNTS, START
from grbstation.downlinks.ecostress.simulate.session import ORBIT, EcostressSession
from grbstation.downlinks.ecostress.times import packet_start_s
from grbstation.simulate.demonstration import Demonstration
from grbstation.simulate.session import Session

_TROUBLE_EVERY_PACKETS = 100


class _Disorderly(EcostressSession):
    def _frames(self, layer: str) -> Iterator[bytes]:
        """Now and then a packet is cut short, and comes again after the next, twice, with junk between."""
        packets = super()._frames(layer)
        for number, packet in enumerate(packets, start=1):
            if number % _TROUBLE_EVERY_PACKETS == 0:
                yield from (packet[: len(packet) // 3], next(packets, b""), packet, b"junk" * 25)
            yield packet


class EcostressDemonstration(Demonstration):
    seconds = 7.0
    replay_options = MappingProxyType({"orbit": str(ORBIT)})

    def __init__(self) -> None:
        self._session = _Disorderly(self.seconds)

    def sessions(self) -> Iterator[tuple[Session, None]]:
        yield self._session, None

    def makes(self, path: Path) -> bool:
        return f"_{ORBIT:05}_{START:%Y%m%dT%H%M%S}" in path.name and f"_{naming.BUILD}_01." in path.name

    def check(self, folder: Path) -> tuple[int, list[str]]:
        instrument = self._session.instrument
        flex = (instrument.science(n)[WORD_BYTES : WORD_BYTES + FLEX_BYTES] for n in range(instrument.science_packets))
        checks = {
            naming.FLEX: lambda path: _holds(path, flex),
            naming.HK: lambda path: _holds(path, (packet for _, packet in instrument.housekeeping())),
            naming.L0B: self._is_as_planned,
        }
        problems = []
        for product, check in checks.items():
            path = next(filter(self.makes, folder.glob(f"*{product}_*.h5")), None)
            if not path or not check(path):
                problems.append(f"{product} {'differs' if path else 'is missing'}")
        return len(checks) - len(problems), problems

    def _is_as_planned(self, path: Path) -> bool:
        instrument = self._session.instrument
        with h5py.File(path, "r") as file:
            flex = file["flex"]
            starts_s = packet_start_s(flex["time_fsw"][()], flex["time_sync_fpie"][()], flex["time_sync_fsw"][()])
            sensors = np.add.outer(list(SENSOR_COUNTS.values()), range(1, 6))
            return (
                np.array_equal(flex["id_packet"], range(instrument.science_packets))
                and np.array_equal(np.unique(file["hk/status/temperature"], axis=0), [sensors])
                and all(
                    np.array_equal(flex["bip"][n], plan.pixels)
                    and np.array_equal(flex["id_line"][n], plan.encoders)
                    and abs(starts_s[n] - plan.times_s[0]) < 1e-6
                    for n, plan in enumerate(map(instrument.plan, range(len(starts_s))))
                )
            )


def _holds(path: Path, packets: Iterator[bytes]) -> bool:
    held = b""
    pieces = l0a.unpack(path) or iter(())
    for packet in packets:
        held = held or next(pieces, b"")
        if not held.startswith(packet):
            return False
        held = held[len(packet) :]
    return not held and next(pieces, None) is None
