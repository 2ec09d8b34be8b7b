"""When each product is on the air (guide, section 7.1.1 and appendix B)."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from grbstation.ccsds.cadu import CADUS_PER_SECOND, PACKET_ZONE_BYTES
from grbstation.downlinks.grb.simulate.abi import conus_of
from grbstation.downlinks.grb.simulate.bands import BANDS
from grbstation.downlinks.grb.simulate.info import DOCUMENTS
from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.sending import Step, Transmission, polarization_of
from grbstation.downlinks.grb.simulate.suvi import LINES
from grbstation.product import Identity

LEAD_IN_S = 0.15  # of idle frames, for a receiver to lock on
_PAYLOAD_BYTES_PER_SECOND = 0.95 * CADUS_PER_SECOND * PACKET_ZONE_BYTES  # less packet headers, fill and pilots
_TAIL_S = 0.05
_BACKLOG_S = 3.0  # allowed for a product's last payloads to wait their turn on the link


class Slot(NamedTuple):
    """A product that is observed from `first_s` for `duration_s`, and again every `period_s`."""

    short_name: str
    first_s: float
    duration_s: float
    period_s: float


_SMALL_SECTORS = (("C", 77.3, 157.8, 300), ("M1", 27.5, 5.7, 60), ("M2", 57.5, 5.7, 60))
_SCANS = {
    3: (("F", 20.4, 636.8, 900), *_SMALL_SECTORS),
    4: (("F", 2.4, 288.5, 300),),
    6: (("F", 20.4, 570.8, 600), *_SMALL_SECTORS),
}
MODES = tuple(_SCANS)
RECORD_SLOTS = (
    Slot("EXIS-L1b-SFXR", 0, 30, 30),
    Slot("GLM-L2-LCFA", 0, 20, 20),
    Slot("EXIS-L1b-SFEU", 0, 30, 30),
    Slot("SEIS-L1b-EHIS", 0, 300, 300),
    Slot("SEIS-L1b-MPSH", 0, 30, 30),
    Slot("SEIS-L1b-MPSL", 0, 30, 30),
    Slot("SEIS-L1b-SGPS", 0, 60, 60),
    Slot("MAG-L1b-GEOF", 0, 60, 60),
)
_OTHER_SLOTS = (
    *RECORD_SLOTS,
    *(Slot(name, 290 + place, 0, 300) for place, name in enumerate(DOCUMENTS)),
    *(Slot(name, 5 + 10 * place, 1, 60) for place, name in enumerate(LINES)),
)


class Timeline:
    """One polarization's products, from stream time 0 on."""

    def __init__(
        self,
        instruments: Instruments,
        polarization: str,
        mode: int = 6,
        wanted: Callable[[Identity], bool] | None = None,
    ) -> None:
        self._instruments = instruments
        scans = [
            Slot(f"ABI-L1b-Rad{sector}-M{mode}C{band:02}", *times) for sector, *times in _SCANS[mode] for band in BANDS
        ]
        self._slots = [
            slot
            for slot in (*scans, *_OTHER_SLOTS)
            if _carries(polarization, wanted or (lambda _: True), self._identity(slot, 0))
        ]

    def __bool__(self) -> bool:
        return bool(self._slots)

    def identities(self) -> list[Identity]:
        """The first of each product and band."""
        return [self._identity(slot, 0) for slot in self._slots]

    def whole(self, end_s: float) -> Iterator[Transmission]:
        """The opening and the timeline, with no product that would be cut short."""
        return heapq.merge(self.opening(end_s), self.until(end_s), key=lambda each: each.start_s)

    def endless(self) -> Iterator[Transmission]:
        return self.until(math.inf)

    def until(self, end_s: float) -> Iterator[Transmission]:
        """The products that finish in time, in the order that they start."""
        return heapq.merge(*(self._repeats(slot, end_s) for slot in self._slots), key=lambda each: each.start_s)

    def opening(self, end_s: float) -> Iterator[Transmission]:
        """Small products from just before the start, back to back, as many as finish in time.

        The timeline's first product takes seconds to come, and these give a short recording something whole.
        """
        small = [
            slot
            for slot in self._slots
            if not slot.short_name.startswith(("ABI-L1b-RadF", "ABI-L1b-RadC", "ABI-L1b-RadM2"))
        ]
        identities = sorted((self._identity(slot, -1) for slot in small), key=_opening_rank)
        at_s, room_for_images = LEAD_IN_S, True
        for identity in identities:
            is_image = identity.instrument in ("ABI", "SUVI")
            if is_image and not room_for_images:
                continue  # they only get larger, and are costly to try
            steps = list(self._instruments.steps(identity))
            air_s = sum(len(step.payload.data) for step in steps) / _PAYLOAD_BYTES_PER_SECOND
            if at_s + air_s > end_s - _TAIL_S:
                room_for_images &= not is_image
                continue
            yield Transmission(at_s, at_s, steps)
            at_s += air_s

    def _repeats(self, slot: Slot, end_s: float) -> Iterator[Transmission]:
        for repeat in itertools.count():
            start_s = slot.first_s + repeat * slot.period_s
            if start_s + slot.duration_s + _BACKLOG_S > end_s:
                return
            yield Transmission(
                start_s, start_s + slot.duration_s, self._instruments.steps(self._identity(slot, repeat))
            )

    def _identity(self, slot: Slot, repeat: int) -> Identity:
        return self._instruments.identity(slot.short_name, slot.first_s + repeat * slot.period_s, slot.duration_s)


def at_once(products: Iterable[Iterable[Step]], start_s: float = LEAD_IN_S) -> Iterator[Transmission]:
    """The steps of each product in turn, as fast as the link takes them."""
    return (Transmission(start_s, start_s, steps) for steps in products)


def _carries(polarization: str, wanted: Callable[[Identity], bool], identity: Identity) -> bool:
    # Mode 4's CONUS comes with its full disk.
    chosen = wanted(identity) or (identity.mode == 4 and wanted(conus_of(identity)))
    return chosen and (identity.instrument == "INFO" or polarization_of(identity) == polarization)


def _opening_rank(identity: Identity) -> float:
    """An infrared window first, and then roughly by size."""
    if identity.band is not None:
        return 0 if identity.band in (13, 14) else 1 + BANDS[identity.band].fineness
    return 6 if identity.instrument == "SUVI" else 1
