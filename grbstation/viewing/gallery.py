"""What a downlink gives the viewer to show."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from grbstation.viewing.charts import Chart
from grbstation.viewing.pictures import Picture

SECTOR_TITLES = {"F": "Full disk", "C": "CONUS", "M1": "Mesoscale 1", "M2": "Mesoscale 2"}


@dataclass(frozen=True)
class Layer:
    """A kind of picture, of which each scan gives one."""

    product: str
    key: str  # tells it from the product's other layers: C13, true-colour, or nothing
    group: str  # such as the sector
    title: str
    open: Callable[[Sequence[Path]], Picture]  # from a file of each band. May raise `values.READ_ERRORS`.
    bands: tuple[int | None, ...] = (None,)
    rank: tuple[int, int] = (0, 0)  # of the group, and within it
    lightning: bool = False  # it is nothing without the flashes
    shows: Callable[[str], bool] = lambda name: name.endswith(".nc")  # by a file's name
    least_duration_ms: int = 0  # a loop leaves out shorter exposures


@dataclass(frozen=True)
class Plot:
    """Measurements over time."""

    product: str
    key: str
    chart: Chart
    read: Callable[[h5py.File], np.ndarray]  # rows of seconds since 1970, then a value for each trace


@dataclass(frozen=True)
class Lightning:
    product: str
    read: Callable[[h5py.File], np.ndarray]  # rows of longitude and latitude


@dataclass(frozen=True)
class Gallery:
    layers: Callable[[str, Collection[int | None]], list[Layer]]  # of a product that is held in these bands
    plots: Sequence[Plot] = ()
    lightning: Lightning | None = None


def address(shown: Layer | Plot) -> str:
    """As in /latest/ABI-L1b-RadM1/C13.png."""
    return f"{shown.product}/{shown.key}".removesuffix("/")
