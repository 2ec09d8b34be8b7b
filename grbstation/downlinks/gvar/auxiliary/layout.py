"""The layouts of Block 11's records, which are held as data in layouts/, one file a kind.

A row gives a field's block within the sequence, its first word (from 1, as in the format document), its name, type and
count, its repeats ("64x26" is 64 times, 26 words apart), the first format version that has it, and a description.
Rows that share a name are the pieces of one field.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from grbstation.downlinks.gvar.blocks.kinds import Kind
from grbstation.downlinks.gvar.blocks.words import from_bcd, from_gould

# Words an element, and the type that holds it. `word` is one word of any size; times are seconds since 1970.
TYPES: dict[str, tuple[int, np.dtype]] = {
    "u1": (1, np.dtype("u1")),
    "u2": (2, np.dtype("u2")),
    "i2": (2, np.dtype("i2")),
    "u4": (4, np.dtype("u4")),
    "f4": (4, np.dtype("f8")),  # Gould floats outrange IEEE's of the same size
    "time": (8, np.dtype("f8")),
    "text": (1, np.dtype("S1")),
    "word": (1, np.dtype("u2")),
}


@dataclass(frozen=True)
class Field:
    block: int
    word: int
    name: str
    type: str
    count: int
    repeats: int
    stride: int
    version: int
    description: str

    @property
    def positions(self) -> np.ndarray:
        """The index of each of its words in the block."""
        starts = self.word - 1 + self.stride * np.arange(self.repeats)
        return (starts[:, None] + np.arange(self.count * TYPES[self.type][0])).ravel()

    def read(self, words: np.ndarray) -> np.ndarray:
        """Its values, in one dimension, from all the words of its block."""
        own = words[self.positions]
        if self.type == "word":
            return own
        octets = own.astype(np.uint8).tobytes()
        if self.type == "f4":
            return from_gould(octets)
        if self.type == "time":
            times = (from_bcd(octets[at : at + 8]) for at in range(0, len(octets), 8))
            return np.array([time.timestamp() if time else np.nan for time in times])
        return np.frombuffer(octets, TYPES[self.type][1].newbyteorder(">"))


@cache
def layout(kind: Kind, version: int) -> tuple[Field, ...]:
    text = resources.files(__package__).joinpath("layouts", f"{kind.name}.csv").read_text()
    fields = []
    for block, word, name, type_, count, repeat, since, description in list(csv.reader(text.splitlines()))[1:]:
        repeats, stride = map(int, (repeat or "1x0").split("x"))
        fields.append(Field(int(block), int(word), name, type_, int(count), repeats, stride, int(since), description))
    return tuple(field for field in fields if field.version <= version)
