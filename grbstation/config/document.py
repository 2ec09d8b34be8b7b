"""A YAML file as plain text values that remember their lines.

Values stay text so that the settings decide their meaning, not YAML: to it `14e6` is text, `no` is false,
`0123` is octal and `12:30` is 750.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from grbstation.config.fields import normal_key
from grbstation.errors import StationError
from grbstation.text import UNDECODED, read_text

MAX_BYTES = 128 << 10
MAX_VALUES = 10_000  # with aliases expanded
MAX_DEPTH = 16

Place = tuple[str | int, ...]


@dataclass
class Document:
    path: Path
    content: Any = None
    _lines: dict[Place, int] = field(default_factory=dict)
    _values: int = 0

    def locate(self, place: Place) -> tuple[int, Place]:
        """The line of as much of `place` as the file has, and that part. Steps that it lacks are passed over."""
        found: Place = ()
        for step in place:
            if (deeper := (*found, step if isinstance(step, int) else normal_key(step))) in self._lines:
                found = deeper
        return self._lines.get(found, 1), found

    def complaint(self, line: int, problem: str) -> str:
        return f"{self.path}, line {line}: {problem}"

    def _refuse(self, node: yaml.Node, problem: str) -> StationError:
        return StationError(self.complaint(node.start_mark.line + 1, problem))

    def convert(self, node: yaml.Node, place: Place = ()) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or len(place) > MAX_DEPTH:
            raise self._refuse(node, f"past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels of nesting")
        self._lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        text: str = node.value
        if UNDECODED in text:
            raise self._refuse(node, f"{text!r} is in an unknown encoding: save the file as UTF-8")
        if getattr(node, "style", None) is None:
            if text.lower() in ("", "~", "null"):
                return None
            if len(text) > 1 and text[0] + text[-1] in ("“”", "‘’", "„“"):
                return text[1:-1]
        return text

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: list[yaml.Node] = []
        first_lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._refuse(key_node, "a key must be a plain word; put a value that holds { or [ in quotes")
            key = key_node.value
            if key == "<<":
                merged += value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
                continue
            if (normal := normal_key(key)) in first_lines:
                raise self._refuse(key_node, f"{key!r} is already set on line {first_lines[normal]}")
            first_lines[normal] = self._lines[(*place, normal)] = key_node.start_mark.line + 1
            own[key] = self.convert(value_node, (*place, normal))
        for source in merged:
            if not isinstance(inherited := self.convert(source, (*place, "<<")), dict):
                raise self._refuse(source, "<< takes a mapping")
            own = inherited | own
        return own


def read_document(path: Path) -> Document:
    document = Document(path)
    # No-break spaces come with text pasted from a web page, and look just like the right thing.
    text = read_text(path, MAX_BYTES).replace("\xa0", " ").replace("\u200b", "")
    lines = [line.rstrip() for line in text.split("\n")]
    # After the indentation, which must be spaces, a tab is only white space.
    lines = [line if line.lstrip(" ").startswith("\t") else line.replace("\t", " ") for line in lines]
    try:
        root = yaml.compose("\n".join(lines), yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise StationError(_syntax_complaint(document, error, lines)) from None
    except yaml.reader.ReaderError as error:
        line = "\n".join(lines).count("\n", 0, error.position) + 1
        raise StationError(document.complaint(line, "this is not text: save the file as plain UTF-8")) from None
    except RecursionError:
        raise StationError(f"{path} is past the limit of {MAX_DEPTH} levels of nesting") from None
    document.content = None if root is None else document.convert(root)
    return document


def _syntax_complaint(document: Document, error: yaml.MarkedYAMLError, lines: list[str]) -> str:
    # An unclosed quote or a missing colon shows only later, so those are reported where they start.
    starts_earlier = "scanning" in (error.context or "") or "flow" in (error.context or "")
    mark = (error.context_mark if starts_earlier else None) or error.problem_mark
    line = min(mark.line if mark else 0, len(lines) - 1)
    problem = error.problem or "this is not YAML"
    if lines[line].lstrip(" ").startswith("\t"):
        problem = "it is indented with a tab, and YAML needs spaces"
    elif "escape" in problem:
        problem = "a backslash in double quotes starts an escape: use single quotes, or forward slashes"
    elif "{" in lines[line] and '"' not in lines[line]:
        problem += "; a value that starts with { needs quotes"
    elif "mapping values" in problem or "block end" in problem:
        problem += "; check the indentation and the colons of this line and the one before"
    return document.complaint(line + 1, problem)
