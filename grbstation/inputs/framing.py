"""Byte streams that are already demodulated: recognizing their framing by content, and undoing it."""

from typing import Literal

from grbstation.ccsds.bbframe import BbframeSync
from grbstation.ccsds.cadu import CaduSync
from grbstation.ccsds.packets import PacketSync
from grbstation.counters import Counters
from grbstation.gvar.records import RecordSync

Framing = Literal["bbframe", "cadu", "packets", "gvar"]
Unit = Literal["cadu", "packet", "gvar"]

DESCRIPTIONS: dict[Framing, str] = {
    "bbframe": "BBFRAMEs",
    "cadu": "CADUs",
    "packets": "space packets",
    "gvar": "GVAR blocks",
}
UNITS: dict[Framing, Unit] = {"bbframe": "cadu", "cadu": "cadu", "packets": "packet", "gvar": "gvar"}

# Several of the largest units, so that a stream that starts mid-frame is recognized too.
DETECTION_BYTES = 1 << 17


class Deframer:
    """Bytes in, checked units out. `counts` and `losses` are by layer."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self.unit = UNITS[framing]
        self._bbframes = BbframeSync() if framing == "bbframe" else None
        self._sync: CaduSync | PacketSync | RecordSync = (
            CaduSync() if self.unit == "cadu" else PacketSync() if self.unit == "packet" else RecordSync()
        )

    @property
    def counts(self) -> dict[str, int]:
        return self._sync.counts | (self._bbframes.counts if self._bbframes else {})

    @property
    def losses(self) -> Counters:
        return self._sync.losses

    @property
    def chained_bbframes(self) -> int:
        return self._bbframes.chained if self._bbframes else 0

    def feed(self, data: bytes) -> list[bytes]:
        return self._sync.feed(self._bbframes.feed(data) if self._bbframes else data)

    def flush(self) -> list[bytes]:
        if isinstance(self._sync, RecordSync):
            return self._sync.flush()
        return self._sync.feed(b"", final=True) if isinstance(self._sync, PacketSync) else []


def detect_framing(data: bytes) -> Framing | None:
    """The framing that gives the most from `data`; None if it looks like none, as IQ samples do."""
    # BBFRAMEs hold CADUs and CADUs hold packets, so the outermost framing that works is the right one.
    bbframes, cadus = Deframer("bbframe"), Deframer("cadu")
    inside_bbframes, bare = len(bbframes.feed(data)), len(cadus.feed(data))
    if bbframes.chained_bbframes >= 2 or inside_bbframes >= max(bare, 1):
        return "bbframe"
    # A few markers are proof enough, even if every CRC fails.
    if bare or cadus.losses["cadu_crc_errors"] >= 3:
        return "cadu"
    if Deframer("gvar").feed(data):
        return "gvar"
    return "packets" if PacketSync().feed(data, final=True) else None
