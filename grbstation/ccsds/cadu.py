"""CADUs: their layout, and finding them in a byte stream."""

from fastcrc import crc16

from grbstation.counters import Counters

SYNC_MARKER = bytes.fromhex("1ACFFC1D")
CADU_BYTES = 2048
PACKET_ZONE_START = 12  # after the marker (4), the frame header (6) and the M_PDU header (2)
PACKET_ZONE_BYTES = 2034
FRAME_COUNT_MODULUS = 1 << 24
CADUS_PER_SECOND = 946.0  # of one polarization, idle frames included

# The virtual channel is the only trustworthy word on polarization: ports and cables get swapped.
POLARIZATIONS = {5: "rhcp", 6: "lhcp"}
IDLE_VIRTUAL_CHANNEL = 63

# First header pointers with a meaning of their own.
NO_PACKET_STARTS = 0x7FF
ONLY_IDLE_DATA = 0x7FE


def virtual_channel(cadu: bytes) -> int:
    return cadu[5] & 0x3F


def spacecraft_id(cadu: bytes) -> int:
    return (cadu[4] << 2 | cadu[5] >> 6) & 0xFF


def frame_count(cadu: bytes) -> int:
    return cadu[6] << 16 | cadu[7] << 8 | cadu[8]


def first_header_pointer(cadu: bytes) -> int:
    return (cadu[10] & 0x07) << 8 | cadu[11]


def count_distance(count: int, origin: int) -> int:
    """How many frames `count` lies after `origin`, or before it, the short way round the counter."""
    half = FRAME_COUNT_MODULUS // 2
    return (count - origin + half) % FRAME_COUNT_MODULUS - half


def frame_crc(data: bytes) -> int:
    """The frame error control field of `data`; 0 if `data` ends in its own."""
    return crc16.ibm_3740(data)  # the CCITT polynomial from 0xFFFF; twenty times as fast as binascii.crc_hqx


class CaduSync:
    """Bytes in, CADUs with a good CRC out. Whatever lies between CADUs, such as a receiver's counter, is skipped."""

    def __init__(self) -> None:
        self.counts = Counters("cadus")
        self.losses = Counters("cadu_crc_errors")
        self._pending = b""
        self._in_step = False

    def feed(self, data: bytes) -> list[bytes]:
        stream = self._pending + data
        cadus = []
        at = 0
        while len(stream) - at >= CADU_BYTES:
            marked = stream.startswith(SYNC_MARKER, at)
            # Right after a good CADU the CRC alone is proof, so a damaged marker costs nothing.
            if marked or self._in_step:
                frame = stream[at + len(SYNC_MARKER) : at + CADU_BYTES]
                self._in_step = frame_crc(frame) == 0 and (marked or _nearly_marker(stream[at : at + 4]))
                if self._in_step:
                    cadus.append(SYNC_MARKER + frame)
                    at += CADU_BYTES
                    continue
                self.losses["cadu_crc_errors"] += marked
            # A cut CADU hides the start of the next, so the search goes on from inside it.
            found = stream.find(SYNC_MARKER, at + 1)
            at = found if found >= 0 else len(stream) - len(SYNC_MARKER) + 1
        self._pending = stream[at:]
        self.counts["cadus"] += len(cadus)
        return cadus


def _nearly_marker(word: bytes) -> bool:
    return (int.from_bytes(word) ^ int.from_bytes(SYNC_MARKER)).bit_count() <= 8
