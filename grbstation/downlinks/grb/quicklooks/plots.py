"""Space weather over time. The energies are those of the guide's tables of energy bands, in section 7.5."""

import h5py
import numpy as np

from grbstation.downlinks.grb.naming import EPOCH
from grbstation.downlinks.grb.quicklooks import xray
from grbstation.formats.values import unpack
from grbstation.viewing.charts import Chart
from grbstation.viewing.gallery import Plot

_COLOURS = ((255, 110, 80), (255, 200, 70), (110, 215, 120), (90, 170, 255), (200, 140, 255))
_PER_ENERGY = "cm⁻² sr⁻¹ s⁻¹ keV⁻¹"
# The telescope, and the place of the band among its own.
_PROTONS = {"1–1.9 MeV": (1, 0), "6.5–12 MeV": (1, 4), "40–80 MeV": (2, 1), "99–118 MeV": (3, 1), "275–500 MeV": (3, 4)}
_ELECTRONS = {"50–80 keV": 0, "140–200 keV": 2, "300–450 keV": 4, "0.7–1.1 MeV": 6, "1.7–2.6 MeV": 8}


def _mean(values: np.ndarray) -> np.ndarray:
    """Of each report, over its sensors, telescopes or samples, without those that are fill."""
    if values.ndim == 1:
        return values
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=1) / known.sum(axis=1)


def _rows(file: h5py.File, time: str, *values: np.ndarray) -> np.ndarray:
    return np.column_stack([_mean(unpack(file[time])) + EPOCH.timestamp(), *values])


def _protons(file: h5py.File) -> np.ndarray:
    fluxes = {number: _mean(unpack(file[f"T{number}_DifferentialProtonFluxes"])) for number in (1, 2, 3)}
    return _rows(file, "L1a_SciData_TimeStamp", *(fluxes[number][:, band] for number, band in _PROTONS.values()))


def _electrons(file: h5py.File) -> np.ndarray:
    return _rows(file, "L1a_SciData_TimeStamp", _mean(unpack(file["DiffElectronFluxes"]))[:, [*_ELECTRONS.values()]])


def _fast_electrons(file: h5py.File) -> np.ndarray:
    return _rows(file, "L1a_SciData_TimeStamp", _mean(unpack(file["IntgElectronFluxes"])))


def _field(file: h5py.File) -> np.ndarray:
    field_nt = _mean(unpack(file["amb_mag_EPN"]))
    return _rows(file, "OB_time", field_nt, np.linalg.norm(field_nt, axis=1))


def _chart(title: str, unit: str, *labels: str, logarithmic: bool = True) -> Chart:
    return Chart(title, unit, list(zip(labels, _COLOURS, strict=False)), logarithmic)


_FIELD = _chart("Magnetic field", "nT", "Earthward", "Poleward", "Eastward", "Total", logarithmic=False)
PLOTS = (
    Plot("EXIS-L1b-SFXR", "", xray.CHART, xray.read_flux),
    Plot("SEIS-L1b-SGPS", "", _chart("Protons", _PER_ENERGY, *_PROTONS), _protons),
    Plot("SEIS-L1b-MPSH", "", _chart("Electrons", _PER_ENERGY, *_ELECTRONS), _electrons),
    Plot("SEIS-L1b-MPSH", "2MeV", _chart("Electrons above 2 MeV", "cm⁻² sr⁻¹ s⁻¹", "Above 2 MeV"), _fast_electrons),
    Plot("MAG-L1b-GEOF", "", _FIELD, _field),
)
