"""The plain names of composites that work offline, and whether Satpy is there to make them."""

import importlib.util
import re
from typing import NamedTuple

_NEEDED = ("satpy", "rasterio", "netCDF4", "shapely")


class Plain(NamedTuple):
    title: str
    satpy_name: str


PLAIN = {
    "true-colour": Plain("True colour", "cimss_true_color_sunz"),
    "airmass": Plain("Air mass", "airmass"),
    "night-microphysics": Plain("Night microphysics", "night_microphysics"),
    "day-cloud-phase": Plain("Day cloud phase", "day_cloud_type_distinction"),
    "fire-temperature": Plain("Fire temperature", "fire_temperature_awips"),
}
_SATPY_TRUE_COLOUR = "true_color"  # another recipe than ours, with a correction that needs a download


def squeezed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower()).replace("colour", "color")


def plain_name(name: str) -> str | None:
    matching = (each for each in PLAIN if squeezed(each) == squeezed(name))
    return None if name == _SATPY_TRUE_COLOUR else next(matching, None)


def missing_extra() -> str | None:
    """What to install, if anything."""
    missing = next((name for name in _NEEDED if not importlib.util.find_spec(name)), None)
    return missing and (
        f"composites need the extra `imagery`, and {missing} is missing: "
        "run `pip install '.[imagery]'` in grbstation's folder, with the station's own pip"
    )
