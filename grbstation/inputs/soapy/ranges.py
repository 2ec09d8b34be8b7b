"""What a radio says it has, and saying so in a refusal."""

from collections.abc import Iterable, Sequence
from typing import Any

from grbstation.errors import StationError

RX = 1  # SOAPY_SDR_RX

Ranges = list[tuple[float, float]]


def choose(what: str, wanted: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if choice.lower() == wanted.lower():
            return choice
    raise StationError(f"the radio has no {what} {wanted!r}; it has {listed(choices)}")


def ranges_of(ranges: Iterable[Any]) -> Ranges:
    """A driver that does not say gives nothing, or 0 to 0."""
    return [(each.minimum(), each.maximum()) for each in ranges if each.minimum() or each.maximum()]


def within(value: float, ranges: Ranges) -> bool:
    return not ranges or any(low - 1e-6 <= value <= high + 1e-6 for low, high in ranges)


def spans(ranges: Ranges, unit: float = 1.0) -> str:
    return listed(f"{low / unit:g}" + (f" to {high / unit:g}" if high > low else "") for low, high in sorted(ranges))


def listed(choices: Iterable[object]) -> str:
    return ", ".join(map(str, choices)) or "none"
