"""The Parameter Value Language, as delivery records and their replies use it.

The `pvl` package refuses the quoted block names of NASA's ASTER records. Values stay text here, since a
version such as 006, or a checksum, may only look like a number.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from grbstation.errors import StationError

# A record lists at most 9,999 files, in about 3 MB and 130,000 statements, nested 4 deep.
MAX_BYTES = 16_000_000
MAX_STATEMENTS = 400_000
MAX_DEPTH = 16

_BLANK = re.compile(r"(?:[\s;\0\x1a\ufeff\u200b]++|/\*.*?\*/|#[^\n]*+)*+", re.DOTALL)
_NAME = re.compile(r"([A-Za-z^](?:[\w:.^-]|/(?!\*))*+)(\s*+=)?[^\S\n]*+")
_VALUE = re.compile(
    r"""\s*+"([^"]*+)"|\s*+'([^']*+)'|\s*+[“”]([^“”]*+)[“”]|\s*+‘([^’]*+)’"""
    r"""|(\([^;=)]*+\)|\{[^;=}]*+\})(?=\s*;|\n)"""
    r"""|(?!["“”'‘])((?:[^;\s]++|[^\S\n]++(?!/\*|#))*+)"""
)
# Cumulus puts an error message that has a double quote between single ones, and does not escape those within it.
_MESSAGE_START = re.compile(r"""'[^'"]*+\"""")
_MESSAGE = re.compile(r"'(.*?)'(?=;?[^\S\n]*+(?:\n|\Z))", re.DOTALL)
_PLAIN = re.compile(r"[\w /.+:-]*")
_NUMBER_OR_DATE = re.compile(r"[+-]?(?:[1-9]\d*|0)(?:\.\d*)?|\d{4}-\d\d-\d\d.*|\d\d/\d\d/\d{4}.*|")


class PvlError(StationError):
    """Text that is not PVL, or is past the limits."""


@dataclass
class Block:
    """An OBJECT, a GROUP or the whole text. Names are in upper case."""

    name: str = ""
    statements: list[tuple[str, str]] = field(default_factory=list)
    blocks: list["Block"] = field(default_factory=list)

    def get(self, name: str) -> str | None:
        values = {value for key, value in self.statements if key == name}
        if len(values) > 1:
            raise PvlError(f"{name} is given twice, with different values")
        return values.pop() if values else None

    def find(self, name: str) -> Iterator["Block"]:
        """The blocks of this name, at any depth."""
        for block in self.blocks:
            if block.name == name:
                yield block
            else:
                yield from block.find(name)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if data[:4].count(0) == 2:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    # Bytes of an unknown code page are kept, so that a file name still matches the file that came with it.
    return data.decode("utf-8", "surrogateescape")


def _statements(text: str) -> Iterator[tuple[int, str, str | None]]:
    """Each statement's offset, name and value."""
    position = 0
    while (blank := _BLANK.match(text, position)) and (start := blank.end()) < len(text):
        name = _NAME.match(text, start)
        if not name:
            raise _error(text, start, "expected NAME = VALUE")
        pattern = _MESSAGE if name[1] == "DISPOSITION" and _MESSAGE_START.match(text, name.end()) else _VALUE
        value = pattern.match(text, name.end()) if name[2] else None
        if name[2] and not value:
            raise _error(text, start, "a quote is not closed")
        position = (value or name).end()
        yield start, name[1].upper(), value[value.lastindex or 0].strip() if value else None


def _error(text: str, offset: int, problem: str) -> PvlError:
    line = text.count("\n", 0, offset) + 1
    return PvlError(f"line {line}: {problem}: {text[offset : offset + 60].splitlines()[0]!r}")


def parse(data: bytes) -> Block:
    if len(data) > MAX_BYTES:
        raise PvlError(f"larger than {MAX_BYTES // 1_000_000} MB")
    text = re.sub(r"\r\n?", "\n", _decode(data))
    open_blocks = [Block()]
    for count, (offset, name, value) in enumerate(_statements(text)):
        if count >= MAX_STATEMENTS:
            raise PvlError(f"more than {MAX_STATEMENTS:,} statements")
        if name == "END" and value is None:
            break
        if name in ("END_OBJECT", "END_GROUP"):
            if len(open_blocks) == 1 or (value and value.upper() != open_blocks[-1].name):
                raise _error(text, offset, "this does not end the block that is open")
            open_blocks.pop()
        elif value is None:
            raise _error(text, offset, "expected NAME = VALUE")
        elif name.removeprefix("BEGIN_") in ("OBJECT", "GROUP"):
            if len(open_blocks) > MAX_DEPTH:
                raise _error(text, offset, f"blocks are nested more than {MAX_DEPTH} deep")
            open_blocks[-1].blocks.append(block := Block(value.upper()))
            open_blocks.append(block)
        else:
            open_blocks[-1].statements.append((name, value))
    if len(open_blocks) > 1:
        raise PvlError(f"the text ends inside {open_blocks[-1].name[:60]!r}: it may have been cut short")
    return open_blocks[0]


def whole_number(value: str | None) -> int | None:
    """None unless the value is an unsigned integer, with or without units."""
    match = re.fullmatch(r"\+?([0-9]{1,20})\s*(?:<\w*>)?", value or "")
    return int(match[1]) if match else None


def quoted(text: str) -> str:
    """Text as a value on one line. Characters that PVL cannot carry become question marks."""
    text = "".join(character if character.isprintable() and character != '"' else "?" for character in text)
    # Cumulus drops double quotes before it parses a record. Text that would then be misread needs single ones.
    fragile = not _PLAIN.fullmatch(text) or _NUMBER_OR_DATE.fullmatch(text)
    return f"'{text}'" if fragile and "'" not in text else f'"{text}"'
