"""Decoding the code blocks of many codestreams together."""

import threading
from collections.abc import Sequence

import numpy as np
from numba import boolean, int8, int16, int64, uint8, uint32

from grbstation.jpeg2000.feed import new_feed
from grbstation.jpeg2000.groups import alike_together, decode_blocks, new_row
from grbstation.jpeg2000.header import Header, read_header
from grbstation.jpeg2000.packets import BLOCK_COLUMNS, REFUSED, read_packets
from grbstation.jpeg2000.wavelet import SLACK, reconstruct
from grbstation.jpeg2000.workspace import new_workspace

_TABLE = int64[:, ::1]
KERNELS = {
    read_packets: (uint8[::1], int64, int64, _TABLE, int64, int64, int64, int64, _TABLE),
    decode_blocks: (uint8[::1], _TABLE, int8[::1], uint32[::1], int16[::1], int16[::1]),
    reconstruct: (int16[::1], int64, int64, int64, int64, int64, boolean),
}

_threads = threading.local()


def decode_together(streams: Sequence[bytes]) -> list[np.ndarray | None]:
    """Each codestream's samples, or None if it is unsound or outside the profile. They share one array's memory."""
    headers = [read_header(stream) for stream in streams]
    data = np.frombuffer(bytearray().join(streams), np.uint8)
    blocks = np.empty((sum(header.block_count for header in headers if header), BLOCK_COLUMNS), np.int64)
    places: dict[int, tuple[Header, int]] = {}
    offset = target = listed = 0
    for number, (stream, header) in enumerate(zip(streams, headers, strict=True)):
        if header:
            span = offset + header.packets_start, offset + header.packets_end
            shape = header.bands, header.block_width, header.block_height
            count = read_packets(
                data, *span, *shape, target, header.width, blocks[listed : listed + header.block_count]
            )
            if count != REFUSED:
                places[number] = header, target
                target, listed = target + header.width * header.height + SLACK, listed + count
        offset += len(stream)

    if not hasattr(_threads, "arrays"):
        _threads.arrays = new_workspace(), new_feed(), new_row()
    coefficients = np.zeros(target, np.int16)
    decode_blocks(data, alike_together(blocks[:listed]), *_threads.arrays, coefficients)
    return [_samples(coefficients, *places[number]) if number in places else None for number in range(len(streams))]


def _samples(coefficients: np.ndarray, header: Header, start: int) -> np.ndarray:
    reconstruct(coefficients, start, header.width, header.height, header.levels, header.depth, header.signed)
    samples = coefficients[start : start + header.width * header.height].reshape(header.height, header.width)
    if header.depth <= 8:
        return samples.astype(np.int8 if header.signed else np.uint8)
    return samples if header.signed else samples.view(np.uint16)
