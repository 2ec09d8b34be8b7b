"""A SUVI image as FITS: radiances in HDU 0, quality flags in HDU 1, and the metadata as keywords."""

import contextlib
import io
import math
import re
import warnings
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from astropy.io import fits

from grbstation.product import Dataset, Raster, Variable
from grbstation.spool.attributes import WARNING
from grbstation.spool.fill import fill_value
from grbstation.spool.raster import read_raster

_EPOCH = datetime(2000, 1, 1, 12)  # UTC, counted without leap seconds
# The keywords that NOAA's own FITS files give to global attributes, whatever their letter case.
_KEYWORDS = {
    "platform_id": "TELESCOP",
    "instrument_type": "INSTRUME",
    "instrument_id": "INST_ID",
    "dataset_name": "FILENAME",
    "date_created": "DATE",
    "title": "TITLE",
    "summary": "SUMMARY",
    "project": "PROJECT",
    "institution": "ORIGIN",
    "naming_authority": "NAMEAUTH",
    "production_site": "PRODSITE",
    "production_environment": "PROD_ENV",
    "production_data_source": "DATA_SRC",
    "processing_level": "LEVEL",
    "algorithm_version": "CREATOR",
    "orbital_slot": "ORB_SLOT",
    "keywords": "KEYWORDS",
    "keywords_vocabulary": "KEYVOCAB",
    "iso_series_metadata_id": "ISO_META",
    "id": "UUID",
    "lut_filenames": "LUT_NAME",
    "license": "LICENSE",
    WARNING: "GRBSWARN",
}
_RENAMED = {"CDELTA1": "CDELT1", "CDELTA2": "CDELT2"}  # as the guide prints them
# These describe the file's own structure, so metadata must not set them.
_STRUCTURAL = re.compile(
    r"SIMPLE|BITPIX|NAXIS\d*|EXTEND|XTENSION|[PG]COUNT|GROUPS|TFIELDS|EXT(NAME|VER)|END|CONTINUE|COMMENT|HISTORY"
    r"|HIERARCH|BSCALE|BZERO|BLANK|BUNIT|CHECKSUM|DATASUM|LONGSTRN"
)
_COORDINATES = re.compile(r"(CRPIX|CRVAL|CDELT|CUNIT|CTYPE)[12]|PC[12]_[12]|LONPOLE|WCSNAME|DATE-OBS")
_CARD_CHARACTERS = 80
_STRING_CHARACTERS = 68  # that fit on one card


def encode_fits(dataset: Dataset, added_keywords: dict[str, str]) -> bytes:
    """`added_keywords` gives the keywords of further global attributes."""
    image, flags = dataset.variables["RAD"], dataset.variables["DQF"]
    primary = fits.PrimaryHDU(_pixels(image).view(np.int16))
    header = primary.header
    header["EXTNAME"] = "DATA"
    header["LONGSTRN"] = ("OGIP 1.0", "long strings go on in CONTINUE cards")
    for name, variable in dataset.variables.items():
        keyword = _RENAMED.get(name, name)
        if re.fullmatch(r"[A-Z0-9_-]{1,8}", keyword) and not _STRUCTURAL.fullmatch(keyword):
            _set(header, keyword, _value(keyword, variable), _comment(variable))
    keywords = _KEYWORDS | added_keywords
    for name, value in dataset.attributes.items():
        if keyword := keywords.get(name.lower(), ""):
            value = re.sub(r"\.nc$", ".fits", value) if keyword == "FILENAME" and isinstance(value, str) else value
            _set(header, keyword, value.removesuffix("Z") if keyword == "DATE" and isinstance(value, str) else value)
    # Pixels stay packed, as in the netCDF file; FITS readers scale them and turn BLANK into NaN.
    _set(header, "BUNIT", image.attributes.get("units"))
    for keyword, name in (("BSCALE", "scale_factor"), ("BZERO", "add_offset")):
        with contextlib.suppress(KeyError, TypeError, ValueError):
            _set(header, keyword, float(image.attributes[name]))
    header["BLANK"] = int(fill_value(np.dtype(np.int16), image.attributes))

    quality = fits.ImageHDU(_pixels(flags).view(np.uint8), name="DQF")
    quality.header["LONGSTRN"] = header["LONGSTRN"]
    quality.header.extend([card for card in header.cards if _COORDINATES.fullmatch(card.keyword)])
    _set(quality.header, "FLAGVALS", " ".join(map(str, np.ravel(flags.attributes.get("flag_values", [])))) or None)
    _set(quality.header, "FLAGVAL", flags.attributes.get("FITS_flag_values"))  # as CSPP Geo GRB names it
    _set(quality.header, "FLAGMEAN", flags.attributes.get("flag_meanings"))

    encoded = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=fits.verify.VerifyWarning):
        fits.HDUList([primary, quality]).writeto(encoded, output_verify="fix")
    return encoded.getvalue()


def _pixels(variable: Variable) -> np.ndarray:
    return read_raster(variable.data) if isinstance(variable.data, Raster) else np.asarray(variable.data)


def _value(keyword: str, variable: Variable) -> Any:
    """A scalar or a line of text; None for fill and for arrays. WAVELNTH can lie outside its own valid_range."""
    data = variable.data
    if not isinstance(data, np.ndarray):
        return None
    if data.dtype.kind == "S":
        return data.tobytes().rstrip(b"\0").decode(errors="replace") if data.ndim <= 1 else None
    if data.size != 1 or (value := data.reshape(())[()]) == fill_value(data.dtype, variable.attributes):
        return None
    if str(variable.attributes.get("_Unsigned")).lower() == "true" and data.dtype.kind == "i":
        value = value.view(f"u{value.itemsize}")
    if keyword.startswith("DATE"):
        believable = 0 <= value < 1e10
        return (
            (_EPOCH + timedelta(seconds=round(float(value), 3))).isoformat("T", "milliseconds") if believable else None
        )
    return value


def _comment(variable: Variable) -> str:
    units, comment = variable.attributes.get("units"), str(variable.attributes.get("comment", ""))
    return f"[{units}] {comment}" if isinstance(units, str) and units != "1" and "since" not in units else comment


def _set(header: fits.Header, keyword: str, value: Any, comment: str = "") -> None:
    if isinstance(value, np.floating):
        value = float(str(value))  # 2.3 rather than 2.299999952316284
    elif isinstance(value, np.integer):
        value = int(value)
    if isinstance(value, str):
        value = _printable(value)
        if len(value) + value.count("'") > _STRING_CHARACTERS:
            value = value.replace("&", "+")  # in a continued string, astropy and sunkit take it for the end of a card
    elif not isinstance(value, int | float) or not math.isfinite(value):
        return
    used = max(len(fits.Card(keyword, value).image.rstrip()), 30)
    header[keyword] = (value, _printable(comment)[: max(_CARD_CHARACTERS - used - 3, 0)])


def _printable(text: str) -> str:
    return re.sub(r"[^ -~]", "?", re.sub(r"\s", " ", text)).strip()
