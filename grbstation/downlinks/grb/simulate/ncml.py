"""A product's metadata as NcML, with the oddities of the real broadcast."""

from collections.abc import Collection
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from grbstation.product import Dataset, Variable

TYPES = {
    "char": np.dtype("S1"),
    "byte": np.dtype("i1"),
    "ubyte": np.dtype("u1"),
    "short": np.dtype("i2"),
    "ushort": np.dtype("u2"),
    "int": np.dtype("i4"),
    "uint": np.dtype("u4"),
    "long": np.dtype("i8"),
    "ulong": np.dtype("u8"),
    "float": np.dtype("f4"),
    "double": np.dtype("f8"),
}
_TYPE_NAMES = {dtype: name for name, dtype in TYPES.items()}
# On air, text attributes come with each of these, and with no type at all.
_TEXT_TYPES = {"units": "", "standard_name": ' type="String"'}
# The magnetometer's metadata has misspelt one of its own dimensions.
_MISSPELT = {("OB_status", "number_samples_per_report"): "number_of_samples_per_report"}


def to_ncml(dataset: Dataset, sent_apart: Collection[str] = ()) -> bytes:
    """The variables in `sent_apart` are declared without their values."""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<netcdf xmlns="http://www.unidata.ucar.edu/namespaces/netcdf/ncml-2.2">',
    ]
    for name, length in dataset.dimensions.items():
        size = 'isUnlimited="true"' if name in dataset.unlimited else f'length="{length}" isUnlimited="false"'
        lines.append(f"<dimension name={quoteattr(name)} {size}/>")
    for name, variable in dataset.variables.items():
        # Extra spaces in a shape, and bytes after the last tag, are on air too.
        shape = "  ".join(_MISSPELT.get((name, dimension), dimension) for dimension in variable.dimensions)
        lines.append(f'<variable name={quoteattr(name)} type="{_TYPE_NAMES[variable.dtype]}" shape={quoteattr(shape)}>')
        unsigned = variable.dtype if variable.attributes.get("_Unsigned") == "true" else None
        lines += [_attribute(key, value, unsigned) for key, value in variable.attributes.items()]
        if name not in sent_apart:
            lines += _values(variable, unsigned)
        lines.append("</variable>")
    lines += [_attribute(key, value, None) for key, value in dataset.attributes.items()]
    return "\n".join([*lines, "</netcdf>", "\0"]).encode()


def _attribute(name: str, value: Any, unsigned: np.dtype | None) -> str:
    if isinstance(value, str):
        text, declared = value, _TEXT_TYPES.get(name, ' type="string"')
    else:
        text, declared = _numbers(np.asarray(value), unsigned), f' type="{_TYPE_NAMES[value.dtype]}"'
    return f"<attribute name={quoteattr(name)} value={quoteattr(text)}{declared}/>"


def _values(variable: Variable, unsigned: np.dtype | None) -> list[str]:
    if not isinstance(variable.data, np.ndarray):
        return ["<values>n/a</values>"] if "_FillValue" in variable.attributes and not variable.dimensions else []
    if variable.dtype.kind != "S":
        return [f"<values>{_numbers(variable.data, unsigned)}</values>"]
    rows = variable.data.reshape(-1, variable.data.shape[-1] if variable.data.ndim else 1)
    labels = [row.tobytes().rstrip(b"\0").decode(errors="replace") for row in rows]
    if len(labels) > 1 and any(len(label.split()) != 1 for label in labels):
        return [f'<values separator="|">{escape("|".join(labels))}</values>']
    return [f"<values>{escape(' '.join(labels))}</values>"]


def _numbers(values: np.ndarray, unsigned: np.dtype | None) -> str:
    """The guide writes the numbers of an `_Unsigned` variable unsigned, though their type is signed."""
    if unsigned is not None and values.dtype == unsigned:
        values = values.view(values.dtype.str.replace("i", "u"))
    return " ".join(map(str, values.ravel())).replace("nan", "NaN").replace("inf", "Infinity")
