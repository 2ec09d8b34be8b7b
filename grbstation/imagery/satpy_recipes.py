"""Satpy's recipes, with every download switched off."""

import atexit
import difflib
import importlib.util
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import satpy
import yaml
from satpy.composites.config_loader import load_compositor_configs_for_sensors
from satpy.dependency_tree import DependencyTree
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader

from grbstation.errors import StationError
from grbstation.imagery.recipes import PLAIN, plain_name, squeezed

READER = "abi_l1b"
_BANDS = [f"C{band:02}" for band in range(1, 17)]
_RESPONSES = "`pip install pyspectral`, `download_rsr.py`"
_DOWNLOADS = {
    "satpy.modifiers.atmosphere.PSP": f"{_RESPONSES}, `download_atm_correction_luts.py`",
    "satpy.modifiers.spectral.NIR": _RESPONSES,
    "satpy.modifiers.atmosphere.ReflectanceCorrector": "`satpy_retrieve_all_aux_data`",
    "satpy.composites.aux_data": "`satpy_retrieve_all_aux_data`",
}


@dataclass(frozen=True)
class Recipe:
    name: str  # in files' names
    satpy_name: str
    bands: frozenset[int]
    downloads: tuple[str, ...]  # the commands that fetch what it needs

    def explain(self, error: Exception) -> str:
        if not self.downloads:
            return f"{type(error).__name__}: {error}".splitlines()[0]
        return (
            f"{self.satpy_name} needs a download, which grbstation never starts. Once, online and as this user, run "
            f"{', '.join(self.downloads)}. These work offline: {', '.join(PLAIN)}"
        )


@cache
def _forbid_pyspectral_downloads() -> None:
    """It has no switch but its settings file. The user's own settings are kept."""
    if not importlib.util.find_spec("pyspectral"):
        return
    own = os.environ.get("PSP_CONFIG_FILE")
    settings = (yaml.safe_load(Path(own).read_text()) if own else None) or {}
    with tempfile.NamedTemporaryFile("w", prefix="grbstation-", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(settings | {"download_from_internet": False}, file)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    os.environ["PSP_CONFIG_FILE"] = file.name


@contextmanager
def offline_and_quiet() -> Iterator[None]:
    _forbid_pyspectral_downloads()
    for name in ("satpy", "pyresample", "pyspectral", "trollimage", "rasterio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with satpy.config.set(download_aux=False), warnings.catch_warnings(action="ignore"):
        yield


def find_recipe(name: str) -> Recipe:
    """By its plain name, by Satpy's, or a band such as C13."""
    with offline_and_quiet():
        compositors, modifiers = load_compositor_configs_for_sensors(["abi"])
        known = sorted({key["name"] for key in compositors["abi"] if not key["name"].startswith("_")}) + _BANDS
        plain = plain_name(name)
        matching = (each for each in known if squeezed(each) == squeezed(name))
        if not (satpy_name := PLAIN[plain].satpy_name if plain else next(matching, None)):
            close = difflib.get_close_matches(name, [*PLAIN, *known], 3) or PLAIN
            raise StationError(f"there is no composite {name!r}: try {', '.join(close)}")
        reader = load_reader(next(configs_for_reader(READER)))
        tree = DependencyTree({READER: reader}, compositors, modifiers)
        try:
            tree.populate_with_keys({satpy_name})
        except (KeyError, ImportError):
            raise StationError(f"{satpy_name} cannot be made from the ABI's bands alone") from None
    makers = [_class_name(getattr(node, "compositor", None)) for node in tree.trunk()]
    downloads = [how for start, how in _DOWNLOADS.items() if any(maker.startswith(start) for maker in makers)]
    bands = {node.name["name"] for node in tree.leaves()} & set(_BANDS)
    return Recipe(
        plain or satpy_name, satpy_name, frozenset(int(band[1:]) for band in bands), (*dict.fromkeys(downloads),)
    )


def _class_name(thing: Any) -> str:
    return f"{type(thing).__module__}.{type(thing).__name__}"
