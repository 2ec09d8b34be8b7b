"""Reading the headers of any codestream before a decoder allocates by them."""

import struct

MAX_PIXELS = 1 << 23  # a decoder needs about 8 bytes each
_MAX_TILES = 1024
MAX_CODE_BLOCKS = 1 << 16
_MAX_PACKETS = 1 << 22  # code blocks times layers
START = b"\xff\x4f\xff\x51"
SIZ = struct.Struct(">8x8IHBBB")
COD, COC, QCD, COM, SOT, SOD, EOC = 0xFF52, 0xFF53, 0xFF5C, 0xFF64, 0xFF90, 0xFF93, 0xFFD9


def measure(stream: bytes) -> tuple[int, int]:
    """The rows and columns of a whole one-component codestream within our limits; otherwise ValueError."""
    try:
        right, bottom, left, top, tile_width, tile_height, _, _, components, depth, *steps = SIZ.unpack_from(stream)
        rows, columns = bottom - top, right - left
        if not stream.startswith(START) or components != 1 or steps != [1, 1] or depth & 0x7F >= 16:
            raise ValueError("not a codestream of one component of up to 16 bits")
        if min(rows, columns, tile_width, tile_height) <= 0 or rows * columns > MAX_PIXELS:
            raise ValueError(f"a codestream claims {rows} × {columns} pixels")
        if -(-right // tile_width) * -(-bottom // tile_height) > _MAX_TILES:
            raise ValueError("a codestream has too many tiles")
        if stream[_walk(stream, rows * columns) :].strip(b"\0"):
            raise ValueError("a codestream ends in the wrong place")
    except (struct.error, IndexError) as error:
        raise ValueError("a codestream is cut short") from error
    return rows, columns


def trim(data: bytes) -> bytes:
    """The codestream that the data start with, up to its end marker. Raises ValueError if it has none."""
    try:
        return data[: _walk(data, 0)]
    except (struct.error, IndexError) as error:
        raise ValueError("a codestream is cut short") from error


def _walk(stream: bytes, pixels: int) -> int:
    """Where the end marker ends. A decoder may make up the pixels of a codestream that stops early."""
    at, tile_end, layers = 2, 0, 1
    while (marker := struct.unpack_from(">H", stream, at)[0]) != EOC:
        if marker == SOD:
            if tile_end <= at:
                raise ValueError("a codestream's tile has a bad length")
            at = tile_end
            continue
        length = struct.unpack_from(">H", stream, at + 2)[0]
        if marker < 0xFF30 or length < 2:
            raise ValueError("a codestream has a bad marker")
        if marker == SOT:
            size = struct.unpack_from(">I", stream, at + 6)[0]
            tile_end = at + size if size else stream.find(EOC.to_bytes(2), at + 12)  # packets cannot hold it
        elif marker == COD:
            layers = struct.unpack_from(">H", stream, at + 6)[0]
            _check_coding(stream[at + 9 : at + 2 + length], pixels, layers)
        elif marker == COC:
            _check_coding(stream[at + 6 : at + 2 + length], pixels, layers)
        at += 2 + length
    if not tile_end:
        raise ValueError("a codestream has no tile")
    return at + 2


def _check_coding(style: bytes, pixels: int, layers: int) -> None:
    """Tiny code blocks or precincts make a decoder allocate far more than the pixels take."""
    blocks = 1 + (pixels >> (style[1] & 15) + (style[2] & 15) + 4)
    for level, precinct in enumerate(reversed(style[5:])):  # each level has a quarter of the pixels of the last
        blocks += pixels >> 2 * level + (precinct & 15) + (precinct >> 4)
    if blocks > MAX_CODE_BLOCKS or blocks * layers > _MAX_PACKETS:
        raise ValueError("a codestream is divided too finely")


def is_unsigned_16_bit(stream: bytes) -> bool:
    return SIZ.unpack_from(stream)[9] == 15
