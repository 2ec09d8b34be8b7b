"""The names of GVAR's files, and what a name says about its file."""

import re
from datetime import UTC, datetime, timedelta

from grbstation.downlinks.gvar.blocks.kinds import RECORDS, SOUNDER_DOCUMENTATION, TEXTS, Kind
from grbstation.product import Identity

IMAGER = "IMAGER-L1b"
IMAGER_CLASS = "IMAGER-CLASS"
SOUNDER = "SOUNDER-L1b"
SPACECRAFT = range(8, 16)


def product_of(kind: Kind) -> str:
    return "SOUNDER-Documentation" if kind is SOUNDER_DOCUMENTATION else f"GVAR-{kind.name}"


_PRODUCTS = {IMAGER, SOUNDER, *map(product_of, RECORDS + TEXTS)}
_NAME = re.compile(r"GV_([A-Za-z0-9-]+?)(?:-C0([1-6]))?_G(\d\d)_s(\d{14})_e(\d{14})(?:_\w+)?\.(?:nc|txt)", re.ASCII)
_CLASS_NAME = re.compile(r"goes(\d\d)\.(\d{4}\.\d{3}\.\d{6})\.BAND_0([1-6])\.nc", re.ASCII)


def identity_of(product: str, spacecraft: int, start: datetime, end: datetime, band: int | None = None) -> Identity:
    """An identity with no more precision than its file's name keeps."""
    if product == IMAGER_CLASS:
        start = end = start.replace(microsecond=0)
    start, end = (time.replace(microsecond=time.microsecond // 100_000 * 100_000) for time in (start, max(start, end)))
    platform = f"G{spacecraft:02}" if spacecraft in SPACECRAFT else None
    return Identity(product.partition("-")[0], product, start, end, platform, band=band)


def file_name(identity: Identity, ending: str = ".nc") -> str:
    platform = identity.platform or "G00"
    if identity.product == IMAGER_CLASS:
        return f"goes{platform[1:]}.{identity.start:%Y.%j.%H%M%S}.BAND_{identity.band:02}.nc"
    band = f"-C{identity.band:02}" if identity.band else ""
    start, end = (f"{time:%Y%j%H%M%S}{time.microsecond // 100_000}" for time in (identity.start, identity.end))
    return f"GV_{identity.product}{band}_{platform}_s{start}_e{end}{ending}"


def parse_name(name: str) -> Identity | None:
    """The identity of the file with this name, or None if it is not one of GVAR's."""
    try:
        if match := _CLASS_NAME.fullmatch(name):
            start = datetime.strptime(match[2], "%Y.%j.%H%M%S").replace(tzinfo=UTC)
            return identity_of(IMAGER_CLASS, int(match[1]), start, start, int(match[3]))
        if (match := _NAME.fullmatch(name)) and match[1] in _PRODUCTS:
            band = int(match[2]) if match[2] else None
            return identity_of(match[1], int(match[3]), _time(match[4]), _time(match[5]), band)
    except (ValueError, OverflowError):
        pass  # digits that are no date
    return None


def _time(digits: str) -> datetime:
    return datetime.strptime(digits[:-1], "%Y%j%H%M%S").replace(tzinfo=UTC) + timedelta(seconds=int(digits[-1]) / 10)
