"""Payloads that are written as they are: GRB INFO, and what we cannot decode."""

import contextlib
import re
import struct
from dataclasses import dataclass, field
from datetime import datetime
from zlib import crc32

from grbstation.counters import Counters
from grbstation.downlinks.grb import naming
from grbstation.downlinks.grb.oddities import Note
from grbstation.downlinks.grb.payloads import journal
from grbstation.downlinks.grb.payloads.headers import GENERIC_HEADER, open_generic, product_time_us, to_datetime
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.product import Identity, Product
from grbstation.spool.store import Spool

RAW_MAGIC = b"GRBSRAW\x01"  # the last byte is the format's version
RAW_FRAME = struct.Struct("<HBI")  # APID, payload variant and size, before each payload
GATHER_S = 60.0
MAX_RAW_BYTES = 8 << 20  # in each GATHER_S; the largest known record product sends 0.25 MB
MAX_RAW_APIDS = 32
_RAW_OVERHEAD_BYTES = 128


def info_product(payload: Payload, note: Note) -> Product:
    """A GRB INFO document, under the name that precedes it. Raises ValueError if there is no document."""
    _, unit = open_generic(payload.data, note)
    size = unit[0] if unit else 0
    name, document = unit[1 : 1 + size].decode("ascii", "replace").strip("\0 \r\n"), unit[1 + size :].rstrip(b"\0")
    document = re.sub(rb">{2,8}\Z", b">", document)  # SZIP pads by repeating the last byte
    if not document.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise ValueError("GRB INFO holds no XML")
    start = to_datetime(product_time_us(payload.data))
    identity = naming.parse_name(name)
    if not identity or identity.instrument != "INFO":
        identity = Identity("INFO", "GRB-INFO", start, start)
    name = name or naming.own_name("GRB-INFO", start, f"{crc32(document):08x}", extension="")
    return Product(name if name.endswith(".xml") else f"{name}.xml", identity, document)


@dataclass
class _Bundle:
    start: datetime
    payloads: dict[Payload, None] = field(default_factory=dict)


class RawKeeper:
    """Gathers payloads that nothing could decode into a file an APID a minute, within a quota. They outlive a kill."""

    def __init__(self, spool: Spool, losses: Counters) -> None:
        self._spool, self._losses = spool, losses
        self._journal = journal.Journal(spool.work / journal.UNKNOWN)
        self._bundles: dict[int, _Bundle] = {}
        self._bytes = 0
        self._due_s = 0.0  # so that what a killed process had gathered goes out at once
        with contextlib.suppress(OSError):
            for payload in self._journal.replay():
                self._gather(payload)

    def keep(self, payload: Payload, now_s: float) -> None:
        crowded = payload.apid not in self._bundles and len(self._bundles) >= MAX_RAW_APIDS
        if crowded or self._bytes + len(payload.data) + _RAW_OVERHEAD_BYTES > MAX_RAW_BYTES:
            self._losses["unkept_payloads"] += 1
            return
        if not self._bundles:
            self._due_s = now_s + GATHER_S
        self._gather(payload)
        try:
            self._journal.append(payload)
        except OSError:
            self._losses["unspooled_payloads"] += 1

    def take(self, now_s: float) -> list[Product]:
        if now_s < self._due_s or not self._bundles:
            return []
        bundles, self._bundles, self._bytes = self._bundles, {}, 0
        products = [_raw_product(apid, bundle) for apid, bundle in bundles.items()]
        self._spool.after_commit(products[-1], self._forget)
        return products

    def _gather(self, payload: Payload) -> None:
        start = to_datetime(product_time_us(payload.data.ljust(GENERIC_HEADER.size, b"\0")))
        self._bundles.setdefault(payload.apid, _Bundle(start)).payloads[payload] = None
        self._bytes += len(payload.data) + _RAW_OVERHEAD_BYTES

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self._journal.remove()


def _raw_product(apid: int, bundle: _Bundle) -> Product:
    content = RAW_MAGIC + b"".join(RAW_FRAME.pack(apid, p.variant, len(p.data)) + p.data for p in bundle.payloads)
    identity = Identity("UNKNOWN", naming.UNKNOWN, bundle.start, bundle.start)
    name = naming.own_name(f"{naming.UNKNOWN}-{apid:03X}", bundle.start, f"{crc32(content):08x}", extension=".bin")
    return Product(name, identity, content)
