"""Reading a settings file, with every mistake named by its line."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from grbstation.config.document import Document, Place, read_document
from grbstation.config.fields import Section
from grbstation.config.settings import Settings
from grbstation.errors import StationError
from grbstation.sandbox import explain

_MAX_COMPLAINTS = 20


def read_settings(path: Path, find_conflicts: Callable[[Settings], Iterable[tuple[Place, str]]]) -> Settings:
    """Raises StationError, with a line for each mistake."""
    try:
        document = read_document(path)
    except OSError as error:
        raise StationError(f"cannot read {path}: {explain(error, path)}") from None
    if not isinstance(document.content, dict):
        raise StationError(document.complaint(1, "expected settings such as `sources:` and `output:`"))
    try:
        settings = Settings.model_validate(document.content, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problems = list(_explain(error.errors(include_url=False)))
    else:
        if not (problems := list(find_conflicts(settings))):
            return settings
    complaints = sorted(_locate(document, place, problem) for place, problem in problems)
    raise StationError("\n".join(document.complaint(*each) for each in complaints[:_MAX_COMPLAINTS]))


def first_problem(error: ValidationError) -> str:
    """For settings that came from arguments rather than a file."""
    place, problem = next(_explain(error.errors(include_url=False)))
    return f"{[step for step in place if isinstance(step, str)][-1]}: {problem}"


def _locate(document: Document, place: Place, problem: str) -> tuple[int, str]:
    line, found = document.locate(place)
    name = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in found).lstrip(".")
    return line, f"{name}: {problem}" if name else problem


def _explain(errors: list[ErrorDetails]) -> Iterator[tuple[Place, str]]:
    misspelt = {
        (*error["loc"][:-1], _closest(str(error["loc"][-1]), _keys_at(error["loc"][:-1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    for error in errors:
        place, kind, context = error["loc"], error["type"], error.get("ctx", {})
        if kind == "extra_forbidden":
            yield place, _unknown_key(place)
        elif kind == "missing":
            if place not in misspelt:
                yield place[:-1], f"{place[-1]!r} is missing"
        elif kind == "union_tag_invalid":
            yield (*place, "type"), _unknown_word(context["tag"], context["expected_tags"])
        elif kind == "union_tag_not_found":
            yield place, "'type' is missing: choose soapysdr, udp, tcp, recording or link"
        elif kind == "literal_error":
            yield place, _unknown_word(str(error["input"]), context["expected"])
        elif kind in ("model_type", "model_attributes_type"):
            yield place, f"expected indented `key: value` lines{_choices(_keys_at(place))}"
        elif kind == "tuple_type":
            yield place, "expected a list: start each entry with `- `"
        elif kind == "string_type" and isinstance(error["input"], dict):
            yield place, "expected text: put it in quotes"
        elif kind != "too_short" or not any(other["loc"][:-1] == place for other in errors):
            yield place, error["msg"].removeprefix("Value error, ").replace("Input should", "it must")


def _closest(word: str, choices: Iterable[str]) -> str | None:
    spellings = {choice.lower(): choice for choice in choices}
    word = word.lower()[:60]
    close = difflib.get_close_matches(word, spellings, n=1, cutoff=0.7)
    close = close or [choice for choice in spellings if len(word) > 2 and (word in choice or choice in word)]
    return spellings[close[0]] if close else None


def _choices(keys: list[str]) -> str:
    return f"; the keys here are {', '.join(keys)}" if keys else ""


def _unknown_word(word: str, expected: str) -> str:
    return unknown_word(word, re.findall(r"'([^']*)'", expected))


def unknown_word(word: str, choices: Sequence[str]) -> str:
    close = _closest(word, choices)
    return f"{word[:60]!r} is not known: " + (f"did you mean {close!r}?" if close else f"choose {', '.join(choices)}")


def _unknown_key(place: Place) -> str:
    key, here = str(place[-1]), _keys_at(place[:-1])
    if close := _closest(key, here):
        return f"unknown key; did you mean {close!r}?"
    if len(place) > 1 and key in Settings.model_fields:
        return "unknown key here; it belongs at the top level, without indentation"
    homes = [name for name in Settings.model_fields if name != place[0] and key in _keys_at((name,))]
    return f"unknown key here; it belongs under {' or '.join(homes)}" if homes else f"unknown key{_choices(here)}"


def _keys_at(place: Place) -> list[str]:
    sections: list[type[Section]] = [Settings]
    for step in place:
        if isinstance(step, str):
            # Within a source, the step is its type.
            tagged = [each for each in sections if step in get_args(_annotation(each, "type"))]
            sections = tagged or [inner for each in sections for inner in _sections_in(_annotation(each, step))]
    return list(dict.fromkeys(key for each in sections for key in each.model_fields))


def _annotation(section: type[Section], key: str) -> Any:
    return section.model_fields[key].annotation if key in section.model_fields else None


def _sections_in(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for argument in get_args(annotation) for section in _sections_in(argument)]
