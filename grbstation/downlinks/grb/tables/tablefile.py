"""Reading the YAML files that describe products, with errors that name the file and line."""

import codecs
import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn

import yaml

from grbstation.errors import StationError

VERSION = 1
MAX_FILE_BYTES = 1 << 20
BUILT_IN = Path(__file__).parent.parent / "data"


class Entry:
    """A value in a table file. Scalars stay text until they are asked for, so YAML guesses no types."""

    def __init__(self, path: Path, node: Any, name: str) -> None:
        self.path, self.node, self.name = path, node, name

    def fail(self, problem: str) -> NoReturn:
        raise StationError(f"{self.path}, line {self.node.start_mark.line + 1}: {problem}")

    def mapping(self, required: Collection[str] = (), optional: Collection[str] | None = None) -> dict[str, "Entry"]:
        """The entries by key. If `optional` is given, no other keys are allowed."""
        if not isinstance(self.node, yaml.MappingNode):
            self.fail(f"{self.name} must be a set of 'key: value' entries")
        entries: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            key = Entry(self.path, key_node, "a key")
            name = key.text() if optional is None else key.choice([*required, *optional])
            if name in entries:
                key.fail(f"{name} is given twice")
            entries[name] = Entry(self.path, node, name)
        if absent := [name for name in required if name not in entries]:
            self.fail(f"{self.name} lacks {', '.join(absent)}")
        return entries

    def sequence(self) -> list["Entry"]:
        if not isinstance(self.node, yaml.SequenceNode):
            self.fail(f"{self.name} must be a list")
        return [Entry(self.path, node, f"an entry of {self.name}") for node in self.node.value]

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            self.fail(f"{self.name} must be a single value")
        return self.node.value.strip()

    def identifier(self) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,99}", text := self.text()):
            self.fail(f"{text[:100]!r} is not a name: use letters, digits, '_' and '-'")
        return text

    def choice(self, choices: Collection[str]) -> str:
        text = self.text()
        for choice in choices:
            if choice.casefold() == text.casefold():
                return choice
        near = difflib.get_close_matches(text[:100], choices, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"use one of {', '.join(choices)}"
        self.fail(f"{text[:100]!r} is not known here: {hint}")

    def integer(self, low: int, high: int) -> int:
        text = self.text()
        if not re.fullmatch(r"\+?[0-9][0-9_]{0,15}(\.0)?", text):
            self.fail(f"{self.name} must be a whole number in plain digits, not {text[:100]!r}")
        value = int(text.removesuffix(".0").replace("_", ""))
        if not low <= value <= high:
            self.fail(f"{self.name} must be from {low} to {high}, not {value}")
        return value

    def apid(self) -> int:
        # The guide prints APIDs in bare hexadecimal, so a bare 301 could mean either of two.
        if not re.fullmatch(r"0[xX]0*[0-7]?[0-9a-fA-F]{1,2}", text := self.text()):
            self.fail(f"{self.name} must be an APID in hexadecimal, from 0x000 to 0x7FE, not {text[:100]!r}")
        return int(text, 16)


def read_table(path: Path) -> Entry:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise StationError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > MAX_FILE_BYTES:
        raise StationError(f"{path} is larger than a table may be ({MAX_FILE_BYTES} bytes)")
    # The C parser is ten times as fast, but deep nesting can overflow its stack.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader) if BUILT_IN in path.parents else yaml.BaseLoader
    try:
        node = yaml.compose(_decode(raw), loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise StationError(f"{path}, line {line}: this is not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise StationError(f"{path} is not a YAML text file, or is nested too deeply") from error
    if node is None:
        raise StationError(f"{path} is empty")
    table = Entry(path, node, "the file")
    version = next((entry for key, entry in table.mapping().items() if key.casefold() == "version"), None)
    if version is None:
        table.fail(f"the file lacks 'version: {VERSION}'")
    if version.integer(1, 1 << 30) > VERSION:
        version.fail(f"this release of grbstation reads tables of version {VERSION}, not {version.text()}")
    return table


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # Names are ASCII, so a legacy code page can only show in comments.
    return raw.decode(encoding, "replace").replace("\xa0", " ").rstrip("\x1a")
