"""The forms in which GRB comes once it is demodulated: BBFRAMEs, CADUs, or bare space packets."""

from grbstation.ccsds import cadu
from grbstation.ccsds.bbframe import BBFRAME_BYTES, BBHEADER_BYTES, BbframeSync, data_field
from grbstation.ccsds.packets import PacketSync, packet_bytes, starts_data_packet
from grbstation.counters import Counters
from grbstation.downlinks.framing import Batch, Condition, Framing, Tally, Unit


class _Cadu(Unit):
    name, noun, extension, fixed_bytes = "cadu", "CADU", "cadu", cadu.CADU_BYTES

    def time_on_air_s(self, units: list[bytes]) -> float:
        return len(units) / cadu.CADUS_PER_SECOND

    def route(self, units: list[bytes], batch: Batch, tally: Tally) -> Condition:
        tally.spacecraft_id = cadu.spacecraft_id(units[-1])
        has_data = False
        for unit in units:
            channel = cadu.virtual_channel(unit)
            if polarization := cadu.POLARIZATIONS.get(channel):
                batch.by_worker.setdefault(polarization, []).append(unit)
                tally.polarizations.add(polarization)
                has_data = has_data or starts_data_packet(unit)
            elif channel == cadu.IDLE_VIRTUAL_CHANNEL:
                tally.counts["idle_frames"] += 1
            else:
                tally.losses["unknown_virtual_channel_frames"] += 1
        return "receiving" if has_data else "fill_only"


class _Packet(Unit):
    name, noun, extension = "packet", "packet", "packets"

    def size_bytes(self, data: bytes, at: int) -> int:
        return packet_bytes(data, at)

    def time_on_air_s(self, units: list[bytes]) -> float:
        return sum(map(len, units)) / cadu.PACKET_ZONE_BYTES / cadu.CADUS_PER_SECOND


class _CaduDeframer:
    def __init__(self, in_bbframes: bool = False) -> None:
        self.bbframes = BbframeSync() if in_bbframes else None
        self._sync = cadu.CaduSync()
        self.losses = self._sync.losses

    @property
    def counts(self) -> dict[str, int]:
        return self._sync.counts | (self.bbframes.counts if self.bbframes else {})

    def feed(self, data: bytes) -> list[bytes]:
        return self._sync.feed(self.bbframes.feed(data) if self.bbframes else data)

    def flush(self) -> list[bytes]:
        return []


class _PacketDeframer(PacketSync):
    def flush(self) -> list[bytes]:
        return self.feed(b"", final=True)


class BbframeUnpacker:
    """The demodulator's BBFRAMEs to CADUs."""

    def __init__(self) -> None:
        self._sync = cadu.CaduSync()
        self._losses = Counters("bad_bbheaders")
        self.counts = self._sync.counts

    @property
    def losses(self) -> dict[str, int]:
        return self._sync.losses | self._losses

    def feed(self, frames: list[bytes]) -> tuple[list[bytes], Condition | None]:
        fields = [field for frame in frames if (field := data_field(frame)) is not None]
        self._losses["bad_bbheaders"] += len(frames) - len(fields)
        cadus = self._sync.feed(b"".join(fields))
        if cadus or not frames:
            return cadus, None
        return [], "crc_failing" if any(fields) or not fields else "fill_only"


def _holds_bbframes(data: bytes) -> bool:
    # BBFRAMEs hold CADUs, so the outer framing is the right one if it gives as many.
    outer = _CaduDeframer(in_bbframes=True)
    inside, bare = len(outer.feed(data)), len(cadu.CaduSync().feed(data))
    return bool(outer.bbframes and outer.bbframes.chained >= 2) or inside >= max(bare, 1)


def _holds_cadus(data: bytes) -> bool:
    sync = cadu.CaduSync()
    # A few markers are proof enough, even if every CRC fails.
    return bool(sync.feed(data)) or sync.losses["cadu_crc_errors"] >= 3


def _holds_packets(data: bytes) -> bool:
    return bool(PacketSync().feed(data, final=True))


_CADU = _Cadu()
_BYTES_PER_SECOND = cadu.CADU_BYTES * cadu.CADUS_PER_SECOND
_BBFRAME_OVERHEAD = BBFRAME_BYTES[0] / (BBFRAME_BYTES[0] - BBHEADER_BYTES)

FRAMINGS = (
    Framing(
        "bbframe",
        "BBFRAMEs",
        _CADU,
        lambda: _CaduDeframer(True),
        _holds_bbframes,
        _BYTES_PER_SECOND * _BBFRAME_OVERHEAD,
    ),
    Framing("cadu", "CADUs", _CADU, _CaduDeframer, _holds_cadus, _BYTES_PER_SECOND),
    Framing("packets", "space packets", _Packet(), _PacketDeframer, _holds_packets, _BYTES_PER_SECOND, is_bare=True),
)
