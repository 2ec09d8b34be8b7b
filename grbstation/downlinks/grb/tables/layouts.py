"""Binary record layouts, as the files under data/layouts/ declare them."""

import math
from dataclasses import dataclass

import numpy as np

from grbstation.downlinks.grb.tables.tablefile import Entry

# NcML's names for types. Payloads are little-endian.
TYPES = {
    name: np.dtype(code)
    for name, code in {
        "byte": "i1",
        "ubyte": "u1",
        "short": "<i2",
        "ushort": "<u2",
        "int": "<i4",
        "uint": "<u4",
        "int64": "<i8",
        "uint64": "<u8",
        "float": "<f4",
        "double": "<f8",
    }.items()
}
CONTROL_FIELD_BYTES = 8
MAX_RECORD_BYTES = 1 << 18


@dataclass(frozen=True)
class Field:
    name: str
    dtype: np.dtype
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    offset: int  # of the values
    control_offset: int | None  # of the uint64 lengths, one a dimension, that precede most arrays
    alias: str | None  # another spelling that the metadata may use


@dataclass(frozen=True)
class Layout:
    record: str
    size: int
    fields: tuple[Field, ...]
    dtype: np.dtype  # of a whole record, with control fields as padding

    def blank(self, count: int) -> np.ndarray:
        """Records of zeros with their control fields set, for a transmitter to fill in."""
        records = np.zeros(count, self.dtype)
        raw = records.view(np.uint8).reshape(count, self.size)
        for field in self.fields:
            if field.control_offset is not None:
                raw[:, field.control_offset : field.offset] = np.array(field.shape, "<u8").view(np.uint8)
        return records

    def begins(self, record: bytes) -> bool:
        """Whether a longer record has this layout's control fields in their places. False if there are none."""
        controls = [slice(f.control_offset, f.offset) for f in self.fields if f.control_offset is not None]
        blank = self.blank(1).tobytes()
        return len(record) > self.size and bool(controls) and all(record[at] == blank[at] for at in controls)


def parse_layout(table: Entry) -> Layout:
    top = table.mapping(("version", "record", "bytes", "fields"), ("dimensions",))
    declared = top["dimensions"].mapping() if "dimensions" in top else {}
    lengths = {name: entry.integer(1, MAX_RECORD_BYTES) for name, entry in declared.items()}
    fields: dict[str, Field] = {}
    offset = 0
    for entry in top["fields"].sequence():
        keys = entry.mapping(("type",), ("name", "shape", "control", "alias", "bytes"))
        kind = keys["type"].choice([*TYPES, "reserved"])
        if kind == "reserved":
            offset += entry.mapping(("type", "bytes"), ("name",))["bytes"].integer(1, MAX_RECORD_BYTES)
            continue
        name = entry.mapping(("name", "type"), ("shape", "control", "alias"))["name"].identifier()
        if name in fields:
            entry.fail(f"there are two fields named {name}")
        axes = keys["shape"].sequence() if "shape" in keys else []
        if len(axes) > 8:
            entry.fail(f"{name} has more than 8 dimensions")
        for axis in axes:
            if axis.identifier() not in lengths:
                axis.fail(f"{axis.text()} is not listed under 'dimensions'")
        dimensions = tuple(axis.text() for axis in axes)
        shape = tuple(lengths[dimension] for dimension in dimensions)
        control_offset = None
        if shape and (
            "control" not in keys or keys["control"].choice(("true", "false", "yes", "no")) in ("true", "yes")
        ):
            control_offset, offset = offset, offset + CONTROL_FIELD_BYTES * len(shape)
        alias = keys["alias"].identifier() if "alias" in keys else None
        fields[name] = Field(name, TYPES[kind], dimensions, shape, offset, control_offset, alias)
        offset += TYPES[kind].itemsize * math.prod(shape)
    size = top["bytes"].integer(1, MAX_RECORD_BYTES)
    if size != offset:
        top["bytes"].fail(f"the fields add up to {offset} bytes, not {size}")
    formats = [np.dtype((field.dtype, field.shape)) for field in fields.values()]
    offsets = [field.offset for field in fields.values()]
    dtype = np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})
    return Layout(top["record"].identifier(), size, tuple(fields.values()), dtype)
