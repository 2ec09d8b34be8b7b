"""The NcML among some raw packets, as text, for a person to read."""

import struct
from collections.abc import Iterator
from contextlib import suppress

from grbstation.ccsds.packets import PacketSync
from grbstation.counters import Counters
from grbstation.downlinks.grb.payloads.headers import open_generic
from grbstation.downlinks.grb.payloads.segments import SegmentJoiner


class _AnyCounters(Counters):
    def __missing__(self, _name: str) -> int:
        return 0


def ncml_in(packets: bytes) -> Iterator[bytes]:
    joiner = SegmentJoiner(_AnyCounters(), _AnyCounters())
    for payload in joiner.feed(PacketSync().feed(packets, final=True), 0.0):
        with suppress(ValueError, struct.error):
            if not payload.variant and b"netcdf" in (text := open_generic(payload.data)[1])[:4096]:
                yield text
