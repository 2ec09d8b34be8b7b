"""The MQ decoders' input (T.800, C.3.4): each lane's codeword segment as plain bits, without stuffing.

The feed is an array of 32-bit words: each lane's position in bits, the furthest that it may go, the 32 bits that it
last read, and then the segments.
"""

from typing import Any

import numpy as np

from grbstation.dsp.jit import inline
from grbstation.dsp.vector import aligned, convert, load, minimum, store
from grbstation.jpeg2000.header import MAX_SEGMENT_BYTES
from grbstation.jpeg2000.lanes import LANES, low_words

_POSITION, _LIMIT, _WINDOW, SEGMENTS = (number * LANES for number in range(4))
_PADDING_WORDS = 4  # a zero before each segment, its last bits, and two words of ones


def new_feed() -> np.ndarray:
    return aligned(SEGMENTS + LANES * (MAX_SEGMENT_BYTES // 4 + _PADDING_WORDS), np.uint32)


@inline
def load_segment(feed: np.ndarray, word: int, lane: int, data: np.ndarray, start: int, end: int) -> int:
    """BYTEIN for a whole segment, written from `word` on. Returns the next free word."""
    feed[word] = 0
    feed[_POSITION + lane] = 32 * word + 31  # INITDEC puts 15 bits into C, below a zero
    word += 1
    pending = count = previous = np.int64(0)
    for place in range(start, end):
        byte = np.int64(data[np.uint64(place)])
        if previous != 0xFF:
            pending, count = pending << 8 | byte, count + 8
        elif byte > 0x8F:  # a marker ends the segment
            break
        else:  # the stuffed bit overlaps the byte before, and may hold a carry
            pending, count = (pending << 7) + byte, count + 7
            if pending >> count:
                pending &= (1 << count) - 1
                _carry(feed, word - 1)
        if count >= 32:
            count -= 32
            feed[np.uint64(word)] = pending >> count
            pending &= (1 << count) - 1
            word += 1
        previous = byte
    feed[word] = (pending + 1 << 32 - count) - 1  # past its end, a segment reads as ones
    feed[word + 1] = feed[word + 2] = 0xFFFFFFFF
    feed[_LIMIT + lane] = 32 * (word + 1)
    return word + 3


@inline
def _carry(feed: np.ndarray, word: int) -> None:
    while feed[word] == 0xFFFFFFFF:  # the zero before the segment stops this
        feed[word] = 0
        word -= 1
    feed[word] += 1


@inline
def advance(feed: np.ndarray, bits: Any) -> tuple[Any, Any]:
    """Move each lane on. Gives the 16 bits that now line up with C, and the 16 after them."""
    moved = load(feed, _POSITION, LANES) + convert(bits, np.uint32)
    store(feed, _POSITION, minimum(moved, load(feed, _LIMIT, LANES)))
    for lane in range(LANES):
        position = feed[_POSITION + lane]
        word = np.uint32(position >> 5)
        pair = np.uint64(feed[word]) << np.uint64(32) | np.uint64(feed[word + np.uint32(1)])
        feed[_WINDOW + lane] = pair << np.uint64(position & 31) >> np.uint64(32)
    window = load(feed, _WINDOW, LANES)
    return low_words(window >> 16), low_words(window)
