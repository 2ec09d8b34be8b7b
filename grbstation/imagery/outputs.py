"""A composite's files. None is seen before it is whole."""

import os
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from PIL import Image, PngImagePlugin
from satpy.enhancements.enhancer import get_enhanced_image
from satpy.writers.core.config import load_writer

from grbstation import drawing
from grbstation.archive import composites
from grbstation.archive.times import iso, to_ms
from grbstation.errors import StationError
from grbstation.imagery.gallery import write_view
from grbstation.imagery.satpy_areas import outline_of
from grbstation.product import Identity

_AWIPS_TILE_PIXELS = 2048
_AWIPS_PROJECTIONS = ("geostationary", "mercator", "lambert_conformal_conic", "polar_stereographic")


@contextmanager
def _publishing(path: Path) -> Iterator[Path]:
    temporary = path.with_name(f".grbstation-{uuid.uuid4().hex}.part")  # which the station clears away after a kill
    try:
        yield temporary
        with temporary.open("rb") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def publish(
    data: Any, identity: Identity, formats: Collection[str], folder: Path, simulated: bool, for_viewer: bool
) -> list[Path]:
    """`data` is Satpy's, and not yet computed. The viewer's copy is not among the paths."""
    stem, area, paths = composites.stem(identity), data.attrs["area"], []
    tags = {"composite": data.attrs["name"], "platform": identity.platform, "start": iso(to_ms(identity.start))}
    tags |= {"production_data_source": "Simulated"} if simulated else {}
    folder.mkdir(parents=True, exist_ok=True)
    if "awips" in formats:
        data = data.persist()
        paths += _write_awips(data, identity, folder, tags)
    if set(formats) == {"awips"} and not for_viewer:
        return paths
    pixels = _colours(data)
    if for_viewer:
        with _publishing(folder / (stem + composites.VIEW_SUFFIX)) as temporary:
            write_view(temporary, pixels, area, outline_of(area), simulated)
    if simulated:
        mark = np.asarray(drawing.simulated_mark(area.width).convert("RGBA"))[: area.height, : area.width]
        pixels[: mark.shape[0], : mark.shape[1]] = mark
    for kind, suffix, write in (("png", ".png", _write_png), ("geotiff", ".tif", _write_geotiff)):
        if kind in formats:
            paths.append(folder / (stem + suffix))
            with _publishing(paths[-1]) as temporary:
                write(temporary, pixels, area, tags)
    return paths


def _colours(data: Any) -> np.ndarray:
    """Rows of RGBA."""
    bands, _ = get_enhanced_image(data.squeeze()).convert("RGBA").finalize(dtype=np.uint8)
    pixels = np.empty((*data.attrs["area"].shape, 4), np.uint8)
    bands.transpose("y", "x", "bands").data.store(pixels, lock=False)
    return pixels


def _write_png(path: Path, pixels: np.ndarray, area: Any, tags: dict[str, str]) -> None:
    texts = PngImagePlugin.PngInfo()
    for key, text in tags.items():
        texts.add_text(key, text)
    Image.fromarray(pixels).save(path, "PNG", compress_level=3, pnginfo=texts)


def _write_geotiff(path: Path, pixels: np.ndarray, area: Any, tags: dict[str, str]) -> None:
    layout = {"driver": "COG", "compress": "DEFLATE", "predictor": "YES", "overview_resampling": "AVERAGE"}
    size = {"width": area.width, "height": area.height, "count": 4, "dtype": "uint8"}
    transform = rasterio.transform.from_bounds(*area.area_extent, area.width, area.height)
    # The projection must be in the file itself, and not in a file beside it.
    with (
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, "w", crs=area.crs.to_wkt(), transform=transform, **size, **layout) as file,
    ):
        file.write(np.moveaxis(pixels, 2, 0))
        file.colorinterp = [rasterio.enums.ColorInterp[name] for name in ("red", "green", "blue", "alpha")]
        file.update_tags(**tags)


def _write_awips(data: Any, identity: Identity, folder: Path, tags: dict[str, str]) -> list[Path]:
    """Tiles of each colour, by Satpy's writer."""
    area = data.attrs["area"]
    if area.crs.to_cf().get("grid_mapping_name") not in _AWIPS_PROJECTIONS:
        raise StationError("AWIPS does not know the projection of this area: give a box, or a centre and size")
    subject, paths = composites.parse_product(identity.product), []
    assert subject
    with tempfile.TemporaryDirectory(prefix="grbstation-") as scratch:
        writer, _ = load_writer("awips_tiled", base_dir=scratch, filename="{name}_T{tile_number:03d}.nc")
        writer.save_datasets(
            [data],
            sector_id=subject.region or subject.sector,
            source_name="SIMULATED" if "production_data_source" in tags else "GRB",
            tile_count=tuple(-(-length // _AWIPS_TILE_PIXELS) for length in area.shape),
            extra_global_attrs=tags,
        )
        for tile in sorted(Path(scratch).iterdir()):
            paths.append(folder / (composites.stem(identity) + tile.name.removeprefix(data.attrs["name"])))
            with _publishing(paths[-1]) as temporary:
                temporary.write_bytes(tile.read_bytes())
    return paths
