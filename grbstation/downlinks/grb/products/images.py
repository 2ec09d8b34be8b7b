"""ABI and SUVI images, assembled on disk."""

from dataclasses import replace
from typing import Any

import numpy as np

from grbstation.downlinks.grb.metadata.ncml import Declaration, Metadata
from grbstation.downlinks.grb.payloads.fragments import Fragment, parse_fragment
from grbstation.downlinks.grb.payloads.pixels import FLAG_FILL, Pixels
from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.downlinks.grb.products import earth
from grbstation.downlinks.grb.products.assembly import Assembly, Context, add_warning
from grbstation.downlinks.grb.tables.apids import MAX_IMAGE_SIDE, ProductType
from grbstation.product import Dataset, Product, Raster
from grbstation.spool.attributes import LOST
from grbstation.spool.builder import RasterBuilder
from grbstation.spool.raster import read_raster
from grbstation.spool.rectangles import Rectangle

# Transmitters draw the Earth's edge a little differently. A pixel this near it is not counted as lost.
_LIMB_MARGIN_RAD = 112e-6
_LARGE_PIXELS = 10_000_000  # from a 1 km CONUS up, the counts' file becomes the published one
_SUVI_TOLERANCE = 0.02  # of the image's range; a wrong offset is off by half of all counts or more


