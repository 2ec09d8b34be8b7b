"""The attributes and variables that GVAR's netCDF files share."""

from typing import Any

import numpy as np

from grbstation.downlinks.gvar.scans.documentation import IMC_ON, SIDE_2, Documentation
from grbstation.downlinks.gvar.scans.navigation import View
from grbstation.formats.files import LOST
from grbstation.product import Attributes, Identity, Raster, Variable

GOOD, DAMAGED, MISSING, FILLER = range(4)
SIMULATED_ORBIT_SET = b"SIM1"  # the name that our simulator gives its orbit and attitude
_FLAG_MEANINGS = "good failed_crc lost not_scanned"

LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
INFRARED_RADIANCE = {"standard_name": "toa_outgoing_radiance_per_unit_wavenumber", "units": "mW m-2 sr-1 (cm-1)-1"}
VISIBLE_RADIANCE = {"standard_name": "toa_outgoing_radiance_per_unit_wavelength", "units": "W m-2 sr-1 um-1"}
TEMPERATURE = {"standard_name": "toa_brightness_temperature", "units": "K"}
REFLECTANCE = {
    "long_name": "reflectance factor, not corrected for the Sun's angle or distance or for the detectors' ageing",
    "units": "1",
}
TIME = {"standard_name": "time", "units": "seconds since 1970-01-01 00:00:00"}


def variable(
    dimensions: tuple[str, ...], data: np.ndarray | Raster, attributes: Attributes, fill: Any = None
) -> Variable:
    dtype = np.asarray(data.fill_value).dtype if isinstance(data, Raster) else data.dtype
    return Variable(dimensions, dtype, attributes | ({} if fill is None else {"_FillValue": dtype.type(fill)}), data)


def quality(dimensions: tuple[str, ...], flags: np.ndarray) -> Variable:
    meanings = {"flag_values": np.arange(4, dtype=np.int8), "flag_meanings": _FLAG_MEANINGS}
    return variable(dimensions, flags.astype(np.int8), {"long_name": "how it was received"} | meanings)


def reception(flags: np.ndarray, unit: str, words_each: int) -> tuple[float, Attributes]:
    """Completeness, and the loss in words. A failed CRC proves one word wrong, and takes that much from the share."""
    damaged, missing = (int(np.count_nonzero(flags == flag)) for flag in (DAMAGED, MISSING))
    sent = max(int(np.count_nonzero(flags != FILLER)), 1)
    losses = {"were lost": missing, "failed their CRC and are kept": damaged}
    lost = "; ".join(f"{count} of {sent} {unit} {fate}" for fate, count in losses.items() if count)
    return 1 - (missing + damaged / words_each) / sent, {LOST: lost or "nothing"}


def file_attributes(identity: Identity, title: str, version: int) -> Attributes:
    return {
        "Conventions": "CF-1.8",
        "title": title,
        "source": "GVAR broadcast, received by grbstation",
        "platform": f"GOES-{int(identity.platform[1:])}" if identity.platform else "unknown",
        "time_coverage_start": f"{identity.start:%Y-%m-%dT%H:%M:%S.%f}"[:-5] + "Z",
        "time_coverage_end": f"{identity.end:%Y-%m-%dT%H:%M:%S.%f}"[:-5] + "Z",
        "gvar_version": np.int32(version),
    }


def frame_attributes(documentation: Documentation | None, evidence: str, view: View | None) -> Attributes:
    attributes: Attributes = {"documentation_checked_by": evidence}
    if documentation:
        attributes |= {
            "frame_counter": np.int32(documentation.key.counter),
            "image_motion_compensation": "on" if documentation.status & IMC_ON else "off",
            "yaw_flipped": np.int32(documentation.yaw_flipped),
            "electronics_side": np.int32(2 if documentation.status & SIDE_2 else 1),
        }
        if documentation.take(documentation.form.orbit_set, 4) == SIMULATED_ORBIT_SET:
            attributes["production_data_source"] = "Simulated"  # as GRB's files say it
    if view:
        latitude, longitude = view.subsatellite_deg
        attributes |= {"subsatellite_latitude": np.float64(latitude), "subsatellite_longitude": np.float64(longitude)}
    return attributes


def axes(lines: np.ndarray, pixels: np.ndarray) -> dict[str, Variable]:
    return {
        "y": variable(
            ("y",), lines.astype(np.float32), {"long_name": "line in the field of view, north to south", "units": "1"}
        ),
        "x": variable(
            ("x",), pixels.astype(np.float32), {"long_name": "pixel in the field of view, west to east", "units": "1"}
        ),
    }
