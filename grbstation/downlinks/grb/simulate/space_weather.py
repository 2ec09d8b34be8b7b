"""Synthetic EXIS, SEISS and magnetometer reports (guide, sections 7.4 to 7.6)."""

import re
from typing import Any

import numpy as np

from grbstation.downlinks.grb.simulate.payloads import j2000_seconds
from grbstation.downlinks.grb.simulate.satellite import Satellite, SunPosition
from grbstation.downlinks.grb.simulate.sending import product_type
from grbstation.downlinks.grb.simulate.templates import J2000_UNITS, assign, shape_of, template
from grbstation.product import Dataset, Identity

# What is not modelled scatters by a few per cent around a level that suits its unit.
_LEVELS = {
    "cm-2 sr-1 s-1 keV-1": 2e3,
    "cm-2 sr-1 s-1": 300,
    "cm-2 sr-1 s-1 (MeV nuc-1)-1": 1e-4,
    "MeV": 50,
    "cGy": 1e-5,
    "W m-2": 3e-4,
    "W m-2 nm-1": 2e-5,
    "A": 1e-12,
    "ampere": 1e-10,
    "degrees_C": 18,
    "K": 285,
    "degree": 0.01,
    "nm": 60,
    "count": 28,
    "s": 1,
    "seconds": 1,
    "1": 0.3,
}
_FIELD_NT = (96.0, 18.0, -6.0)
_FLARE_PERIOD_S, _FLARE_PEAK_S = 3600, 3480  # two minutes before each hour


def xray_flux(j2000_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """XRS-A and XRS-B in W m-2: a class B background, with a class M flare every hour."""
    from_peak_s = (j2000_s - _FLARE_PEAK_S + _FLARE_PERIOD_S / 4) % _FLARE_PERIOD_S - _FLARE_PERIOD_S / 4
    flare = np.where(from_peak_s < 0, np.exp(-((from_peak_s / 70) ** 2)), 1 / (1 + (from_peak_s / 110) ** 2))
    return 2e-8 + 9e-6 * flare**1.5, 6e-7 + 4.2e-5 * flare


def space_weather(identity: Identity, satellite: Satellite, rng: np.random.Generator) -> Dataset:
    kind = product_type(identity)
    dataset = template(kind.record, identity, satellite, report_number=kind.reports)
    start_s, end_s = j2000_seconds(identity.start), j2000_seconds(identity.end)
    times = np.linspace(start_s, end_s, kind.reports, endpoint=False)
    short, long = xray_flux(times) * rng.normal(1, 0.004, (2, kind.reports))
    modelled = {
        "product_time": [start_s, end_s],
        "(ecef|ECEF)_X": satellite.position_m[0],
        "(ecef|ECEF)_Y": satellite.position_m[1],
        "(ecef|ECEF)_Z": satellite.position_m[2],
        ".*_Q[0-3]": 0.5,
        "au_factor": SunPosition.at(identity.start).distance_au ** 2,
        "irradiance_xrsa.|avgIrradianceXRSA": short,
        "irradiance_xrsb.|avgIrradianceXRSB": long,
        "xrs_ratio": short / long,
        "lowWavelength": [*range(5, 115, 5), 117],
        "highWavelength": [*range(10, 120, 5), 127],
        "packet_count": times.astype(int) % 16_384,
        "num_angle_pairs": 4,
        "N_blocks|Instrument_.*|exis_flight_model|EUV_CaseNumber": 1,
        "total_mag_.*": np.linalg.norm(_FIELD_NT),
    }
    for name, variable in dataset.variables.items():
        if variable.data is None and "units" in variable.attributes:
            value = next((value for pattern, value in modelled.items() if re.fullmatch(pattern, name)), None)
            assign(dataset, {name: _plausible(dataset, name, times, rng) if value is None else value})
    return dataset


def _plausible(dataset: Dataset, name: str, times: np.ndarray, rng: np.random.Generator) -> Any:
    variable, shape = dataset.variables[name], shape_of(dataset, name)
    units = variable.attributes["units"]
    if units == J2000_UNITS:
        return np.add.outer(times, np.arange(shape[1]) / shape[1]) if len(shape) == 2 else times if shape else times[0]
    if units == "nT":
        return rng.normal(_FIELD_NT, 0.2, shape)
    if variable.dtype.kind == "u" and units == "1":
        return 0  # flags: all is well
    values = _LEVELS[units] * rng.normal(1, 0.02, shape)
    if units.startswith("cm-2") and "energy" in variable.dimensions[-1]:
        values /= (1 + np.arange(shape[-1])) ** 3
    return values
