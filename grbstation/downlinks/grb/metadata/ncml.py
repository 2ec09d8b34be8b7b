"""Reading a product's NcML, quirks and all. One bad value costs that value, not the product."""

import contextlib
import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from grbstation.downlinks.grb.metadata.repair import parse_xml
from grbstation.downlinks.grb.tables.layouts import TYPES
from grbstation.product import Attributes

MAX_XML_BYTES = 2 << 20  # NOAA's are about 30 kB
MAX_ELEMENTS = 20_000
MAX_VARIABLES = 2000
MAX_RANK = 8
CHAR = np.dtype("S1")

_TYPES = TYPES | {"long": TYPES["int64"], "ulong": TYPES["uint64"], "char": CHAR, "string": CHAR}
_END = re.compile(rb"</(?:\w+:)?netcdf\s*>")
# HDF5 and netCDF keep their own structure under these names, and the station its record of reception.
_RESERVED = re.compile(r"CLASS|NAME|DIMENSION_L\w+|REFERENCE_LIST|_NCProperties|_Netcdf4\w*|_nc[34]_.*|grbstation_.*")
# Readers do arithmetic with these, so unless they are declared as text they are numbers or absent.
_LIKE_THE_VARIABLE = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "flag_values")
_PACKING = ("scale_factor", "add_offset")
_SAME_DIMENSION = ("number_samples_per_report", "number_of_samples_per_report")  # the magnetometer's uses both


@dataclass
class Declaration:
    """A variable as declared. Its values are shaped only once every dimension's length is known."""

    dimensions: tuple[str, ...]
    dtype: np.dtype
    attributes: Attributes = field(default_factory=dict)
    text: str = ""
    separator: str | None = None
    progression: tuple[float, float] | None = None  # start and increment, in place of text
    is_string: bool = False


@dataclass
class Metadata:
    dimensions: dict[str, int | None] = field(default_factory=dict)  # None where the data decide
    unlimited: set[str] = field(default_factory=set)
    attributes: Attributes = field(default_factory=dict)
    variables: dict[str, Declaration] = field(default_factory=dict)
    problems: int = 0  # values and declarations that made no sense
    was_repaired: bool = False


def parse_ncml(document: bytes) -> Metadata:
    """Raises ValueError if this is not NcML, or is over our limits. Entities are never expanded."""
    root, was_repaired = _parse_document(document)
    metadata = Metadata(was_repaired=was_repaired)
    for element in _children(root, "dimension"):
        name, length = _name(element), element.get("length", "").strip()
        metadata.dimensions[name] = int(length) if re.fullmatch(r"[0-9]{1,18}", length) else None
        if element.get("isUnlimited", "").strip().lower() == "true" or metadata.dimensions[name] is None:
            metadata.unlimited.add(name)
    metadata.attributes = _attributes(root, None, metadata)
    for element in _children(root, "variable"):
        dtype = _TYPES.get(element.get("type", "").strip().lower())
        dimensions = element.get("shape", "").split()
        if dtype is None or len(dimensions) > MAX_RANK or len(metadata.variables) == MAX_VARIABLES:
            metadata.problems += 1
            continue
        shape = tuple(_dimension(name, metadata) for name in dimensions)
        variable = Declaration(shape, dtype, _attributes(element, dtype, metadata))
        variable.is_string = element.get("type", "").strip().lower() == "string"
        for values in _children(element, "values"):
            variable.text, variable.separator = "".join(values.itertext()).strip(), values.get("separator") or None
            with contextlib.suppress(KeyError, ValueError):
                variable.progression = (float(values.attrib["start"]), float(values.attrib["increment"]))
        metadata.variables[_name(element)] = variable
    return metadata


def parse_number(token: str, dtype: np.dtype) -> Any:
    """A numpy scalar, or None. An integer may be written signed or unsigned: 255 and -1 are the same byte."""
    try:
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                return dtype.type(float(re.sub(r"(?<=[0-9.])[fFdD]$", "", token)))
        value = int(token) if re.fullmatch(r"\s*[-+]?[0-9]+\s*", token) else float(token)
        bits = 8 * dtype.itemsize
        if value != int(value) or not -(1 << bits - 1) <= value < 1 << bits:
            return None
        return np.array(int(value) % (1 << bits), np.uint64).astype(dtype)[()]
    except (ValueError, OverflowError):
        return None


def _parse_document(document: bytes) -> tuple[Element, bool]:
    end = _END.search(document, 0, MAX_XML_BYTES)  # padding, or a second copy, may follow
    document = document[max(document.find(b"<"), 0) : end.end()] if end else b""
    if not document or document.count(b"<") > 2 * MAX_ELEMENTS:
        raise ValueError("the metadata is not a whole NcML document within the size limit")
    # A byte that is not UTF-8 is taken as Latin-1, which leaves the rest of the text as it is.
    text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) & 0xFF), document.decode(errors="surrogateescape"))
    try:
        return parse_xml(text)
    except ParseError as error:
        raise ValueError(f"the metadata is not well-formed: {error}") from error


def _children(parent: Element, tag: str) -> list[Element]:
    return [child for child in parent if child.tag.rpartition("}")[2] == tag]


def _name(element: Element) -> str:
    return _legal(element.get("name", ""))


def _legal(name: str) -> str:
    """A slash would make an HDF5 path, and netCDF-C refuses some other characters."""
    return re.sub(r"^[^A-Za-z0-9_]|[^ -.0-~]", "_", name.strip()[:200].strip()) or "_"


def _dimension(name: str, metadata: Metadata) -> str:
    name = _legal(name)
    if name in _SAME_DIMENSION and name not in metadata.dimensions:
        name = next((other for other in _SAME_DIMENSION if other in metadata.dimensions), name)
    # NcML lets a shape give a length in place of a name.
    if name not in metadata.dimensions and re.fullmatch(r"[0-9]{1,9}", name):
        metadata.dimensions[f"length_{name}"] = int(name)
        return f"length_{name}"
    metadata.dimensions.setdefault(name, None)
    return name


def _attributes(owner: Element, owner_type: np.dtype | None, metadata: Metadata) -> Attributes:
    attributes: Attributes = {}
    for element in _children(owner, "attribute"):
        name, text = _name(element), element.get("value", element.text or "")
        if _RESERVED.fullmatch(name):
            continue
        dtype = _TYPES.get(element.get("type", "").strip().lower())
        must_be_number = owner_type is not None and owner_type != CHAR and name in _LIKE_THE_VARIABLE + _PACKING
        # The declared type wins, except that netCDF allows a fill value only the type of its variable.
        if must_be_number and (dtype is None or name == "_FillValue"):
            dtype = TYPES["float"] if name in _PACKING and owner_type != TYPES["double"] else owner_type
        if dtype is None or dtype == CHAR:
            if name != "_FillValue" or len(text.encode()) == 1:
                attributes[name] = text
            continue
        tokens = text.replace(element.get("separator") or ",", " ").split()
        numbers = [parse_number(token, dtype) for token in tokens]
        if numbers and all(number is not None for number in numbers) and (name != "_FillValue" or len(numbers) == 1):
            attributes[name] = numbers[0] if len(numbers) == 1 else np.array(numbers, dtype)
            continue
        metadata.problems += text.strip().lower() not in ("n/a", "")
        if not must_be_number:
            attributes[name] = text
    return attributes