class ImageAssembly(Assembly):
    """Counts and quality flags, each in a raster."""

    counts_name = ""
    dimensions = ("", "")
    flags_type: np.dtype = np.dtype("u1")
    signed = False

    def __init__(self, context: Context, product_type: ProductType, time_us: int) -> None:
        super().__init__(context, product_type, time_us)
        self.layers = self._new_layers(product_type.shape, "")
        self._ticket = 0
        self._lacks_flags = False
        self._impossible: dict[Rectangle, int] = {}  # how many of each fragment's pixels were made fill

    def add_data(self, role: str, payload: Payload) -> bool:
        fragment = parse_fragment(payload, self.layers[0].shape, self.note)
        self._lacks_flags |= fragment.flags is None
        if all(layer.covers(fragment.rectangle) for layer in self.layers[: 2 - self._lacks_flags]):
            return False
        self._ticket = self.context.pool.submit(fragment, self.signed, self._place)
        return True

    def settle(self) -> None:
        """Wait for the fragments still being decoded."""
        self.context.pool.deliver(self._ticket)

    def checkpoint(self) -> list[Payload]:
        self.settle()
        for layer in self.layers:
            layer.save()
        return [self.metadata_payload] if self.metadata_payload else []

    def is_whole(self) -> bool:
        self.settle()
        return self._count(self.layers[0].missing(), 0.0) == 0

    def amount(self) -> int:
        self.settle()
        return _area([(0, 0, *self.layers[0].shape)]) - _area(self.layers[0].missing())

    def finish(self) -> list[Product]:
        if not self.amount():
            expected = self._count([(0, 0, *self.declared_shape())], _LIMB_MARGIN_RAD)
            self.context.losses["pixels"] += expected if self.metadata else 0
            return self.nothing()
        metadata = self._declarations()
        variables = [metadata.variables[name] for name in (self.counts_name, "DQF")]
        shape = self.declared_shape()
        layers = self.layers
        try:
            if shape != layers[0].shape:
                layers = self._new_layers(shape, ".resized")
                for source, layer in zip(self.layers, layers, strict=True):
                    layer.copy_from(source, 0, 0)
            dataset = self.dataset(metadata, [], dict(zip(variables[0].dimensions, shape, strict=True)))
            counts, flags = layers
            self._attach(dataset, self.counts_name, counts)
            flags.withdraw(counts)  # the spool may have lost counts and kept their flags, which would call fill good
            self._attach(dataset, "DQF", flags)
            return self._judged(dataset, layers)
        finally:
            if layers is not self.layers:
                for layer in layers:
                    layer.discard()

    def close(self) -> None:
        self.settle()
        for layer in self.layers:
            self.context.losses["unspooled_chunks"] += layer.failed_chunks
            layer.failed_chunks = 0
            layer.close()

    def disown(self) -> None:
        self.layers[0].disown()

    def discard(self) -> None:
        for layer in self.layers:
            layer.discard()

    def grid(self) -> earth.Grid | None:
        """Where the pixels look, if some may miss the Earth."""
        return None

    def declared_shape(self) -> tuple[int, int]:
        """The metadata's, where it gives a believable one."""
        variable = self.metadata.variables.get(self.counts_name) if self.metadata else None
        if not self.metadata or not variable or len(set(variable.dimensions)) != 2 or len(variable.dimensions) != 2:
            return self.type.shape
        lengths = [self.metadata.dimensions[name] or 0 for name in variable.dimensions]
        rows, columns = (
            n if 0 < n <= MAX_IMAGE_SIDE else usual for n, usual in zip(lengths, self.type.shape, strict=True)
        )
        return rows, columns

    def _new_layers(self, shape: tuple[int, int], mark: str) -> list[RasterBuilder]:
        budget = self.context.budget
        aside = self.path(f"{mark}.partial") if shape[0] * shape[1] >= _LARGE_PIXELS else None
        return [
            RasterBuilder(self.path(f"{mark}.counts"), shape, np.int16, self.type.fill, budget=budget, aside=aside),
            RasterBuilder(self.path(f"{mark}.flags"), shape, np.uint8, FLAG_FILL, budget=budget),
        ]

    def _place(self, fragment: Fragment, pixels: Pixels | None) -> None:
        if pixels is None:
            self.context.losses["bad_blocks"] += 1
            return
        self.context.counts["image_fragments"] += 1
        for oddity in pixels.oddities:
            self.note(oddity)
        counts, flags, impossible = pixels.counts, pixels.flags, pixels.impossible
        if impossible is not None:
            lost = impossible if flags is None else impossible & (flags != FLAG_FILL)
            self._impossible[fragment.rectangle] = int(np.count_nonzero(lost))
            counts = np.where(impossible, self.layers[0].fill_value, counts)
            flags = None if flags is None else np.where(impossible, np.uint8(FLAG_FILL), flags)
        for layer, values in zip(self.layers, (counts, flags), strict=True):
            if values is not None:
                layer.place(*fragment.rectangle[:2], values)

    def _declarations(self) -> Metadata:
        """The metadata, with whatever it lacks to hold the two rasters."""
        given = self.metadata or Metadata()
        metadata = replace(given, dimensions=dict(given.dimensions), variables=dict(given.variables))
        counts = metadata.variables.get(self.counts_name)
        usable = counts and len(counts.dimensions) == len(set(counts.dimensions)) == 2
        dimensions = counts.dimensions if counts and usable else self.dimensions
        for name in dimensions:
            metadata.dimensions.setdefault(name, None)
        metadata.unlimited = given.unlimited - set(dimensions)
        defaults = ((self.counts_name, np.dtype("<i2"), self.type.fill), ("DQF", self.flags_type, FLAG_FILL))
        for name, dtype, fill in defaults:
            unsigned = {} if self.signed else {"_Unsigned": "true"}
            declared = metadata.variables.get(name) or Declaration(dimensions, dtype, unsigned)
            if declared.dtype.kind in "iu" and declared.dtype.itemsize == dtype.itemsize:
                dtype = declared.dtype
            else:
                declared = replace(declared, attributes=declared.attributes | {"_FillValue": fill})
            attributes = dict(declared.attributes)
            attributes["_FillValue"] = np.array(attributes.get("_FillValue", fill)).astype(dtype)[()]
            metadata.variables[name] = Declaration(dimensions, dtype, attributes)
        for name in dimensions:  # the guide leaves it to the receiver to number the rows and columns
            axis = metadata.variables.get(name)
            if axis and not axis.progression and axis.text.lower() in ("", "n/a"):
                metadata.variables[name] = replace(axis, progression=(0, 1))
        return metadata

    def _attach(self, dataset: Dataset, name: str, layer: RasterBuilder) -> None:
        variable = dataset.variables[name]
        fill = variable.attributes["_FillValue"]
        layer.refill(fill.astype(layer.dtype))
        variable.data = replace(layer.snapshot(self.context.spool.new_path()), fill_value=fill)

    def _count(self, rectangles: list[Rectangle], margin_rad: float) -> int:
        """How many of these pixels a transmitter must send."""
        grid = self.grid()
        if grid and earth.count_on_earth([(0, 0, *self.declared_shape())], grid, _LIMB_MARGIN_RAD):
            return earth.count_on_earth(rectangles, grid, margin_rad)
        return _area(rectangles)

    def _judged(self, dataset: Dataset, layers: list[RasterBuilder]) -> list[Product]:
        expected = self._count([(0, 0, *layers[0].shape)], _LIMB_MARGIN_RAD)
        gaps = [self._count(layer.missing(), _LIMB_MARGIN_RAD) for layer in layers[: 2 - self._lacks_flags]]
        impossible = sum(self._impossible.values())
        missing = min(max(gaps) + impossible, expected)
        dataset.attributes[f"{LOST}_pixels"] = np.int64(missing)
        self.context.losses["pixels"] += missing
        if self.metadata and gaps[0] + impossible >= expected:
            for variable in dataset.variables.values():
                for path in variable.data.paths if isinstance(variable.data, Raster) else ():
                    path.unlink(missing_ok=True)
            return self.nothing()
        return [self.product(dataset, 1 - missing / expected, [f"{missing} of {expected} pixels"] if missing else [])]


