"""Measurements that are announced as they arrive, in physical units. A missing value is None."""

import contextlib
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from grbstation.downlinks.grb.naming import EPOCH
from grbstation.downlinks.grb.products.assembly import Context
from grbstation.downlinks.grb.products.succession import is_real_time
from grbstation.product import Report

_FILLS = (-999.0, -9999.0)
_LARGEST = 1e30  # other fills are -1e31
_MAX_TIME_ERROR_S = 3600


def announce_record(context: Context, name: str, record: np.void, start: datetime, index: int) -> None:
    nominal = start + timedelta(seconds=index)
    with contextlib.suppress(ValueError, IndexError, TypeError):  # an operator's layout may lack these fields
        if name == "sfxr":
            values = {
                "flux_long_w_m2": _primary_flux(record, "xrsb"),
                "flux_short_w_m2": _primary_flux(record, "xrsa"),
                "quality_flags": int(record["quality_flags"]),
            }
            context.announce(Report("xray", _time(record["time"], nominal), values))
        elif name == "geof":
            samples = {
                "field_epn_nt": [[_number(axis) for axis in sample] for sample in record["amb_mag_EPN"]],
                "total_nt": [_number(total) for total in record["total_mag_ACRF"]],
                "quality_flags": record["DQF"].tolist(),
            }
            context.announce(Report("magnetometer", _time(record["OB_time"][0], nominal), samples))


def announce_flashes(context: Context, flashes: np.ndarray, start: datetime, index: int) -> None:
    """Energy, area and time are packed, and the scales follow the data, so the previous product's are used."""
    with contextlib.suppress(ValueError):
        columns = {
            "id": flashes["flash_id"].tolist(),
            "latitude_deg": [_number(value) for value in flashes["flash_lat"]],
            "longitude_deg": [_number(value) for value in flashes["flash_lon"]],
            "quality_flag": flashes["flash_quality_flag"].tolist(),
            "energy_j": _unpack(context, flashes, "flash_energy", {"J": 1}),
            "area_m2": _unpack(context, flashes, "flash_area", {"m2": 1, "km2": 1e6}),
            "time_offset_s": _unpack(context, flashes, "flash_time_offset_of_first_event", {"seconds": 1}),
        }
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        values = {"flash_count": len(rows), "report_number": index, "flashes": rows}
        context.announce(Report("lightning", start, values))


def _unpack(context: Context, flashes: np.ndarray, name: str, factors: dict[str, float]) -> list[float | None]:
    try:
        attributes = context.latest_metadata["lightning"].variables[name].attributes
        scale, offset = float(attributes["scale_factor"]), float(attributes["add_offset"])
        factor = factors[str(attributes["units"]).partition(" ")[0]]
        fill = int(attributes["_FillValue"]) & 0xFFFF if "_FillValue" in attributes else None
    except (KeyError, TypeError, ValueError, OverflowError):
        return [None] * len(flashes)
    return [None if count == fill else _number((count * scale + offset) * factor) for count in flashes[name].tolist()]


def _primary_flux(record: np.void, channel: str) -> float | None:
    """Each channel has a sensor for solar minimum (1) and one for solar maximum (2); a flag says which to use."""
    choice = int(record[f"primary_{channel}"])
    return _number(record[f"irradiance_{channel}{choice + 1}"]) if choice in (0, 1) else None


def _number(value: Any) -> float | None:
    value = float(value)
    return value if abs(value) < _LARGEST and value not in _FILLS else None


def _time(seconds: Any, nominal: datetime) -> datetime:
    nominal_s = (nominal - EPOCH).total_seconds()
    if is_real_time(round(1e6 * nominal_s)):
        plausible = abs(float(seconds) - nominal_s) < _MAX_TIME_ERROR_S
    else:
        plausible = _number(seconds) is not None and is_real_time(round(1e6 * float(seconds)))
    return EPOCH + timedelta(seconds=float(seconds)) if plausible else nominal
