"""Complex arithmetic on planar signals, whose first row is I and whose second is Q."""

from typing import Any

import numpy as np

from grbstation.dsp.jit import inline
from grbstation.dsp.vector import FLOATS, load, splat, store, total


def to_complex(signal: np.ndarray) -> np.ndarray:
    """In double precision, in which numpy's FFT is the faster."""
    return signal[0] + np.complex128(1j) * signal[1]


@inline
def load_pair(signal: Any, at: int) -> Any:
    return load(signal, at, FLOATS), load(signal, signal.shape[1] + at, FLOATS)


@inline
def store_pair(signal: Any, at: int, i: Any, q: Any) -> None:
    store(signal, at, i)
    store(signal, signal.shape[1] + at, q)


@inline
def rotate(i: Any, q: Any, cos: Any, sin: Any) -> Any:
    return i * cos - q * sin, i * sin + q * cos


@inline
def inner_product(signal: Any, at: int, reference: Any, reference_at: int, count: int) -> complex:
    """The sum of signal × conj(reference), over whole vectors."""
    ii = qq = qi = iq = splat(np.float32(0), FLOATS)
    for k in range(0, count, FLOATS):
        i, q = load_pair(signal, at + k)
        other_i, other_q = load_pair(reference, reference_at + k)
        ii, qq, qi, iq = ii + i * other_i, qq + q * other_q, qi + q * other_i, iq + i * other_q
    return complex(total(ii + qq), total(qi - iq))
