"""Space packets: taking them out of transfer frames, or finding them in a bare byte stream."""

import re
from collections.abc import Iterable

from isal.isal_zlib import crc32

from grbstation.ccsds import cadu as layout
from grbstation.counters import Counters

PRIMARY_HEADER_BYTES = 6
SECONDARY_HEADER_BYTES = 8
CRC_BYTES = 4
MAX_PACKET_BYTES = 16_390
IDLE_APID = 0x7FF

_MIN_PACKET_BYTES = PRIMARY_HEADER_BYTES + SECONDARY_HEADER_BYTES + CRC_BYTES
# Version 0, telemetry, with a secondary header and a length that GRB allows.
_LIKELY_HEADER = re.compile(rb"[\x08-\x0f](?=...[\x00-\x40].)", re.DOTALL)
# A late frame interrupts the packet in progress, so a few unfinished ones are kept side by side.
_MAX_UNFINISHED_PACKETS = 4


def apid(packet: bytes, at: int = 0) -> int:
    return (packet[at] & 0x07) << 8 | packet[at + 1]


def packet_bytes(header: bytes, at: int = 0) -> int:
    return (header[at + 4] << 8 | header[at + 5]) + 7


def has_good_crc(packet: bytes) -> bool:
    return len(packet) >= _MIN_PACKET_BYTES and crc32(packet[:-CRC_BYTES]) == int.from_bytes(packet[-CRC_BYTES:])


def starts_data_packet(cadu: bytes) -> bool:
    """Whether the first packet that starts in this frame is more than fill."""
    pointer = layout.first_header_pointer(cadu)
    return pointer < layout.PACKET_ZONE_BYTES - 1 and apid(cadu, layout.PACKET_ZONE_START + pointer) != IDLE_APID


class PacketExtractor:
    """One virtual channel's CADUs in, in order; packets with a good CRC out, without the idle ones."""

    def __init__(self) -> None:
        self.counts = Counters("packets", "idle_packets")
        self.losses = Counters("packet_crc_errors", "cut_packets", "bad_header_pointers")
        self._unfinished: dict[int, bytes] = {}  # by the count of the frame that continues each

    @property
    def is_within_a_packet(self) -> bool:
        return any(len(start) >= 2 and apid(start) != IDLE_APID for start in self._unfinished.values())

    def feed(self, cadus: Iterable[bytes]) -> list[bytes]:
        found: list[bytes] = []
        for cadu in cadus:
            count = layout.frame_count(cadu)
            rest = self._take_frame(cadu, self._unfinished.pop(count, b""), found)
            if rest:
                self._unfinished[(count + 1) % layout.FRAME_COUNT_MODULUS] = rest
                if len(self._unfinished) > _MAX_UNFINISHED_PACKETS:
                    self._abandon(self._unfinished.pop(next(iter(self._unfinished))))
        busy = [packet for packet in found if packet[1] != 0xFF or apid(packet) != IDLE_APID]
        packets = list(filter(has_good_crc, busy))
        self.counts["idle_packets"] += len(found) - len(busy)
        self.losses["packet_crc_errors"] += len(busy) - len(packets)
        self.counts["packets"] += len(packets)
        return packets

    def flush(self) -> None:
        while self._unfinished:
            self._abandon(self._unfinished.popitem()[1])

    def _take_frame(self, cadu: bytes, start: bytes, packets: list[bytes]) -> bytes:
        """Add the packets that end in this frame, given the `start` of the first; return the start of the next."""
        pointer = layout.first_header_pointer(cadu)
        zone = cadu[layout.PACKET_ZONE_START : layout.PACKET_ZONE_START + layout.PACKET_ZONE_BYTES]
        if pointer == layout.ONLY_IDLE_DATA:
            return start
        if pointer == layout.NO_PACKET_STARTS:
            if start and len(start := start + zone) >= packet_bytes(start):
                packets.append(start[: packet_bytes(start)])
                return b""
            return start
        if pointer >= (size := len(zone)):
            self.losses["bad_header_pointers"] += 1
            self._abandon(start)
            return b""
        if start:
            first = start + zone[:pointer]
            if len(first) >= PRIMARY_HEADER_BYTES and len(first) == packet_bytes(first):
                packets.append(first)
            else:
                self._abandon(start)
        at = pointer
        while at + PRIMARY_HEADER_BYTES <= size and (end := at + packet_bytes(zone, at)) <= size:
            packets.append(zone[at:end])
            at = end
        return zone[at:]

    def _abandon(self, start: bytes) -> None:
        self.losses["cut_packets"] += len(start) >= 2 and apid(start) != IDLE_APID


class PacketSync:
    """Bytes in, packets with a good CRC out. With no marker to go by, the CRC is what finds a packet."""

    def __init__(self) -> None:
        self.counts = Counters("packets")
        self.losses = Counters("packet_crc_errors")
        self._pending = b""
        self._in_step = False

    def feed(self, data: bytes, final: bool = False) -> list[bytes]:
        stream = self._pending + data
        packets = []
        at = 0
        while match := _LIKELY_HEADER.search(stream, at):
            self._in_step &= match.start() == at
            at = match.start()
            end = at + packet_bytes(stream, at)
            if end > len(stream) and not final:
                break
            if end <= len(stream) and has_good_crc(packet := stream[at:end]):
                if apid(packet) != IDLE_APID:
                    packets.append(packet)
                at, self._in_step = end, True
            else:
                self.losses["packet_crc_errors"] += self._in_step and apid(stream, at) != IDLE_APID
                at, self._in_step = at + 1, False
        else:
            searched = max(at, len(stream) - PRIMARY_HEADER_BYTES + 1)
            self._in_step &= searched == at
            at = searched
        self._pending = stream[at:]
        self.counts["packets"] += len(packets)
        return packets
