"""File names: reading NOAA's, and making our own where NOAA gave none.

OR_ABI-L1b-RadF-M6C16_G16_s20220531950204_e20220531959523_c20220531959587.nc    NOAA's
ABI-L1b-RadF-M6C16_s20220531950204_no-metadata.nc                               ours, which never start OR_
"""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from grbstation.product import Identity

EPOCH = datetime(2000, 1, 1, 12, tzinfo=UTC)  # J2000 as GOES-R counts it, without leap seconds
NO_METADATA = "no-metadata"
BLOCK_METADATA = "block-metadata"
UNKNOWN = "GRB-UNKNOWN"

_INSTRUMENTS = {"ABI": "ABI", "GLM": "GLM", "SUVI": "SUVI", "EXIS": "EXIS", "SEIS": "SEISS", "MAG": "MAG"}
_INFO_TYPES = ("ACQ", "SCH", "STAT", "NPRF", "GLMP", "SUVP", "STATIC")
_ABI = re.compile(r"(ABI-L1b-Rad(F|C|M1|M2))-M([0-9]{1,2})C([0-9]{2})")
_FILE = re.compile(
    r"(?:[A-Z]{2}_)?(?P<product>[A-Z]+-[A-Za-z0-9-]{1,40})(?:_(?P<platform>G[0-9]{2}))?"
    r"_s(?P<start>[0-9]{13,14})(?:_e(?P<end>[0-9]{13,14}))?(?:[_.].*)?"
)


def identify(short_name: str, start: datetime) -> Identity | None:
    """The identity that a name such as ABI-L1b-RadM1-M6C13 or GLM-L2-LCFA stands for."""
    if abi := _ABI.fullmatch(short_name):
        return Identity("ABI", abi[1], start, start, sector=abi[2], band=int(abi[4]), mode=int(abi[3]))
    if short_name.startswith("GRB-INFO"):
        known = short_name.removeprefix("GRB-INFO-") in _INFO_TYPES
        return Identity("INFO", short_name if known else "GRB-INFO", start, start)
    if short_name.startswith(UNKNOWN):
        return Identity("UNKNOWN", UNKNOWN, start, start)
    if other := re.fullmatch(r"([A-Z]+)-[A-Za-z0-9-]{1,40}", short_name):
        return Identity(_INSTRUMENTS.get(other[1], "UNKNOWN"), short_name, start, start)
    return None


def parse_name(name: str) -> Identity | None:
    """What a GRB file's name says, NOAA's or ours, with any suffix; None for any other name."""
    match = _FILE.fullmatch(name)
    if not match:
        return None
    try:
        start, end = _parse_time(match["start"]), _parse_time(match["end"] or match["start"])
    except (ValueError, OverflowError):
        return None
    identity = identify(match["product"], start)
    return identity and replace(identity, end=end, platform=match["platform"])


def is_platform(text: str) -> bool:
    return re.fullmatch(r"G[0-9]{2}", text) is not None


def lacks_metadata(name: str) -> bool:
    return f"_{NO_METADATA}" in name


def own_name(short_name: str, start: datetime, mark: str, platform: str | None = None, extension: str = ".nc") -> str:
    return "_".join(filter(None, (short_name, platform, f"s{format_time(start)}", mark))) + extension


def format_time(time: datetime) -> str:
    """Year, day of the year, hour, minute, second and tenth."""
    return f"{time:%Y%j%H%M%S}{time.microsecond // 100_000}"


def _parse_time(digits: str) -> datetime:
    year, day, hour, minute, second = (int(digits[a:b]) for a, b in ((0, 4), (4, 7), (7, 9), (9, 11), (11, 13)))
    if year < 1970 or not 1 <= day <= 366 or second > 60:  # 60 is a leap second
        raise ValueError(digits)
    tenths = int(digits[13:] or 0)
    return datetime(year, 1, 1, hour, minute, tzinfo=UTC) + timedelta(day - 1, second, tenths * 100_000)
