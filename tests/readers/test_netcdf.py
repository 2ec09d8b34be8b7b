"""Every kind of netCDF file in xarray, ncdump and netCDF-C."""

import re
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray

from grbstation.downlinks.grb.simulate.timeline import RECORD_SLOTS
from tests.readers.station import only, send
from tests.support import need_program

XRAY_APID = 0x383


@pytest.fixture(scope="module")
def simulated(instruments, tmp_path_factory):
    """With the eighth X-ray report lost."""
    timings = [(slot.short_name, -120, slot.duration_s) for slot in RECORD_SLOTS]
    timings += [("SUVI-L1b-Fe195", 0, 1), ("ABI-L1b-RadM1-M6C14", 0, 6)]
    steps = [step for timing in timings for step in instruments.steps(instruments.identity(*timing))]
    lost = [step.payload for step in steps if step.payload.apid == XRAY_APID][7]
    return send(steps, tmp_path_factory.mktemp("simulated"), lambda payload: payload is lost, block_metadata=True)[0]


def ncdump(*arguments):
    command = [need_program("ncdump", "netcdf-bin"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_xarray_sees_no_difference_from_noaas_files(reference, shared):
    paths = sorted((shared / "reference/noaa").glob("*.nc"))
    assert len(paths) == 8
    for path in paths:
        xarray.testing.assert_equal(xarray.load_dataset(reference / path.name), xarray.load_dataset(path))


def test_the_reference_space_weather_is_physical(reference):
    xray, particles = (xarray.load_dataset(only(reference, pattern)) for pattern in ("*SFXR*", "*MPSH*"))
    assert 1e-7 < xray.irradiance_xrsb1.mean() < 1e-5
    assert str(xray.time[0].values).startswith("2023-05-23T16:20:3")
    assert np.hypot(particles.ECEF_X, particles.ECEF_Y).values == pytest.approx(42_164e3, rel=1e-3)


def test_a_lost_report_is_missing_at_its_own_index(simulated):
    xray = xarray.load_dataset(only(simulated, "*SFXR*"))
    assert list(np.flatnonzero(xray.irradiance_xrsb1.isnull())) == list(np.flatnonzero(xray.time.isnull())) == [7]
    assert xray.time[8] == np.datetime64("2025-09-10T19:58:08")
    assert float(xray.irradiance_xrsb1[0]) == pytest.approx(4.26e-5, rel=0.02)  # the flare's peak


@pytest.mark.parametrize(
    ("product", "name", "shape", "low", "high"),
    [
        ("GEOF", "total_mag_ACRF", (60, 10), 97, 99),
        ("SFEU", "lowWavelength", (1, 23), 5, 117),
        ("EHIS", "BeCu5MinuteDifferentialFluxes", (1, 5, 26), 5e-5, 2e-4),
        ("MPSL", "DiffIonFluxes", (30, 14, 15), 0.4, 2300),
        ("MPSH", "IntgElectronFluxes", (30, 5), 250, 350),
        ("SGPS", "sgps_sensor_temperature", (60, 2, 4), 250, 320),
        ("Fe195", "RAD", (1280, 1280), -0.1, 40),
        ("C14_G16_s*_e", "Rad", (500, 500), 5, 150),
    ],
)
def test_xarray_unpacks_each_simulated_product(simulated, product, name, shape, low, high):
    values = xarray.load_dataset(only(simulated, f"*{product}*.nc"))[name].values
    assert values.shape == shape
    assert low <= values.min() <= values.max() <= high


def test_ncdump_reads_every_file_and_finds_no_variable_length_text(reference, simulated):
    paths = [*reference.glob("*.nc"), *simulated.glob("*.nc")]
    assert len(paths) == 19
    for path in paths:
        assert not re.search(r"^\s+string ", ncdump("-h", path), re.MULTILINE)
    assert "band_wavelength = 10.33 ;" in ncdump("-v", "band_wavelength", only(reference, "*C13*"))
    assert '"OutboardMagnetometer"' in ncdump("-v", "sensor_label", only(simulated, "*GEOF*"))


def test_netcdf_c_can_append_to_every_file(simulated, tmp_path):
    for path in simulated.glob("*.nc"):
        with netCDF4.Dataset(copy := shutil.copy(path, tmp_path), "a") as dataset:
            dataset.createVariable("added", "i4")[...] = 7
        assert xarray.load_dataset(copy).added == 7
