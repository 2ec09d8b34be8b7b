"""What a stream of frames carries, without decoding it."""

from collections import Counter

from grbstation.ccsds.merger import FrameMerger
from grbstation.ccsds.packets import PacketExtractor, apid
from grbstation.counters import summed
from grbstation.downlinks.framing import Batch
from grbstation.downlinks.grb.tables.apids import load_tables

_REORDER_WAIT_S = 0.25


class PacketInventory:
    def __init__(self) -> None:
        self._channels: dict[str, tuple[FrameMerger, PacketExtractor]] = {}
        self._apids: Counter[int] = Counter()
        self._now_s = 0.0

    @property
    def losses(self) -> dict[str, int]:
        layers = (layer.losses for pair in self._channels.values() for layer in pair)
        return summed(*layers)

    def take(self, batch: Batch) -> None:
        self._now_s += batch.elapsed_s
        for worker, units in batch.by_worker.items():
            if batch.unit == "cadu":
                if worker not in self._channels:
                    self._channels[worker] = FrameMerger(_REORDER_WAIT_S), PacketExtractor()
                merger, extractor = self._channels[worker]
                units = extractor.feed(merger.feed(units, self._now_s))
            self._apids.update(map(apid, units))

    def close(self) -> None:
        for merger, extractor in self._channels.values():
            self._apids.update(map(apid, extractor.feed(merger.flush())))

    def contents(self) -> list[tuple[str, int, str]]:
        rows = []
        routes = load_tables().routes if self._apids else {}
        for number, count in sorted(self._apids.items()):
            what = f"{routes[number][0].name} {routes[number][1]}" if number in routes else "unknown"
            rows.append((f"APID 0x{number:03X}, {what}", count, "packet"))
        return rows
