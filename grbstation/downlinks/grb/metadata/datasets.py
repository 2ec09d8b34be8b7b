"""A dataset from metadata and received records. The NcML decides which variables there are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from grbstation.downlinks.grb.metadata.ncml import CHAR, Declaration, Metadata, parse_number
from grbstation.downlinks.grb.tables.layouts import Field, Layout
from grbstation.product import Dataset, Variable
from grbstation.spool.fill import fill_value

MAX_DATASET_BYTES = 32 << 20  # apart from images
MAX_DIMENSION = 1 << 22
MAX_CELLS = 1 << 31  # of one variable, even one with no values; the largest image that we accept has fewer


@dataclass(frozen=True)
class Table:
    """Records along one dimension. Those not `present` were lost."""

    dimension: str
    layout: Layout
    records: np.ndarray
    present: np.ndarray


def declare(tables: list[Table]) -> Metadata:
    """What the layouts alone say, for records whose metadata never came."""
    metadata = Metadata()
    for table in tables:
        metadata.dimensions[table.dimension] = None
        metadata.unlimited.add(table.dimension)
        for field in table.layout.fields:
            metadata.dimensions.update(zip(field.dimensions, field.shape, strict=True))
            attributes = {} if table.present.all() else {"_FillValue": fill_value(field.dtype, {})}
            metadata.variables[field.name] = Declaration((table.dimension, *field.dimensions), field.dtype, attributes)
    return metadata


def build_dataset(metadata: Metadata, tables: list[Table], lengths: Mapping[str, int]) -> tuple[Dataset, int]:
    """The dataset, and how many variables could not be filled as declared. `lengths` override the metadata's."""
    sources = _match_fields(metadata, tables)
    known = {name: length for name, length in metadata.dimensions.items() if length and length <= MAX_DIMENSION}
    for name, (table, field) in sources.items():
        for dimension, length in zip(metadata.variables[name].dimensions[1:], field.shape, strict=False):
            known.setdefault(dimension, length)
        for dimension in metadata.variables[name].dimensions[:1]:
            known[dimension] = len(table.records)
    known.update(lengths)
    for declared in metadata.variables.values():
        _infer_lengths(declared, known)
    dimensions = {name: known.get(name, 0) for name in metadata.dimensions}
    dataset = Dataset(dimensions, dict(metadata.attributes), {}, frozenset(metadata.unlimited))
    problems, room = metadata.problems, MAX_DATASET_BYTES
    for name, declared in metadata.variables.items():
        if declared.dtype == CHAR:
            declared = _with_room_for_text(name, declared, dimensions)
        shape = tuple(dimensions[dimension] for dimension in declared.dimensions)
        if math.prod(max(length, 1) for length in shape) > MAX_CELLS:
            problems += 1
            continue
        variable = dataset.variables[name] = Variable(declared.dimensions, declared.dtype, dict(declared.attributes))
        if name not in sources and not declared.text and not declared.progression:
            continue
        try:
            if (size := math.prod(shape) * declared.dtype.itemsize) > room:
                raise ValueError("the dataset is too large")
            room -= size
            if name in sources:
                variable.data = _from_records(declared, shape, *sources[name])
                lacks_values = not sources[name][0].present.all()
            elif declared.dtype == CHAR:
                variable.data, lacks_values = _from_text(declared, shape), False
            else:
                variable.data, senseless = _from_numbers(declared, shape)
                problems += senseless
                lacks_values = senseless or "n/a" in declared.text.lower()
            # xarray knows nothing of netCDF's default fill, and fails on it in a variable of times.
            if lacks_values and declared.dtype.kind == "f":
                variable.attributes.setdefault("_FillValue", fill_value(declared.dtype, {}))
        except ValueError:
            problems += 1
    return dataset, problems


def _match_fields(metadata: Metadata, tables: list[Table]) -> dict[str, tuple[Table, Field]]:
    fields = {
        name.casefold(): (table, field)
        for table in tables
        for field in table.layout.fields
        for name in (field.alias or field.name, field.name)
    }
    return {name: fields[name.casefold()] for name in metadata.variables if name.casefold() in fields}


