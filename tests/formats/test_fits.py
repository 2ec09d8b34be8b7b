import re
import warnings

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from grbstation.formats.files import Reception, read_reception
from tests.downlinks.grb.air import Station, Transmitter, flags_of, joined, scene
from tests.downlinks.grb.guide import metadata_ncml

NAME = "OR_SUVI-L1b-He303_G16_s20220670826400_e20220670826410_c20220670827000"
COUNTS = scene((1280, 1280), low=-200)
LONG = "The Sun's corona & more, naïvely " * 20
VALUES = {"dataset_name": f"{NAME}.nc", "platform_ID": "G16", "date_created": "2022-03-08T08:27:00.0Z", "WAVELNTH": 304}
VALUES |= {"CRPIX1": 640.5, "CRPIX2": 600.5, "PC1_1": 1, "PC1_2": 0, "PC2_1": 0, "PC2_2": 1, "DATE-OBS": 700000000.25}
VALUES |= {"OBSGEO-X": 1.08e7, "OBSGEO-Y": -4.07e7, "OBSGEO-Z": 0, "EXPTIME": 1.001, "CSYER1": "nan"}


@pytest.fixture(scope="module")
def path(tmp_path_factory, shared):
    """From the guide's own metadata table, with the first block lost."""
    document = metadata_ncml((shared / "spec/grb-users-guide.txt").read_text(), "7.3.1.5.2", **VALUES)
    document = document.replace('"scale_factor" value=" see note [I] "', '"scale_factor" value="0.25"')
    document = document.replace('"add_offset" value=" see note [I] "', '"add_offset" value="3"')
    document = re.sub(r'(?<="FITS_flag_values" value=")[^"]*', "0 1 2 3 4", document)
    long_text = LONG.replace("&", "&amp;")
    document = document.replace("</netcdf>", f'<attribute name="LUT_Filenames" value="{long_text}"/></netcdf>')
    station, air = Station(tmp_path_factory.mktemp("suvi")), Transmitter(packet_data_bytes=16000)
    station.receive(joined(air.image(0x48B, COUNTS, (128, 1280))[1:]) + air.generic(0x485, document))
    return station.output / f"{NAME}.fits"


def test_the_strict_check_passes_with_long_strings(path):
    with warnings.catch_warnings(action="error"), fits.open(path) as file:
        file.verify("exception")
        assert file[0].header["LUT_NAME"] == LONG.strip().replace("&", "+").replace("ï", "?")


def test_radiances_are_unflipped_with_flags_beside_them(path):
    with fits.open(path) as file:
        assert np.array_equal(file[0].data[128:], COUNTS[128:] * 0.25 + 3)
        assert np.isnan(file[0].data[:128]).all()
        assert np.array_equal(file[1].data[128:], flags_of(COUNTS)[128:])
        assert file[1].header["FLAGVAL"] == "0 1 2 3 4"
    assert read_reception(path) == Reception(0.9, True, "163840 of 1638400 pixels")


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_the_header(path):
    header = fits.getheader(path)
    expected = {"CDELT1": 2.5, "WAVELNTH": 304, "TELESCOP": "G16", "EXPTIME": 1.001, "BUNIT": "W m-2 sr-1"}
    expected |= {"DATE-OBS": "2022-03-08T08:26:40.250", "FILENAME": f"{NAME}.fits", "CTYPE2": "HPLT-TAN"}
    assert {key: header[key] for key in expected} == expected
    assert not {"CDELTA1", "DATE-BKE", "CSYER1"} & set(header)  # misspelt, fill and not a number
    assert WCS(header).pixel_to_world_values(1039.5, 599.5)[0] * 3600 == pytest.approx(1000, abs=0.1)


def test_sunkit_instruments_reads_the_long_strings(path):
    from sunkit_instruments.suvi import read_suvi

    header, data, flags = read_suvi(str(path))
    assert header["LUT_NAME"].count("corona") >= 18  # it stops at an apostrophe on the last card
    assert (data[200, 3], flags[200, 3]) == (COUNTS[200, 3] * 0.25 + 3, COUNTS[200, 3] % 5)
