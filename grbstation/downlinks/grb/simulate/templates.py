"""Empty products, from the tables in `data/`, and the ways of filling them in."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import yaml

from grbstation.downlinks.grb.naming import format_time
from grbstation.downlinks.grb.simulate.ncml import TYPES
from grbstation.downlinks.grb.simulate.satellite import Satellite
from grbstation.downlinks.grb.simulate.sending import short_name
from grbstation.product import Dataset, Identity, Variable

J2000_UNITS = "seconds since 2000-01-01 12:00:00"

_TYPED_LIKE_THE_VARIABLE = ("_FillValue", "valid_range", "flag_values")


@cache
def _table(name: str) -> dict[str, dict[str, Any]]:
    own = yaml.safe_load(files(__package__).joinpath(f"data/{name}.yaml").read_text("utf-8"))
    parts = [*map(_table, own.get("include", ())), own]
    sections = ("dimensions", "attributes", "variables")
    return {name: {key: value for part in parts for key, value in part.get(name, {}).items()} for name in sections}


def template(table_name: str, identity: Identity, satellite: Satellite, **lengths: int) -> Dataset:
    """A product with its name, times and fixed values. `lengths` are the dimensions that the table leaves open."""
    table = _table(table_name)
    created = identity.end + timedelta(seconds=1)
    times = f"s{format_time(identity.start)}_e{format_time(identity.end)}_c{format_time(created)}"
    dataset = Dataset(
        dimensions=table["dimensions"] | lengths,
        unlimited=frozenset(name for name, length in table["dimensions"].items() if length == "unlimited"),
        attributes={
            **table["attributes"],
            "dataset_name": f"OR_{short_name(identity)}_{satellite.platform}_{times}.nc",
            "platform_ID": satellite.platform,
            "orbital_slot": f"GOES-{satellite.slot}",
            "time_coverage_start": attribute_time(identity.start),
            "time_coverage_end": attribute_time(identity.end),
            "date_created": attribute_time(created),
        },
    )
    for names, (declaration, attributes) in table["variables"].items():
        type_name, *dimensions = declaration.split()
        for name in names.split():
            dataset.variables[name] = Variable(tuple(dimensions), TYPES[type_name])
            describe(dataset.variables[name], **{key: value for key, value in attributes.items() if key != "values"})
            if "values" in attributes:
                assign(dataset, {name: attributes["values"]})
    return dataset


def describe(variable: Variable, **attributes: Any) -> None:
    """Add attributes, typed as `data/common.yaml` says."""
    for name, value in attributes.items():
        if isinstance(value, str):
            variable.attributes[name] = J2000_UNITS if value == "J2000" else value
        elif name in _TYPED_LIKE_THE_VARIABLE:
            variable.attributes[name] = np.array(value).astype(variable.dtype)[()]
        else:
            type_name, number = value if isinstance(value, list) else ("float", value)
            variable.attributes[name] = TYPES[type_name].type(number)


def shape_of(dataset: Dataset, name: str) -> tuple[int, ...]:
    return tuple(dataset.dimensions[dimension] for dimension in dataset.variables[name].dimensions)


def assign(dataset: Dataset, values: Mapping[str, Any]) -> None:
    """Give variables physical values, which are packed and broadcast. Text is one word for each row."""
    for name, value in values.items():
        variable, shape = dataset.variables[name], shape_of(dataset, name)
        if isinstance(value, str):
            variable.data = np.array(value.split(), f"S{shape[-1]}").view("S1").reshape(shape)
            continue
        if "scale_factor" in variable.attributes and variable.attributes.get("_Unsigned"):
            scale, offset = float(variable.attributes["scale_factor"]), float(variable.attributes["add_offset"])
            value = np.clip(np.rint((value - offset) / scale), 0, 65_530).astype(np.uint16)
        variable.data = np.broadcast_to(value, shape).astype(variable.dtype)


def attribute_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 100_000}Z"
