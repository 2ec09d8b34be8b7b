"""A small product with one of everything."""

from datetime import UTC, datetime

import numpy as np

from grbstation.product import Dataset, Identity, Product, Variable
from grbstation.spool.builder import RasterBuilder

IDENTITY = Identity(
    "ABI", "ABI-L1b-RadC", datetime(2024, 1, 2, tzinfo=UTC), datetime(2024, 1, 3, tzinfo=UTC), "G16", "C", 2, 6
)
PIXELS = np.random.default_rng(0).integers(0, 4000, (300, 500)).astype(np.int16)


def sample_product(folder, name="sample.nc", pixels=PIXELS):
    variables = {}
    for key, values in (("Rad", pixels), ("DQF", np.zeros(pixels.shape, np.int8))):
        builder = RasterBuilder(folder / f"{key}.raster", pixels.shape, values.dtype, -1)
        builder.place(0, 0, values)
        variables[key] = Variable(("y", "x"), values.dtype, {"_FillValue": values.dtype.type(-1)}, builder.finish())
    variables |= {
        "x": Variable(
            ("x",), np.dtype("i2"), {"scale_factor": np.float32(0.5)}, np.arange(pixels.shape[1], dtype="i2")
        ),
        "t": Variable((), np.dtype("f8"), {"units": "µs"}, np.array(1.25)),
        "label": Variable(("n",), np.dtype("S1"), {}, np.frombuffer(b"ab", "S1")),
        "blank": Variable(("n",), np.dtype("u4")),
    }
    dimensions = {"y": pixels.shape[0], "x": pixels.shape[1], "n": 2}
    attributes = {"title": "sample", "range": np.array([1, 2**63], np.uint64)}
    return Product(name, IDENTITY, Dataset(dimensions, attributes, variables, frozenset({"n"})), 0.75)
