"""One composite of one scan, from its files to ours."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from satpy import Scene

from grbstation.archive.composites import INSTRUMENT, Subject
from grbstation.archive.places import read_place
from grbstation.config.imagery import ImageryOrder
from grbstation.errors import StationError
from grbstation.formats.values import is_simulated, open_file
from grbstation.geography.regions import parse_region
from grbstation.imagery import outputs, satpy_areas
from grbstation.imagery.satpy_recipes import READER, Recipe, find_recipe, offline_and_quiet
from grbstation.imagery.scans import Scan
from grbstation.product import Identity

_METRES_A_KILOMETRE_OF_GRID = 1002.0086  # 28 µrad at the nadir


class OutOfSight(StationError):
    """The scan has nothing of the region, as when a mesoscale sector has moved."""


@dataclass(frozen=True)
class Task:
    order: ImageryOrder
    recipe: Recipe

    def product(self, sector: str) -> str:
        return Subject(sector, self.recipe.name, self.order.region_name).product

    def identity(self, scan: Scan) -> Identity:
        product = self.product(scan.identity.sector or "")
        return replace(scan.identity, instrument=INSTRUMENT, product=product, sector=None, mode=None)

    def lacks(self, scan: Scan) -> list[int]:
        return sorted(self.recipe.bands - set(scan.files))


def tasks_of(order: ImageryOrder) -> list[Task]:
    """Raises StationError for a composite or an area that Satpy does not have."""
    if order.region and isinstance(region := parse_region(order.region), str):
        with offline_and_quiet():
            satpy_areas.checked(satpy_areas.named_area(region))
    return [Task(order, recipe) for recipe in dict.fromkeys(map(find_recipe, order.composites))]


def render(task: Task, scan: Scan, folder: Path, for_viewer: bool = False) -> list[Path]:
    """Publish the order's formats in the folder. Raises StationError, or OSError if they cannot be written."""
    if missing := task.lacks(scan):
        raise StationError(f"it lacks band{'s' * (len(missing) > 1)} {', '.join(map(str, missing))}")
    paths = [scan.files[band] for band in sorted(task.recipe.bands)]
    simulated = any([_is_simulated(path) for path in paths])  # noqa: C419  (each must be readable)
    with offline_and_quiet():
        try:
            data = _compose(task, paths)
            return outputs.publish(data, task.identity(scan), task.order.formats, folder, simulated, for_viewer)
        except StationError:
            raise
        except Exception as error:  # Satpy's many parts raise what they like
            if isinstance(error, OSError) and str(error.filename).startswith(str(folder)):
                raise
            raise StationError(task.recipe.explain(error)) from None


def _is_simulated(path: Path) -> bool:
    try:
        with open_file(path) as file:
            return is_simulated(file)
    except OSError:
        raise StationError(f"{path.name} is gone or damaged") from None


def _compose(task: Task, paths: list[Path]) -> Any:
    order, name = task.order, task.recipe.satpy_name
    scene = Scene(filenames=list(map(str, paths)), reader=READER)
    scene.load([name], generate=False)
    grids = sorted((each.attrs["area"] for each in scene if each.attrs.get("sensor") == "abi"), key=lambda a: a.size)
    if order.region:
        native_m, conformal = grids[0].pixel_size_x / _METRES_A_KILOMETRE_OF_GRID * 1000, "awips" in order.formats
        area = satpy_areas.area_of(parse_region(order.region), order.resolution, native_m, conformal)
        if (outline := read_place(paths[0], "ABI")) and not satpy_areas.sees(outline, area):
            raise OutOfSight("it sees nothing of the region")
        grid = _grid_for(grids, order.resolution or native_m)
        scene = scene.resample(grid, resampler="native", generate=False)
        return scene.resample(area, resampler="gradient_search", method="nn")[name]
    usual_m = max(grids[0].pixel_size_x, grids[0].pixel_size_x * grids[0].width / satpy_areas.USUAL_SIDE_PIXELS)
    area = satpy_areas.checked(_grid_for(grids, order.resolution or usual_m))
    return scene.resample(area, resampler="native")[name]


def _grid_for(grids: list[Any], resolution_m: float) -> Any:
    """Of the bands' grids and their whole multiples, the coarsest that is as fine as was asked."""
    fine_enough = (grid for grid in grids if grid.pixel_size_x <= 1.01 * resolution_m)
    grid = next(fine_enough, grids[-1])
    most = max(int(1.01 * resolution_m / grid.pixel_size_x), 1)
    factor = next(each for each in range(most, 0, -1) if not grid.width % each and not grid.height % each)
    return grid.aggregate(x=factor, y=factor) if factor > 1 else grid
