"""Keeping a few payloads of each APID as they came, for `support-bundle`. No real broadcast has been seen whole."""

import time
from contextlib import suppress
from pathlib import Path

from grbstation.ccsds.packets import apid

SAMPLES_FOLDER = "samples"
_PAYLOADS_EACH = 3
_MAX_BYTES_EACH = 1 << 20  # an APID's sample ends with the first payload that takes it past an eighth of this
_MAX_HELD_BYTES = 8 << 20
_MAX_APIDS = 512  # GRB has about 330
_RENEW_S = 6 * 3600.0
_FIRST, _LAST = 0x40, 0x80  # the sequence flags


class Sampler:
    """Each APID's sample is a file of whole space packets, which `replay` and `inspect` read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._started_at = time.monotonic()
        self._held: dict[int, bytearray] = {}
        self._held_bytes = 0
        self._payloads: dict[int, int] = {}
        self._done: set[int] = set()

    def feed(self, packets: list[bytes]) -> None:
        if time.monotonic() - self._started_at > _RENEW_S:
            self._started_at, self._held, self._held_bytes, self._payloads, self._done = (
                time.monotonic(),
                {},
                0,
                {},
                set(),
            )
        done = self._done
        for packet in packets:
            if (packet[0] & 7) << 8 | packet[1] not in done:
                self._take(apid(packet), packet)

    def _take(self, number: int, packet: bytes) -> None:
        if number not in self._held:
            is_full = number not in self._payloads and len(self._payloads) >= _MAX_APIDS
            if is_full or not packet[2] & _FIRST or self._held_bytes > _MAX_HELD_BYTES:
                return
            self._held[number] = bytearray()
            self._payloads.setdefault(number, 0)
        held = self._held[number]
        held += packet
        self._held_bytes += len(packet)
        if not packet[2] & _LAST and len(held) < _MAX_BYTES_EACH and self._held_bytes < 2 * _MAX_HELD_BYTES:
            return
        self._held_bytes -= len(self._held.pop(number))
        size = _MAX_BYTES_EACH
        with suppress(OSError):  # a full disk has worse troubles
            self._folder.mkdir(exist_ok=True)
            with (self._folder / f"0x{number:03X}.packets").open("ab" if self._payloads[number] else "wb") as file:
                file.write(held)
                size = file.tell()
        self._payloads[number] += 1
        if self._payloads[number] >= _PAYLOADS_EACH or size > _MAX_BYTES_EACH // 8:
            self._done.add(number)
