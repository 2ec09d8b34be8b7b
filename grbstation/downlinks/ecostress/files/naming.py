"""The names of the three files, and what a name says about its file."""

import re
from datetime import UTC, datetime

from grbstation import __version__
from grbstation.product import Identity

INSTRUMENT, PLATFORM = "ECOSTRESS", "ISS"
FLEX, HK, L0B = "L0A_FLEX", "L0A_HK", "L0B"
BUILD = "{:0>2}{:0>2}".format(*__version__.split("."))
MAX_ORBIT = 99_999
_L0A_NAME = re.compile(r"ECOSTRESS_(L0A_(?:FLEX|HK))_\d{5}_(\d{8}T\d{9})_(\d{8}T\d{9})_\d{4}_\d\d\.h5", re.ASCII)
# The document's form has a scene, and JPL's real names have none.
_L0B_NAME = re.compile(r"(?:ECOSTRESS_)?(L0B)_\d{5}(?:_\d{3})?_(\d{8}T\d{6})()_\d{4}_\d\d\.h5", re.ASCII)


def file_name(product: str, orbit: int, start: datetime, end: datetime) -> str:
    if product == L0B:
        return f"L0B_{orbit:05}_{start:%Y%m%dT%H%M%S}_{BUILD}_01.h5"
    times = "_".join(f"{time:%Y%m%dT%H%M%S}{time.microsecond // 1000:03}" for time in (start, end))
    return f"{INSTRUMENT}_{product}_{orbit:05}_{times}_{BUILD}_01.h5"


def parse_name(name: str) -> Identity | None:
    if not (match := _L0A_NAME.fullmatch(name) or _L0B_NAME.fullmatch(name)):
        return None
    try:
        start, end = (
            datetime.strptime(text.ljust(18, "0"), "%Y%m%dT%H%M%S%f").replace(tzinfo=UTC)
            for text in (match[2], match[3] or match[2])
        )
    except ValueError:  # digits that are no date
        return None
    return Identity(INSTRUMENT, f"{INSTRUMENT}-{match[1].replace('_', '-')}", start, max(start, end), PLATFORM)
