"""ZeroMQ messages between stages: a versioned JSON header, then raw bytes."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import zmq

from grbstation import downlinks
from grbstation.ccsds.packets import PRIMARY_HEADER_BYTES
from grbstation.downlinks.framing import Unit

VERSION = 1
MAX_MESSAGE_BYTES = 16 << 20
MAX_MESSAGE_UNITS = 256
FULL_MESSAGE_BYTES = 1 << 20  # only a single unit may make one larger
WRITER = "writer"


def endpoint(sockets: Path, stage: str) -> str:
    return f"ipc://{sockets / stage}"


def open_socket(kind: int, queue_messages: int, linger_s: float = 0, context: zmq.Context | None = None) -> zmq.Socket:
    socket: zmq.Socket = (context or zmq.Context.instance()).socket(kind)
    socket.sndhwm = socket.rcvhwm = queue_messages
    socket.linger = round(linger_s * 1000)
    socket.maxmsgsize = MAX_MESSAGE_BYTES
    socket.reconnect_ivl = 20
    socket.reconnect_ivl_max = 500
    return socket


@dataclass(frozen=True)
class Frames:
    """Checked units on their way to a worker. Without any, it only moves stream time on."""

    unit: str
    time_s: float
    units: list[bytes] = field(default_factory=list)
    end: bool = False  # its source has nothing more to send

    def parts(self) -> list["Frames"]:
        """As messages within the size limit; none if there are no units."""
        groups: list[list[bytes]] = []
        size = 0
        for unit in self.units:
            size += len(unit)
            if not groups or size > FULL_MESSAGE_BYTES or len(groups[-1]) == MAX_MESSAGE_UNITS:
                groups.append([])
                size = len(unit)
            groups[-1].append(unit)
        return [replace(self, units=group) for group in groups]

    def encode(self) -> list[bytes]:
        header = {"version": VERSION, "unit": self.unit, "time_s": self.time_s, "end": self.end}
        return [json.dumps(header).encode(), b"".join(self.units)]

    @classmethod
    def decode(cls, parts: list[bytes]) -> "Frames":
        """Raises ValueError for anything but a message of this version."""
        if len(parts) != 2 or len(parts[0]) > 512:
            raise ValueError("not a message of frames")
        header = json.loads(parts[0])
        if not isinstance(header, dict) or header.get("version") != VERSION:
            raise ValueError(f"not a message of version {VERSION}")
        unit, time_s = header.get("unit", ""), header.get("time_s")
        if not isinstance(unit, str) or not isinstance(time_s, int | float):
            raise ValueError("a message of frames with a bad header")
        return cls(unit, time_s, _split(downlinks.find_unit(unit), parts[1]), bool(header.get("end")))


def _split(unit: Unit, body: bytes) -> list[bytes]:
    if (size := unit.fixed_bytes) and not len(body) % size:
        return [body[at : at + size] for at in range(0, len(body), size)]
    units, at = [], 0
    while at + PRIMARY_HEADER_BYTES <= len(body):
        size = unit.size_bytes(body, at)
        units.append(body[at : at + size])
        at += size
    if at != len(body):
        raise ValueError("a message of frames that is cut short")
    return units


def finished_product(key: str) -> list[bytes]:
    """Tells the writer that a product waits in the spool, where its pixels stay."""
    return [json.dumps({"version": VERSION, "key": key}).encode()]
