"""The three generations of file name."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from grbstation.product import Identity
from grbstation.units import parse_ordinal_time

INSTRUMENT, PLATFORM = "GUVI", "TIMED"
_DAY = timedelta(days=1)
_FORMS = (
    # The document's, with the stray spaces that it prints.
    r"guvi(?P<kind>(?:_(?:im|si|sp))?(?:_(?:disk|limb))?(?:_(?:day|nit|nht|aur|twi|unk))?)_(?P<version>v\d{3}r\d\d)"
    r"_(?P<start>\d{7}) ?_ ?rev(?P<orbit>\d{5,6})(?:_(?P<stop>\d{7}) ?_ ?rev(?P<last>\d{5,6}))?"
    r"\.(?P<level>l1[abc]|l2b|ghskp|[a-z]{4}_supportdata)(?:\.nc)?",
    r"guvi_(?P<version>av\d{4}r\d{3})_(?P<start>\d{7})rev(?P<orbit>\d{5,6})[a-z]{0,4}"
    r"\.(?P<kind>(?:[a-z]{2,12}_){1,3}(?:l1[abc]|l2b|[se]dr2?))(?:\.nc)?",
    r"timed_guvi_(?P<level>l1[abc]|l2b)(?P<kind>(?:-[a-z0-9]{1,8}){1,4})_(?P<start>\d{13})-(?P<stop>\d{13})"
    r"_rev(?P<orbit>\d{5,6})_(?P<version>av\d\d-\d\dr\d{3})\.nc",
)
_PATTERNS = [re.compile(rf"{form}(?:\.gz)?", re.ASCII) for form in _FORMS]


@dataclass(frozen=True)
class Name:
    generation: int
    product: str
    version: str
    start: datetime
    stop: datetime  # the first two generations give whole days
    first_orbit: int
    last_orbit: int

    @property
    def has_clock(self) -> bool:
        return self.generation == 3

    def identity(self, start: datetime | None = None, stop: datetime | None = None) -> Identity:
        return Identity(INSTRUMENT, self.product, start or self.start, stop or max(self.start, self.stop), PLATFORM)


def parse_name(name: str) -> Name | None:
    for generation, pattern in enumerate(_PATTERNS, 1):
        if match := pattern.fullmatch(name.lower()):
            return _name(generation, match.groupdict(""))
    return None


def _name(generation: int, parts: dict[str, str]) -> Name | None:
    start, stop = (
        parse_ordinal_time(text.ljust(13, "0")) for text in (parts["start"], parts.get("stop") or parts["start"])
    )
    if not (start and stop):
        return None
    words = re.findall(r"[a-z0-9]+", f"{parts.get('level', '')} {parts['kind'].replace('nht', 'nit')}")
    kind = (word.upper() if re.fullmatch(r"l\d[abc]|img|spect", word) else word for word in words)
    orbit = int(parts["orbit"])
    product, version = "-".join((INSTRUMENT, *kind)), parts["version"].replace("av", "Av")
    stop = stop if generation == 3 else stop + _DAY
    return Name(generation, product, version, start, stop, orbit, max(orbit, int(parts.get("last") or 0)))
