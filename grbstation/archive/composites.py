"""Composites' files, as the archive knows them.

IMAGERY-M1-airmass-over-Sonoma_G17_s20193002000275_e20193002000344.tif
IMAGERY-M1-airmass-over-Sonoma_G17_s20193002000275_e20193002000344.view.h5    the same pixels, for the viewer
"""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from grbstation.geography.shapes import Shape
from grbstation.product import Identity

INSTRUMENT = "IMAGERY"
VIEW_SUFFIX = ".view.h5"
_PRODUCT = rf"{INSTRUMENT}-(F|C|M1|M2)-([A-Za-z0-9-]+?)(?:-over-([A-Za-z0-9-]+))?"
_NAME = re.compile(rf"(?P<product>{_PRODUCT})_(?P<platform>G\d\d)_s(\d{{14}})_e(\d{{14}})(?:\.png|\.tif|_[\w-]+\.nc)")


class Subject(NamedTuple):
    sector: str
    composite: str
    region: str | None

    @property
    def product(self) -> str:
        words = [INSTRUMENT, self.sector, self.composite, *(["over", self.region] if self.region else [])]
        return re.sub(r"[^A-Za-z0-9]+", "-", "-".join(words))


def parse_product(product: str) -> Subject | None:
    match = re.fullmatch(_PRODUCT, product)
    return match and Subject(match[1], match[2], match[3])


def stem(identity: Identity) -> str:
    start, end = (f"{time:%Y%j%H%M%S%f}"[:14] for time in (identity.start, identity.end))
    return f"{identity.product}_{identity.platform}_s{start}_e{end}"


def parse_name(name: str) -> Identity | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    try:
        start, end = (datetime.strptime(time, "%Y%j%H%M%S%f").replace(tzinfo=UTC) for time in match.groups()[-2:])
    except ValueError:
        return None
    return Identity(INSTRUMENT, match["product"], start, end, match["platform"])


def view_path(path: Path) -> Path | None:
    identity = parse_name(path.name)
    return path.with_name(stem(identity) + VIEW_SUFFIX) if identity else None


def read_outline(path: Path) -> Shape | None:
    """What a composite shows, as its copy for the viewer has it."""
    from grbstation.formats.values import open_file

    with open_file(view_path(path) or path) as file:
        return Shape.of(file.attrs["outline"].tolist()) if "outline" in file.attrs else None
