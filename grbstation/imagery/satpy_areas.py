"""A region as one of pyresample's areas."""

import math

import numpy as np
from pyproj import Proj
from pyresample.area_config import AreaNotFound
from pyresample.geometry import AreaDefinition
from satpy.area import get_area_def

from grbstation.errors import StationError
from grbstation.geography.fixed_grid import footprint
from grbstation.geography.regions import FORMS, Around, Region
from grbstation.geography.shapes import Shape
from grbstation.imagery.gallery import scan_angles

MAX_PIXELS = 120_000_000  # a full disk at 1 km
USUAL_SIDE_PIXELS = 5424  # at most, unless a resolution is asked for
_METRES_A_DEGREE = 111_195
_MERCATOR_LIMIT_DEG = 85
_OUTLINE_STEPS = 12
_PROBES = 48  # each way, of an area's pixels


def named_area(name: str) -> AreaDefinition:
    try:
        area = get_area_def(name)
    except AreaNotFound:
        raise StationError(f"Satpy has no area {name!r}: a region is {FORMS}") from None
    if not isinstance(area, AreaDefinition):
        raise StationError(f"Satpy's area {name} has no fixed extent")
    return area


def area_of(region: Region, resolution_m: float | None, native_m: float, conformal: bool) -> AreaDefinition:
    """AWIPS knows only a few projections, all `conformal`."""
    if isinstance(region, str):
        return checked(named_area(region))
    extent: tuple[float, ...]
    if isinstance(region, Around):
        (longitude, latitude), width_m, height_m = region.centre, region.width_m, region.height_m
    else:
        west, south, east, north = extent = region.bounds
        longitude, latitude = ((west + east) / 2 + 180) % 360 - 180, (south + north) / 2
        width_m = (east - west) * _METRES_A_DEGREE * math.cos(math.radians(latitude))
        height_m = (north - south) * _METRES_A_DEGREE
    centred = f"+lon_0={longitude} +datum=WGS84 +units=m"
    true_deg = float(np.clip(latitude, -_MERCATOR_LIMIT_DEG, _MERCATOR_LIMIT_DEG))
    mercator = f"+proj=merc +lat_ts={true_deg} {centred}"
    if isinstance(region, Around):
        crs = mercator if conformal else f"+proj=laea +lat_0={latitude} {centred}"
        x, y = Proj(crs)(longitude, true_deg) if conformal else (0, 0)
        extent = x - width_m / 2, y - height_m / 2, x + width_m / 2, y + height_m / 2
    elif conformal or east > 180:  # degrees past 180 are misplaced by many programs
        crs = mercator if conformal else f"+proj=eqc +lat_ts={true_deg} {centred}"
        latitudes = np.clip([south, north], -_MERCATOR_LIMIT_DEG, _MERCATOR_LIMIT_DEG)
        (_, right), (bottom, top) = Proj(crs)([longitude + (east - west) / 2.000001] * 2, latitudes.tolist())
        extent, width_m, height_m = (-right, bottom, right, top), 2 * right, top - bottom
    else:
        crs = "EPSG:4326"
    resolution_m = resolution_m or max(native_m, width_m / USUAL_SIDE_PIXELS, height_m / USUAL_SIDE_PIXELS)
    width, height = (max(round(length / resolution_m), 2) for length in (width_m, height_m))
    return checked(AreaDefinition("region", "region", "region", crs, width, height, extent))


def checked(area: AreaDefinition) -> AreaDefinition:
    if area.size > MAX_PIXELS or max(area.shape) > 32_768:
        raise StationError(
            f"{area.width:,} by {area.height:,} pixels is past the limit of {MAX_PIXELS // 10**6} million, "
            "and 32,768 a side: ask for a coarser resolution"
        )
    return area


def sees(outline: Shape, area: AreaDefinition) -> bool:
    """Whether a scan with this outline has anything in the area."""
    longitudes, latitudes = np.array(outline.points).T
    if not np.ma.getmaskarray(sum(area.get_array_indices_from_lonlat((longitudes + 180) % 360 - 180, latitudes))).all():
        return True
    columns, rows = np.meshgrid(np.linspace(0, area.width - 1, _PROBES), np.linspace(0, area.height - 1, _PROBES))
    places = np.column_stack(area.get_lonlat_from_array_coordinates(columns.ravel(), rows.ravel()))
    return any(outline.meets(Shape.of([place])) for place in places[np.isfinite(places).all(axis=1)].tolist())


def outline_of(area: AreaDefinition) -> Shape | None:
    """None for an area that reaches off the Earth, unless it is as the ABI sees it."""
    if view := scan_angles(area):
        return footprint(*view)
    left, bottom, right, top = area.area_extent
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
    border = np.linspace(corners[:-1], corners[1:], _OUTLINE_STEPS, endpoint=False, axis=1).reshape(-1, 2)
    longitudes, latitudes = area.get_lonlat_from_projection_coordinates(*border.T)
    if not np.isfinite(latitudes).all():
        return None
    longitudes = np.unwrap(longitudes, period=360)
    if abs(longitudes[-1] - longitudes[0]) > 180:  # it goes round a pole
        south, north = (latitudes.min(), 90) if latitudes.mean() > 0 else (-90, latitudes.max())
        return Shape.box(-180, float(south), 180, float(north))
    return Shape.of(np.column_stack([longitudes, latitudes]).round(3).tolist())
