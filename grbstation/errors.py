"""The error that users see."""

from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")


class StationError(Exception):
    """Bad input, settings or surroundings. The message names the cause and is shown without a traceback."""


def parsed(option: str, parse: Callable[..., _T], *arguments: object) -> _T:
    """What `parse` gives. Its ValueError becomes a message that names the option."""
    try:
        return parse(*arguments)
    except ValueError as error:
        raise StationError(f"{option}: {error}") from None
