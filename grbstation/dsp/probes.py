"""Finds where raw samples are louder than usual, from a short probe of every few hundred."""

from typing import Any

import numpy as np

from grbstation.dsp.conditioner import read_pairs
from grbstation.dsp.jit import lean_kernel
from grbstation.dsp.vector import FLOATS, total

PROBE_SAMPLES = 2 * FLOATS
STRIDE_SAMPLES = 256


def probe_powers(samples: np.ndarray) -> np.ndarray:
    """The power of each probe, without its DC. It is infinite where the squares of floats overflow."""
    powers = np.empty(len(samples) // STRIDE_SAMPLES, np.float32)
    samples = samples.view()
    samples.flags.writeable = False  # one type of array, so that the kernel is compiled once
    _probe(samples, powers)
    return powers


@lean_kernel
def _probe(samples: Any, powers: Any) -> None:
    for number in range(len(powers)):
        i, q = read_pairs(samples, number * STRIDE_SAMPLES)
        later_i, later_q = read_pairs(samples, number * STRIDE_SAMPLES + FLOATS)
        summed = total(i * i + q * q + (later_i * later_i + later_q * later_q))
        mean_i, mean_q = total(i + later_i), total(q + later_q)
        power = (summed - (mean_i * mean_i + mean_q * mean_q) * np.float32(1 / PROBE_SAMPLES)) / (PROBE_SAMPLES - 1)
        powers[number] = power if power < np.inf else np.inf
