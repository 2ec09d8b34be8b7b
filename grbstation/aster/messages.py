"""NASA's Version 0 messages: a 4-byte length, then one GROUP of ODL text and END."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from grbstation.delivery import pvl

MAX_MESSAGE_BYTES = 256 * 1024
MAX_WORD_LENGTH = 50  # NASA's library crashes on writing 60 characters without a space
_ITEM = re.compile(r"""\s*+(?:"([^"]*+)"|'([^']*+)'|([^,"']*+))\s*+(?:,|\Z)""")


class Status(IntEnum):
    SUCCESS = 1
    NO_MATCH = 2
    SYNTAX = 9
    UNSUPPORTED = 10
    SYSTEM_ERROR = 11
    PROTOCOL = 17
    BUSY = 18


class Refusal(Exception):
    """It is answered with a QUIT."""

    def __init__(self, status: Status, comment: str) -> None:
        super().__init__(comment)
        self.status = status


class Symbol(str):
    """Written without quotes."""


Value = str | int | float | datetime | list[str] | None


@dataclass(frozen=True)
class Group:
    name: str
    items: Iterable["tuple[str, Value] | Group"]  # one with no value, or an empty list, is left out


def read_message(data: bytes) -> pvl.Block:
    lines = [line.rstrip() for line in data.rstrip(b"\0 \t\r\n;").splitlines()]
    try:
        whole = pvl.parse(b"\n".join(lines))
    except pvl.PvlError as error:
        raise Refusal(Status.SYNTAX, str(error)) from None
    if len(whole.blocks) != 1 or whole.statements or b"".join(lines[-1:]).upper().split()[-1:] != [b"END"]:
        raise Refusal(Status.SYNTAX, "a message is one GROUP, and then END")
    return whole.blocks[0]


def strings(block: pvl.Block, keyword: str) -> list[str]:
    """A keyword's values, whether it is single, a list or repeated. Lines are wrapped even inside quotes."""
    found: list[str] = []
    for value in (value for name, value in block.statements if name == keyword):
        found += _items(keyword, value[1:-1]) if value[:1] + value[-1:] in ("()", "{}") else [value]
    return [text for value in found if (text := " ".join(value.split()))]


def _items(keyword: str, text: str) -> Iterator[str]:
    position = 0
    while position < len(text):
        if not (item := _ITEM.match(text, position)):
            raise Refusal(Status.SYNTAX, f"the list of {keyword} cannot be read")
        yield item[item.lastindex or 0]
        position = item.end()


def write_message(group: Group) -> bytes:
    text = "\n".join([*_lines(group, ""), "END\n"]).encode("ascii")
    return len(text).to_bytes(4, "big") + text


def _lines(group: Group, indent: str) -> Iterator[str]:
    yield f"{indent}GROUP = {group.name}"
    for item in group.items:
        if isinstance(item, Group):
            yield from _lines(item, f"{indent}  ")
        elif item[1] is not None and item[1] != []:
            yield f"{indent}  {item[0]} = {_value(item[1])}"
    yield f"{indent}END_GROUP = {group.name}"


def _value(value: Value) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(_value, value))})"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, float):
        return f"{value:.6f}"
    if isinstance(value, str) and not isinstance(value, Symbol):
        words = re.findall(rf"\S{{1,{MAX_WORD_LENGTH}}}", re.sub(r'[^ -~]|["\\]', "?", value[:128]))
        return f'"{" ".join(words)}"'
    return str(int(value) if isinstance(value, int) else value)
