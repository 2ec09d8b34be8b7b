"""Getting the lock-step decoder's kernels: from the cache, or from the compiler."""

import logging
import threading
from typing import Any

import imagecodecs
import numpy as np

log = logging.getLogger(__name__)

_loaded = threading.Event()


def are_loaded() -> bool:
    return _loaded.is_set()


def load_kernels() -> bool:
    """Take the kernels into use if they are all in the cache. This imports numba, but never compiles."""
    for kernel, signature in _wanted().items():
        if signature not in kernel.overloads:
            compiled = kernel._cache.load_overload(signature, kernel.targetctx)
            if compiled is None:
                return False
            kernel.add_overload(compiled)
    return _take_into_use()


def compile_kernels() -> bool:
    """Compile what the cache lacks, and take the kernels into use. False if this processor cannot run them."""
    for kernel, signature in _wanted().items():
        kernel.compile(signature)
    return _take_into_use()


def _wanted() -> dict[Any, tuple[Any, ...]]:
    from grbstation.jpeg2000.processor import instruction_set

    if instruction_set() is None:
        return {}
    from grbstation.jpeg2000.lockstep import KERNELS

    return KERNELS


def _take_into_use() -> bool:
    if not are_loaded() and _wanted():
        if _decodes_exactly():
            _loaded.set()
        else:
            log.warning("The fast JPEG 2000 decoder fails its self-test on this processor. OpenJPEG is used instead.")
    return are_loaded()


def _decodes_exactly() -> bool:
    """The machine code is made for processors that the tests have never run on. This picture fills every lane."""
    from grbstation.jpeg2000.lockstep import decode_together

    noise = (np.arange(96 * 96, dtype=np.uint32) ** 3 * 2654435761 >> 20).reshape(96, 96)
    picture = (noise >> np.arange(96) // 7).astype(np.int16)
    stream = bytes(imagecodecs.jpeg2k_encode(picture, codecformat="j2k", reversible=True))
    return all(samples is not None and np.array_equal(samples, picture) for samples in decode_together([stream] * 11))
