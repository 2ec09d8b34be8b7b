"""JPEG 2000 (ITU-T T.800) codestreams of one component.

Those within a fast profile are decoded many code blocks at a time, one in each vector lane. OpenJPEG decodes the rest,
and everything until the kernels are loaded. Importing this package loads no compiler and starts no thread.
"""

from grbstation.jpeg2000.decoding import decode, decode_batch
from grbstation.jpeg2000.kernels import are_loaded, compile_kernels, load_kernels
from grbstation.jpeg2000.limits import is_unsigned_16_bit, measure, trim
from grbstation.jpeg2000.upgrade import Upgrade

__all__ = [
    "Upgrade",
    "are_loaded",
    "compile_kernels",
    "decode",
    "decode_batch",
    "is_unsigned_16_bit",
    "load_kernels",
    "measure",
    "trim",
]
