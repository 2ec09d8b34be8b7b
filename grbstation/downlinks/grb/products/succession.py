"""Telling a product from the next of its name, when their time stamps cannot be taken at their word."""

from collections import defaultdict, deque

from isal.isal_zlib import crc32

from grbstation.downlinks.grb.metadata.ncml import Metadata, parse_ncml
from grbstation.downlinks.grb.payloads.fragments import IMAGE_HEADER
from grbstation.downlinks.grb.payloads.headers import GENERIC_HEADER, open_generic
from grbstation.downlinks.grb.payloads.segments import Payload

_SECOND_US = 1_000_000
_REAL_TIMES_US = range(86_400 * _SECOND_US, (1 << 31) * _SECOND_US)  # an unset field is near zero, or all ones
_REMEMBERED_TIMES = 64  # of each product: half an hour of the most frequent
_MAX_REORDERING = 8  # payloads
_MAX_ENTRIES = 1 << 15
_POSITION = slice(11, 22)  # of an image header: the row offset, left and top


def is_real_time(time_us: int) -> bool:
    return time_us in _REAL_TIMES_US


class KnownTimes:
    """No two products of one name start within a second, so times that close are one product's."""

    def __init__(self) -> None:
        self._times: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=_REMEMBERED_TIMES))

    def add(self, name: str, time_us: int) -> None:
        if time_us not in self._times[name]:
            self._times[name].append(time_us)

    def nearest(self, name: str, time_us: int) -> int:
        known = min(self._times[name], key=lambda known: abs(known - time_us), default=time_us)
        return known if abs(known - time_us) < _SECOND_US else time_us


class Ledger:
    """Which places in a product have been filled, and with what."""

    def __init__(self, time_us: int, is_image: bool) -> None:
        self._is_timed, self._is_image = is_real_time(time_us), is_image
        self._contents: dict[tuple[str, int], int] = {}  # a checksum, by role and position or sequence count
        self._highest: dict[str, int] = {}
        self._is_numbered = True  # until two payloads share a place
        self._subject: str | None = None
        self._metadata_check: int | None = None

    def enter(self, role: str, payload: Payload) -> None:
        place, check = self._entry(role, payload)
        if len(self._contents) < _MAX_ENTRIES:
            self._is_numbered &= self._contents.setdefault((role, place), check) == check
        self._highest[role] = max(place, self._highest.get(role, 0))

    def enter_metadata(self, payload: Payload, metadata: Metadata) -> None:
        self._subject, self._metadata_check = _subject(metadata), self._entry("metadata", payload)[1]

    def digest(self) -> int:
        return crc32(repr(sorted(self._contents.items())).encode())

    def is_of_another(self, role: str, payload: Payload) -> bool:
        """Whether a payload with this product's time must belong to the next. Raises ValueError on bad metadata."""
        has_ended = self._subject is not None
        if self._is_timed and not has_ended:
            return False
        place, check = self._entry(role, payload)
        if role == "metadata":
            is_repeat = not has_ended or check == self._metadata_check
            return not is_repeat and _subject(parse_ncml(open_generic(payload.data)[1])) != self._subject
        clashes = self._contents.get((role, place), check) != check
        if self._is_timed:
            return clashes and self._is_numbered
        # Without a time, a latecomer cannot be told from the next product's data, and must not fill a hole here.
        if has_ended or self._is_picture(role):
            return has_ended or clashes
        highest = self._highest.get(role, 0)
        return self._is_numbered and highest > 0 and (clashes or place + _MAX_REORDERING < highest)

    def _is_picture(self, role: str) -> bool:
        return self._is_image and role == "data"

    def _entry(self, role: str, payload: Payload) -> tuple[int, int]:
        data = memoryview(payload.data)
        if self._is_picture(role):
            return int.from_bytes(data[_POSITION]), crc32(data[IMAGE_HEADER.size :])
        return GENERIC_HEADER.unpack_from(data)[3], crc32(data[GENERIC_HEADER.size :])


def _subject(metadata: Metadata) -> str:
    """The file's name without its time of creation, which may differ when it is sent again."""
    return str(metadata.attributes.get("dataset_name", "")).partition("_c")[0]