def _tokens(declared: Declaration) -> list[str]:
    if declared.separator:
        return [token.strip() for token in declared.text.split(declared.separator)]
    return (declared.text if declared.dtype == CHAR else declared.text.replace(",", " ")).split()


def _infer_lengths(declared: Declaration, known: dict[str, int]) -> None:
    """Let a variable's values give the length of a dimension that has none."""
    if not declared.text or not declared.dimensions or known.keys() >= set(declared.dimensions):
        return
    tokens, outer = _tokens(declared), declared.dimensions
    if declared.dtype == CHAR:
        *rest, last = outer
        outer = tuple(rest)
        known.setdefault(last, max(len(text.encode()) for text in (tokens if outer else [declared.text])))
    unknown = [name for name in outer if name not in known]
    if len(unknown) == 1:
        known[unknown[0]] = len(tokens) // max(math.prod(known.get(name, 1) for name in outer), 1)


def _with_room_for_text(name: str, declared: Declaration, dimensions: dict[str, int]) -> Declaration:
    """Text is stored as characters. A String variable may lack the dimension that they lie along."""
    shape = [dimensions[dimension] for dimension in declared.dimensions]
    if not shape:
        width = len(declared.text.encode())
        lacking = width > 1
    else:
        tokens = _tokens(declared)
        width = max((len(token.encode()) for token in tokens), default=0)
        lacking = declared.is_string and width > 1 and len(tokens) == math.prod(shape)
    if not lacking:
        return declared
    dimensions[added := f"{name}_str_len_{width}"] = width
    return replace(declared, dimensions=(*declared.dimensions, added))


def _from_text(declared: Declaration, shape: tuple[int, ...]) -> np.ndarray:
    texts = _tokens(declared) if len(shape) > 1 else [declared.text]
    rows = np.zeros(math.prod(shape[:-1]), f"S{shape[-1] if shape else 1}")
    rows[: len(texts)] = [text.encode() for text in texts[: len(rows)]]
    return rows.view(CHAR).reshape(shape)


def _from_numbers(declared: Declaration, shape: tuple[int, ...]) -> tuple[np.ndarray, bool]:
    """The values, and whether any that the text gives made no sense."""
    size = math.prod(shape)
    if declared.progression:
        start, increment = declared.progression
        if not math.isfinite(start + increment * size) or size > MAX_DIMENSION:
            raise ValueError("a bad progression")
        with np.errstate(invalid="ignore", over="ignore"):
            values = start + increment * np.arange(size)
            values = values if declared.dtype.kind == "f" else values.astype(np.int64)
            return values.astype(declared.dtype).reshape(shape), False
    fill = fill_value(declared.dtype, declared.attributes)
    tokens = _tokens(declared)
    numbers = [parse_number(token, declared.dtype) for token in tokens]
    if len(numbers) > size > 0:
        raise ValueError("more values than the variable holds")
    values = np.full(size, fill, declared.dtype)
    values[: len(numbers)] = [fill if number is None else number for number in numbers[:size]]
    unread = {token.lower() for token, number in zip(tokens, numbers, strict=True) if number is None}
    return values.reshape(shape), bool(unread - {"n/a", ""})


def _from_records(declared: Declaration, shape: tuple[int, ...], table: Table, field: Field) -> np.ndarray:
    received = table.records[field.name][table.present]
    if declared.dtype == CHAR or math.prod(shape) != len(table.records) * math.prod(field.shape):
        raise ValueError("the metadata and the record disagree")
    with np.errstate(invalid="ignore", over="ignore"):
        # Integers keep their bits, so an unsigned field passes through a signed variable marked _Unsigned.
        converted = received.astype(declared.dtype)
        lossy = declared.dtype.kind != "f" and not np.array_equal(converted.astype(received.dtype), received)
        narrower = declared.dtype.itemsize < received.dtype.itemsize
        if lossy and not (narrower and np.array_equal(converted.view(f"u{converted.itemsize}"), received)):
            raise ValueError("the variable cannot hold the record's values")
    values = np.full((len(table.records), *field.shape), fill_value(declared.dtype, declared.attributes))
    values[table.present] = converted
    # Not transposed: where the guide's order of dimensions and the metadata's differ, the bytes follow the metadata.
    return values.reshape(shape)
