"""The value that stands for missing data."""

from typing import Any

import numpy as np

from grbstation.product import Attributes

# netCDF's defaults, which its readers take as missing when a variable names no fill value.
_DEFAULTS = {
    "i1": -127,
    "u1": 255,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def fill_value(dtype: np.dtype, attributes: Attributes) -> Any:
    """A numeric variable's fill, as a scalar of its type."""
    given = attributes.get("_FillValue", _DEFAULTS[dtype.str[1:]])
    return given if type(given) is dtype.type else np.ravel(given).astype(dtype)[0]
