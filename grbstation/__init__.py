"""A GOES ground station.

The names in `__all__` are the public API, and are kept working in every release. Every submodule is private.
"""

from typing import TYPE_CHECKING

from grbstation.errors import StationError

if TYPE_CHECKING:
    from grbstation._api import ReplayResult, replay

__version__ = "0.1.0"
__all__ = ["ReplayResult", "StationError", "__version__", "replay"]


def __getattr__(name: str) -> object:
    # Imported on first use, since every process and command of the station passes through here.
    if name in __all__:
        from grbstation import _api

        return getattr(_api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
