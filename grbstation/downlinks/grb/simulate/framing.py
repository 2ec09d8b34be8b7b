"""Payloads to space packets, CADUs and BBFRAMEs (guide, section 4)."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator
from zlib import crc32

from grbstation.ccsds import cadu
from grbstation.ccsds.bbframe import BBFRAME_BYTES, BBHEADER_BYTES, crc8
from grbstation.ccsds.packets import CRC_BYTES, IDLE_APID, PRIMARY_HEADER_BYTES, SECONDARY_HEADER_BYTES
from grbstation.downlinks.grb.simulate.payloads import Payload

VIRTUAL_CHANNELS = {name: number for number, name in cadu.POLARIZATIONS.items()}

_PACKET_BYTES = 1206  # as on air; the guide allows up to 16,390
_PACKET_OVERHEAD_BYTES = PRIMARY_HEADER_BYTES + SECONDARY_HEADER_BYTES + CRC_BYTES
_PACKET_COUNT_MODULUS = 1 << 14
_OPERATIONAL_ENVIRONMENT = 2
_SPACECRAFT_ID = 130
_FRAME_VERSION = 1  # as on air; the guide says 0
_COUNT_IN_USE = 0x40


class Packetizer:
    """Payloads in, space packets out, with a sequence count for each APID."""

    def __init__(self, first_count: int = 0, packet_bytes: int = _PACKET_BYTES) -> None:
        self._first_count = first_count
        self._segment_bytes = packet_bytes - _PACKET_OVERHEAD_BYTES
        self._counts: dict[int, int] = {}

    def packets(self, payload: Payload, j2000_s: float = 0.0) -> list[bytes]:
        """`j2000_s` is when the packets are made, which is not the product's time."""
        days, milliseconds = divmod(round(j2000_s * 1000), 86_400_000)
        secondary = struct.pack(">HIH", days, milliseconds, payload.variant << 6 | _OPERATIONAL_ENVIRONMENT)
        count = self._counts.get(payload.apid, self._first_count)
        packets = []
        for start in range(0, len(payload.data), self._segment_bytes):
            segment = payload.data[start : start + self._segment_bytes]
            flags = (start == 0) | (start + len(segment) == len(payload.data)) << 1
            sequence = flags << 14 | count % _PACKET_COUNT_MODULUS
            primary = struct.pack(">HHH", 0x0800 | payload.apid, sequence, len(segment) + _PACKET_OVERHEAD_BYTES - 7)
            body = primary + secondary + segment
            packets.append(body + crc32(body).to_bytes(CRC_BYTES))
            count += 1
        self._counts[payload.apid] = count
        return packets


class Framer:
    """Space packets in, one polarization's CADUs out."""

    def __init__(self, polarization: str, first_count: int = 0) -> None:
        self._channel = VIRTUAL_CHANNELS[polarization]
        self._counts = {self._channel: first_count, cadu.IDLE_VIRTUAL_CHANNEL: 0}
        self._pending = bytearray()
        self._starts: deque[int] = deque()  # of the packets in `_pending`, counted like `taken_bytes`
        self.taken_bytes = 0  # that have left in frames, fill included

    @property
    def pending_bytes(self) -> int:
        return len(self._pending)

    def put(self, packet: bytes) -> None:
        self._starts.append(self.taken_bytes + len(self._pending))
        self._pending += packet

    def take(self) -> bytes:
        """The next CADU: topped up with a fill packet if too little is waiting, or an idle frame if nothing is."""
        if not self._pending:
            return self._frame(cadu.IDLE_VIRTUAL_CHANNEL, cadu.ONLY_IDLE_DATA, bytes(cadu.PACKET_ZONE_BYTES))
        if len(self._pending) < cadu.PACKET_ZONE_BYTES:
            self.put(_fill_packet(cadu.PACKET_ZONE_BYTES - len(self._pending)))
        end = self.taken_bytes + cadu.PACKET_ZONE_BYTES
        pointer = cadu.NO_PACKET_STARTS
        while self._starts and self._starts[0] < end:
            pointer = min(pointer, self._starts.popleft() - self.taken_bytes)
        zone = bytes(self._pending[: cadu.PACKET_ZONE_BYTES])
        del self._pending[: cadu.PACKET_ZONE_BYTES]
        self.taken_bytes = end
        return self._frame(self._channel, pointer, zone)

    def _frame(self, channel: int, pointer: int, zone: bytes) -> bytes:
        cycle, count = divmod(self._counts[channel], cadu.FRAME_COUNT_MODULUS)
        self._counts[channel] += 1
        identifier = _FRAME_VERSION << 14 | _SPACECRAFT_ID << 6 | channel
        frame = struct.pack(">HIH", identifier, count << 8 | _COUNT_IN_USE | cycle % 16, pointer) + zone
        return cadu.SYNC_MARKER + frame + cadu.frame_crc(frame).to_bytes(2)


def _fill_packet(room_bytes: int) -> bytes:
    """A packet is at least seven bytes; in less room it fills the next frame too."""
    size = room_bytes if room_bytes >= 7 else room_bytes + cadu.PACKET_ZONE_BYTES
    return struct.pack(">HHH", IDLE_APID, 0xC000, size - 7).ljust(size, b"\0")


def to_packets(payloads: Iterable[Payload], first_count: int = 0) -> list[bytes]:
    packetizer = Packetizer(first_count)
    return [packet for payload in payloads for packet in packetizer.packets(payload)]


def to_cadus(packets: Iterable[bytes], polarization: str = "rhcp", first_count: int = 0) -> Iterator[bytes]:
    """The packets back to back, with no idle frames."""
    framer = Framer(polarization, first_count)
    for packet in packets:
        framer.put(packet)
        while framer.pending_bytes >= cadu.PACKET_ZONE_BYTES:
            yield framer.take()
    while framer.pending_bytes:
        yield framer.take()


def to_bbframes(cadus: Iterable[bytes], bbframe_bytes: int = BBFRAME_BYTES[0]) -> Iterator[bytes]:
    """CADUs are not aligned to BBFRAMEs. The last BBFRAME is padded, and its DFL says so."""
    room = bbframe_bytes - BBHEADER_BYTES
    pending = bytearray()
    for unit in cadus:
        pending += unit
        while len(pending) >= room:
            yield _bbheader(room) + pending[:room]
            del pending[:room]
    if pending:
        yield _bbheader(len(pending)) + pending.ljust(room, b"\0")


def _bbheader(data_field_bytes: int) -> bytes:
    # MATYPE: generic continuous, single stream, constant coding, roll-off 0.25.
    fields = struct.pack(">HHHBH", 0x7100, 0, 8 * data_field_bytes, 0, 0xFFFF)
    return fields + bytes([crc8(fields)])
