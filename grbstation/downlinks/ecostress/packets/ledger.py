"""Keeping count of packets: which are repeats, what order they belong in, and how many never came."""

import hashlib
from array import array
from collections import Counter

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.layouts import FLEX, HOUSEKEEPING
from grbstation.downlinks.ecostress.tables import PACKET_S, SCAN_S
from grbstation.downlinks.ecostress.times import packet_start_s
from grbstation.downlinks.framing import Batch

SCIENCE_KIND = "scienceData"
_ID = slice(FLEX.offsets["PacketID"], FLEX.offsets["LineIDs"])
_CLOCKS = slice(FLEX.offsets["FSWTimestamp"], FLEX.offsets["PktLen"])
_CLOCK_DOUBT_PACKETS = 1000
_JITTER_PACKETS = 64


def missing_packets(ids: np.ndarray, starts_s: np.ndarray) -> int:
    """By the gaps in PacketID, of packets in order of time.

    The count starts anew where it goes back, or leaps by more packets than the time between had room for.
    """
    steps = np.diff(ids.astype(np.uint32)).view(np.int32).astype(np.int64)
    elapsed_s = np.diff(starts_s)
    leaps = steps > elapsed_s / PACKET_S + _CLOCK_DOUBT_PACKETS
    restarts = (steps < -_JITTER_PACKETS) | ((steps < 0) & (elapsed_s > SCAN_S / 2))
    # Each run is put just past the one before, so that what is missing is what their union lacks.
    counted, breaks = np.concatenate([[0], np.cumsum(steps)]), np.flatnonzero(leaps | restarts) + 1
    firsts = np.concatenate([[0], breaks])
    lows, highs = np.minimum.reduceat(counted, firsts), np.maximum.reduceat(counted, firsts)
    spans = highs - lows + 1
    counted += np.repeat(np.cumsum(spans) - spans - lows, np.diff(firsts, append=len(counted)))
    counted.sort()
    return int(spans.sum() - 1 - np.count_nonzero(np.diff(counted)))


class Ledger:
    """It is the `Inventory` for `inspect` too. Each packet that is admitted has the next row of its sort."""

    def __init__(self) -> None:
        self.losses = Counters("missing_packets", "repeated_packets", "reordered_packets", "header_checksum_errors")
        self.kinds: Counter[str] = Counter()
        self.housekeeping_s = array("d")
        self._starts_s = array("d")
        self._ids = array("I")
        self._is_sound = array("b")
        self._seen: set[int] = set()

    def admit(self, packet: bytes) -> bool:
        """False for a repeat."""
        is_flex = layouts.is_flex(packet)
        key = int.from_bytes(
            hashlib.blake2b(packet[_ID] + packet[_CLOCKS] if is_flex else packet, digest_size=8).digest()
        )
        if key in self._seen:
            self.losses["repeated_packets"] += 1
            return False
        self._seen.add(key)
        self.kinds[SCIENCE_KIND if is_flex else layouts.kind_of(packet)] += 1
        if not is_flex:
            self.housekeeping_s.append(HOUSEKEEPING.read(packet, "ProductTime", layouts.byte_order(packet)))
            return True
        clocks = (FLEX.read(packet, name) for name in ("FSWTimestamp", "FPIETimestamp", "FPIEAtFSWCorr"))
        self._starts_s.append(packet_start_s(*clocks))
        self._ids.append(FLEX.read(packet, "PacketID"))
        self._is_sound.append(layouts.header_holds(packet))
        self.losses["header_checksum_errors"] += not self._is_sound[-1]
        return True

    def science_order(self) -> np.ndarray:
        return np.lexsort((np.array(self._ids), self._trusted_starts_s()))

    def _trusted_starts_s(self) -> np.ndarray:
        """A damaged header that came next to a sound one, and counts on from it, goes with it whatever its time."""
        starts_s, is_sound = np.array(self._starts_s), np.array(self._is_sound, bool)
        counts_on = np.diff(np.array(self._ids)) == 1
        before = np.flatnonzero(counts_on & ~is_sound[:-1] & is_sound[1:])
        after = np.flatnonzero(counts_on & is_sound[:-1] & ~is_sound[1:]) + 1
        starts_s[before], starts_s[after] = starts_s[before + 1], starts_s[after - 1]
        return starts_s

    def science_span_s(self) -> tuple[float, float]:
        """The first and last start. A damaged header does not name a file, unless all are damaged."""
        starts_s, is_sound = np.array(self._starts_s), np.array(self._is_sound, bool)
        starts_s = starts_s[is_sound] if is_sound.any() else starts_s
        return starts_s.min(), starts_s.max()

    def take(self, batch: Batch) -> None:
        for packet in batch.good:
            self.admit(packet)

    def close(self) -> None:
        self._seen.clear()
        order, starts_s = self.science_order(), self._trusted_starts_s()
        self.losses["missing_packets"] = missing_packets(np.array(self._ids)[order], starts_s[order])
        self.losses["reordered_packets"] = int(np.count_nonzero(np.diff(starts_s) < 0))

    def contents(self) -> list[tuple[str, int, str]]:
        return [(kind, count, "packet") for kind, count in sorted(self.kinds.items())]
