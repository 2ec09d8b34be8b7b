"""The downlinks. Each is one package here, seen only through its `face.py`, which is imported when it is asked for.

Private: only the names in `grbstation.__all__` are kept stable.
"""

import functools
import importlib
from collections.abc import Iterator

from grbstation.downlinks.face import Downlink
from grbstation.downlinks.framing import Framing, Unit
from grbstation.errors import StationError
from grbstation.text import either

__all__: list[str] = []

# Each package, and whether it is on the air. One that is not is never loaded by a station. The first is the default.
_ON_THE_AIR = {
    "grb": True,
    "gvar": True,
    "ecostress": False,
}
NAMES = tuple(_ON_THE_AIR)
BROADCAST_NAMES = tuple(name for name in NAMES if _ON_THE_AIR[name])
MAX_SAMPLE_RATE_HZ = 130e6


@functools.cache
def load(name: str) -> Downlink:
    if name not in NAMES:
        raise StationError(f"unknown downlink {name!r}: choose {either(NAMES)}")
    return importlib.import_module(f"{__name__}.{name}.face").DOWNLINK


def every(names: tuple[str, ...] = NAMES) -> Iterator[Downlink]:
    """Loaded one by one, so that a search that ends early loads no more."""
    return map(load, names)


def broadcasts() -> Iterator[Downlink]:
    return every(BROADCAST_NAMES)


def choose(name: str | None, framing: str | None = None) -> Downlink:
    """The one that was asked for; otherwise the one whose framing this is, or the default."""
    if name:
        return load(name.strip().lower())
    return next(each for each in every() if not framing or any(own.name == framing for own in each.framings))


@functools.cache
def find_framing(name: str) -> Framing:
    return next(framing for each in every() for framing in each.framings if framing.name == name)


@functools.cache
def find_unit(name: str, names: tuple[str, ...] = NAMES) -> Unit:
    """Raises ValueError if none of these downlinks has it."""
    for unit in (framing.unit for each in every(names) for framing in each.framings):
        if unit.name == name:
            return unit
    raise ValueError(f"no unit is named {name[:40]!r}")


def check_sample_rate(downlink: Downlink, sample_rate_hz: float) -> None:
    signal = downlink.need_signal()
    if sample_rate_hz < signal.min_sample_rate_hz:
        hint = f" Did you mean {sample_rate_hz:g}e6?" if 2 <= sample_rate_hz <= 130 else ""
        for other in broadcasts():
            if sample_rate_hz >= other.need_signal().advised_sample_rate_hz:
                hint = f" If the signal is {other.title}, set the downlink to {other.name}."
        raise StationError(
            f"a sample rate of {sample_rate_hz / 1e6:g} MS/s is too low: {downlink.title} sends "
            f"{signal.symbol_rates_hz[0]:,.0f} symbols a second, and needs a sample rate of "
            f"{signal.advised_sample_rate_hz / 1e6:g} MS/s or more.{hint}"
        )
    if sample_rate_hz > MAX_SAMPLE_RATE_HZ:
        raise StationError(
            f"a sample rate of {sample_rate_hz / 1e6:g} MS/s is past the limit of {MAX_SAMPLE_RATE_HZ / 1e6:g} MS/s"
        )
