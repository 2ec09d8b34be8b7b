"""The settings of composites."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, PlainSerializer

from grbstation.config.fields import Section, Sectors, as_list, normal_key
from grbstation.geography.regions import label, parse_region, parse_resolution

MAX_ORDERS = 32
_FORMAT_NAMES = {"tif": "geotiff", "tiff": "geotiff", "cog": "geotiff"}


def _format(value: object) -> object:
    name = str(value).strip().lower()
    return _FORMAT_NAMES.get(name, name)


def _region_text(value: object) -> object:
    """A box may be a list, and a centre and size a mapping."""
    if isinstance(value, dict):
        parts = {normal_key(key).replace("center", "centre"): item for key, item in value.items()}
        if set(parts) != {"centre", "size"}:
            raise ValueError("give its centre and its size")
        return f"{_region_text(parts['centre'])}, {parts['size']}"
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _region(text: str) -> str:
    parse_region(text)
    return text


def _name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w -]{0,59}", text.strip(), re.ASCII):
        raise ValueError(f"{text[:60]!r} is not a name: use letters, digits, spaces, - and _")
    return text.strip()


Format = Literal["png", "geotiff", "awips"]
_Name = Annotated[str, AfterValidator(_name)]
_Resolution = Annotated[float, BeforeValidator(parse_resolution), PlainSerializer(lambda metres: f"{metres:g} m")]


class ImageryOrder(Section):
    """Composites to make of each scan."""

    composites: Annotated[tuple[_Name, ...], BeforeValidator(as_list)] = Field(
        validation_alias=AliasChoices("composites", "composite"), min_length=1, max_length=32
    )
    sectors: Sectors | None = Field(None, validation_alias=AliasChoices("sectors", "sector"))
    region: Annotated[str, BeforeValidator(_region_text), AfterValidator(_region)] | None = None
    name: _Name | None = None  # of the region
    resolution: _Resolution | None = None
    formats: Annotated[tuple[Annotated[Format, BeforeValidator(_format)], ...], BeforeValidator(as_list)] = Field(
        ("png",), validation_alias=AliasChoices("formats", "format"), min_length=1
    )

    @property
    def region_name(self) -> str | None:
        return self.name or (self.region and label(parse_region(self.region)))


ImageryOrders = Annotated[
    tuple[ImageryOrder, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
    Field(max_length=MAX_ORDERS),
]
