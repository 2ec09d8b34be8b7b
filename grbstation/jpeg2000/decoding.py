"""Choosing the decoder for each codestream. Other threads run while either works."""

import contextlib
from collections.abc import Sequence

import imagecodecs
import numpy as np

from grbstation.jpeg2000 import kernels


def decode(stream: bytes) -> np.ndarray:
    """OpenJPEG's samples of a codestream that `measure` has passed. Raises ValueError on bad data."""
    try:
        return imagecodecs.jpeg2k_decode(stream, numthreads=1)
    except (RuntimeError, MemoryError) as error:
        raise ValueError(f"bad JPEG 2000 data: {error}") from error


def decode_batch(streams: Sequence[bytes]) -> list[np.ndarray | None]:
    """The samples of codestreams that `measure` has passed, with None for each bad one."""
    results: list[np.ndarray | None] = [None] * len(streams)
    if kernels.are_loaded():
        from grbstation.jpeg2000.lockstep import decode_together

        with contextlib.suppress(MemoryError):
            results = decode_together(streams)
    for number, stream in enumerate(streams):
        if results[number] is None:
            with contextlib.suppress(ValueError):
                results[number] = decode(stream)
    return results