class SuviAssembly(ImageAssembly):
    counts_name = "RAD"
    dimensions = ("NAXIS2", "NAXIS1")
    signed = True

    def finish(self) -> list[Product]:
        products = super().finish()
        for product in products:
            if isinstance(product.content, Dataset) and product.has_metadata:
                product.formats = ("native", "fits")
                if product.completeness == 1 and (differing := _differing_statistics(product.content)):
                    self.context.counts["suvi_statistics_mismatches"] += 1
                    add_warning(product.content, f"the pixels disagree with {', '.join(differing)}")
        return products


def _differing_statistics(dataset: Dataset) -> list[str]:
    """No SUVI codestream has been seen off the air, so its offset is checked against the metadata's statistics."""
    image = dataset.variables["RAD"]
    assert isinstance(image.data, Raster)
    if image.data.shape[0] * image.data.shape[1] > 1 << 24:
        return []
    counts = read_raster(image.data)
    counts = counts[counts != image.data.fill_value]
    scale: Any = image.attributes.get("scale_factor", 1.0)
    offset: Any = image.attributes.get("add_offset", 0.0)
    if not counts.size or not all(isinstance(number, float | np.number) for number in (scale, offset)):
        return []
    ours = {"IMG_MIN": float(counts.min()), "IMG_MAX": float(counts.max()), "IMG_MEAN": float(counts.mean())}
    tolerance = abs(float(scale)) * (_SUVI_TOLERANCE * (ours["IMG_MAX"] - ours["IMG_MIN"]) + 2)
    differing = []
    for name, count in ours.items():
        theirs = dataset.variables.get(name)
        if theirs and isinstance(theirs.data, np.ndarray) and theirs.data.size == 1 and theirs.dtype.kind == "f":
            value = theirs.data.item()
            known = value != theirs.attributes.get("_FillValue") and abs(value) < 1e30
            if known and abs(value - (count * float(scale) + float(offset))) > tolerance:
                differing.append(name)
    return differing


def _area(rectangles: list[Rectangle]) -> int:
    return sum((bottom - top) * (right - left) for top, left, bottom, right in rectangles)
