"""Text messages, and Block 11's records. Only the factory coefficients mean anything: the rest are random."""

from datetime import datetime

import numpy as np

from grbstation.downlinks.gvar.auxiliary.layout import TYPES, Field, layout
from grbstation.downlinks.gvar.blocks.kinds import FACTORY_COEFFICIENTS, IDENTIFIER_BYTES, Kind
from grbstation.downlinks.gvar.blocks.words import to_bcd, to_gould
from grbstation.downlinks.gvar.simulate.blocks import Payload, Spacecraft, block_11, identified
from grbstation.downlinks.gvar.simulate.imager import write_factory_coefficients

_TEXT_BYTES = 8010


def message(text: str, time: datetime) -> bytes:
    return f"\r\n{time:%j:%H:%M:%S}\r\n{text}".encode("ascii")


def text_blocks(craft: Spacecraft, kind: Kind, text: bytes, time: datetime) -> list[Payload]:
    payloads = []
    for number, first in enumerate(range(0, len(text), _TEXT_BYTES), 1):
        part = text[first : first + _TEXT_BYTES]
        words = identified(craft, kind, number, first + _TEXT_BYTES >= len(text))
        words.integers(11, len(part))
        words.put(13, to_bcd(time))
        words.put(IDENTIFIER_BYTES + 1, part)
        payloads.append(block_11(kind, words))
    return payloads


def record_blocks(craft: Spacecraft, kind: Kind, time: datetime, seed: int) -> list[Payload]:
    fields = layout(kind, craft.version)
    random = np.random.default_rng([seed, kind.data_id])
    blocks = max(field.block for field in fields)
    payloads = []
    for number in range(1, blocks + 1):
        own = [field for field in fields if field.block == number]
        word_bits = 10 if any(field.type == "word" for field in own) else 8
        records = 64 if own[0].repeats == 64 else 1
        words = identified(craft, kind, number, number == blocks, records, word_bits)
        if kind is FACTORY_COEFFICIENTS:
            write_factory_coefficients(words, craft)
        else:
            for field in own:
                words.values[field.positions] = _invent(field, time, random)
        payloads.append(block_11(kind, words))
    return payloads


def _invent(field: Field, time: datetime, random: np.random.Generator) -> np.ndarray:
    count = field.count * field.repeats
    if field.type == "word":
        return random.integers(0, 1024, count)
    if field.type == "time":
        octets = to_bcd(time) * count
    elif field.type == "text":
        octets = b"SIMULATED"[:count]
    elif field.type == "f4":
        octets = to_gould(random.normal(285, 5, count))
    else:
        octets = random.integers(0, 250, count).astype(TYPES[field.type][1].newbyteorder(">")).tobytes()
    return np.frombuffer(octets, np.uint8)
