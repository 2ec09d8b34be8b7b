"""The fields of packets, as `data/packets.yaml` places them."""

import struct
from typing import Any

import numpy as np

from grbstation.downlinks.ecostress.tables import table

_NANOSECONDS = 10**9


class Layout:
    def __init__(self, fields: dict[str, list[Any]], seconds_half: int) -> None:
        """`seconds_half` decides only where the values of a time's halves do not."""
        self.offsets: dict[str, int] = {name: field[0] for name, field in fields.items()}
        self._fields = fields
        self._seconds_half = seconds_half

    def read(self, packet: bytes | bytearray, name: str, order: str = "<") -> Any:
        """A number, or a view of an array. A time is in GPS seconds."""
        offset, kind, *count = self._fields[name]
        if kind != "time":
            values = np.frombuffer(packet, order + kind, count[0] if count else 1, offset)
            return values if count else values[0]
        halves = struct.unpack_from(order + "II", packet, offset)
        seconds, nanoseconds = halves[self._seconds_half], halves[1 - self._seconds_half]
        if seconds < _NANOSECONDS <= nanoseconds:
            seconds, nanoseconds = nanoseconds, seconds
        return seconds + nanoseconds / _NANOSECONDS

    def write(self, packet: bytearray, name: str, value: Any, order: str = "<") -> None:
        offset, kind, *_ = self._fields[name]
        if kind == "time":
            halves = int(value), int(value % 1 * _NANOSECONDS)
            value, kind = halves[::-1] if self._seconds_half else halves, "u4"
        data = np.asarray(value, order + kind).tobytes()
        packet[offset : offset + len(data)] = data


_FLEX, _HOUSEKEEPING, _STATUS = (table("packets")[part] for part in ("flex", "housekeeping", "status"))
FLEX = Layout(_FLEX["fields"], seconds_half=1)
HOUSEKEEPING = Layout(_HOUSEKEEPING["fields"], seconds_half=0)
STATUS = Layout(_STATUS["fields"], seconds_half=0)

FLEX_BYTES: int = _FLEX["bytes"]
FLEX_HEADER_BYTES = FLEX.offsets["Pixels"]
FLEX_SYNCS = tuple(map(bytes.fromhex, _FLEX["syncs"]))
RECORDED_BYTES: int = _FLEX["recorded_bytes"]
WORD_BYTES = 4
LENGTH_WORDS = tuple(struct.pack(order + "I", RECORDED_BYTES - WORD_BYTES) for order in "><")
SIMULATED = b"SIMULATED"  # our simulator's mark, where the compression parameters would be

SYNC = bytes.fromhex(_HOUSEKEEPING["sync"])
ORDERS = {SYNC: ">", SYNC[::-1]: "<"}
TRAILER = bytes.fromhex(_HOUSEKEEPING["trailer"])
HOUSEKEEPING_SIZES = range(_HOUSEKEEPING["least_bytes"], _HOUSEKEEPING["most_bytes"] + 1)
FIXED_KINDS: dict[str, list[int]] = _HOUSEKEEPING["fixed"]
STATUS_KIND: str = _STATUS["kind"]
_BY_SIZE = {size: (kind, trailer_at) for kind, (size, trailer_at) in FIXED_KINDS.items()}
MOST_PADDING_BYTES = 3  # after a trailer


def is_flex(packet: bytes) -> bool:
    return packet.startswith(FLEX_SYNCS)


def header_checksum(packet: bytes | bytearray) -> int:
    return int(np.bitwise_xor.reduce(np.frombuffer(packet, "<u4", FLEX.offsets["HeaderChecksum"] // WORD_BYTES)))


def header_holds(packet: bytes) -> bool:
    return bool(header_checksum(packet) == FLEX.read(packet, "HeaderChecksum"))


def byte_order(data: bytes, at: int = 0) -> str:
    """Of the housekeeping packet that starts there."""
    return ORDERS.get(data[at + WORD_BYTES : at + 2 * WORD_BYTES], ">")


def size_bytes(data: bytes, at: int) -> int:
    """Of the bare FLEX packet or the housekeeping packet that starts there."""
    if data.startswith(FLEX_SYNCS, at):
        return FLEX_BYTES
    return WORD_BYTES + int(struct.unpack_from(byte_order(data, at) + "I", data, at)[0])


def kind_of(packet: bytes) -> str:
    """Of a housekeeping packet. The codes of ProductType are not published."""
    kind, trailer_at = _BY_SIZE.get(len(packet), ("", 0))
    if kind and packet.startswith(TRAILER, trailer_at):
        return kind
    count = int(HOUSEKEEPING.read(packet, "Count", byte_order(packet)))
    for kind, each_bytes in _HOUSEKEEPING["variable"].items():
        if 0 <= len(packet) - HOUSEKEEPING_SIZES.start - count * each_bytes <= MOST_PADDING_BYTES:
            return str(kind)
    return "unknown housekeeping"
