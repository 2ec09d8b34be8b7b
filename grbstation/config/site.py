"""Where the dish stands."""

import re
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, Field

from grbstation.config.fields import Section
from grbstation.geography.typed import parse_angle
from grbstation.units import parse_number

_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}


def _length_m(value: object) -> float:
    number, unit = re.split(r"(?<![a-z])(?=[a-z]*$)", str(value).strip().lower()[:64], maxsplit=1)
    if unit not in _METRES:
        raise ValueError(f"cannot read {str(value)[:64]!r}: write a diameter such as 1.8 m or 6 ft")
    return parse_number(number) * _METRES[unit]


class SiteSettings(Section):
    latitude: Annotated[float, BeforeValidator(partial(parse_angle, axis="y"))]
    longitude: Annotated[float, BeforeValidator(partial(parse_angle, axis="x"))]
    dish: Annotated[float, BeforeValidator(_length_m), Field(ge=0.5, le=30)] = 1.8  # its diameter, for sun outages
