"""Composites in the viewer. Whatever their formats, it reads a copy of their pixels in chunks, kept beside them."""

import importlib.util
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from grbstation.archive import composites
from grbstation.formats.values import number, open_file
from grbstation.geography.shapes import Shape
from grbstation.imagery.recipes import PLAIN
from grbstation.imagery.scans import SECTORS
from grbstation.viewing.gallery import SECTOR_TITLES, Gallery, Layer
from grbstation.viewing.grids import FixedGrid, ProjectedGrid, centred
from grbstation.viewing.pictures import ColourPicture, Picture

VIEW_VERSION = 1
_CHUNK_PIXELS = 256


def scan_angles(area: Any) -> tuple[float, ...] | None:
    """If the area is of the ABI's fixed grid: its left, bottom, right and top in radians, and its longitude."""
    projection = area.crs.to_cf()
    if projection.get("sweep_angle_axis") != "x":
        return None
    edges = (round(float(edge) / projection["perspective_point_height"], 6) for edge in area.area_extent)
    return *edges, projection["longitude_of_projection_origin"]


def write_view(path: Path, pixels: np.ndarray, area: Any, outline: Shape | None, simulated: bool) -> None:
    """Rows of RGBA, on one of pyresample's areas."""
    with h5py.File(path, "w") as file:
        file.attrs.update(grbstation_format=VIEW_VERSION, crs=area.crs.to_wkt(), extent=area.area_extent)
        if outline:
            file.attrs["outline"] = outline.points
        if simulated:
            file.attrs["production_data_source"] = "Simulated"
        if view := scan_angles(area):
            file.attrs.update(edges_rad=view[:4], origin_deg=view[4])
        chunks = tuple(min(length, _CHUNK_PIXELS) for length in area.shape)
        packing = {"chunks": chunks, "shuffle": True, "compression": "gzip", "compression_opts": 1}
        file.create_dataset("rgba", data=pixels.view("<u4")[..., 0], **packing)


def _open(paths: Sequence[Path]) -> Picture:
    with open_file(composites.view_path(paths[0]) or paths[0]) as file:
        if number(file, "grbstation_format") > VIEW_VERSION:
            raise ValueError("it was written by a newer release")
        if "edges_rad" in file.attrs:
            grid = FixedGrid(round(number(file, "origin_deg"), 4))
            return ColourPicture(file["rgba"], FixedGrid.box(*file.attrs["edges_rad"]), grid)
        box = centred(file["rgba"].shape)
        projected = ProjectedGrid(file.attrs["crs"], tuple(file.attrs["extent"].tolist()), box)
        return ColourPicture(file["rgba"], box, projected if importlib.util.find_spec("pyproj") else None)


def _layers(product: str, bands: Collection[int | None]) -> list[Layer]:
    if not (subject := composites.parse_product(product)):
        return []
    sector, rank = SECTOR_TITLES[subject.sector], SECTORS.index(subject.sector)
    title = PLAIN[subject.composite].title if subject.composite in PLAIN else _words(subject.composite)
    if subject.region:
        return [Layer(product, "", _words(subject.region), f"{title}, {sector}", _open, rank=(15, rank), shows=bool)]
    return [Layer(product, "", sector, f"{title}, Satpy", _open, rank=(rank, 0), shows=bool)]


def _words(name: str) -> str:
    return name[0].upper() + name[1:].replace("-", " ")


GALLERY = Gallery(_layers)
