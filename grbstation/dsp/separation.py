"""Blind separation of two carriers that are mixed in two coherent channels. It needs no synchronization.

Once the channels are whitened, the mixture is a rotation of the Poincaré sphere. The power of each carrier is
steadier than that of any mixture, so the axis along which the Stokes vector varies least points at the two.
"""

from typing import Any

import numpy as np

from grbstation.dsp.jit import lean_kernel

_PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


def separate(signals: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Two rows of channel weights, one for each carrier, and the channels' covariance. `signals` is (2, 2, n)."""
    mean, products = np.zeros(4), np.zeros((4, 4))
    _stokes_moments(signals[0], signals[1], count, mean, products)
    covariance = np.einsum("k,kab->ab", mean, _PAULI) / 2
    powers, axes = np.linalg.eigh(covariance)
    if not powers[0] > 1e-3 * powers[1]:  # one channel is dead, or both hold the same: there is nothing to separate
        return axes.conj().T, covariance
    whitener = axes.conj().T / np.sqrt(powers)[:, None]
    # The whitened Stokes vector is a linear function of the raw one.
    forms = np.einsum("ca,kcd,db->kab", whitener.conj(), _PAULI[1:], whitener)
    change = np.einsum("kab,mba->km", forms, _PAULI).real / 2
    spread = change @ (products - np.outer(mean, mean)) @ change.T
    axis = np.linalg.eigh(spread)[1][:, 0]
    weights = np.linalg.eigh(np.einsum("k,kab->ab", axis, _PAULI[1:]))[1].conj().T @ whitener
    return weights / np.abs(weights).max(axis=1, keepdims=True), covariance


def likeness(weights: np.ndarray, other: np.ndarray, covariance: np.ndarray) -> float:
    """The squared correlation of two weighted sums of the channels: near 1 if they hold the same carrier."""

    def product(a: np.ndarray, b: np.ndarray) -> float:
        return float(abs(a @ covariance @ b.conj()))

    return product(weights, other) ** 2 / (product(weights, weights) * product(other, other) + 1e-30)


@lean_kernel
def _stokes_moments(first: Any, second: Any, count: int, mean: Any, products: Any) -> None:
    s0 = s1 = s2 = s3 = s00 = s01 = s02 = s03 = s11 = s12 = s13 = s22 = s23 = s33 = np.float32(0)
    for k in range(count):
        a, b, c, d = first[0, k], first[1, k], second[0, k], second[1, k]
        both, difference = a * a + b * b + c * c + d * d, a * a + b * b - c * c - d * d
        real, imaginary = (a + a) * c + (b + b) * d, (a + a) * d - (b + b) * c
        s0, s1, s2, s3 = s0 + both, s1 + difference, s2 + real, s3 + imaginary
        s00, s01, s02, s03 = s00 + both * both, s01 + both * difference, s02 + both * real, s03 + both * imaginary
        s11, s12, s13 = s11 + difference * difference, s12 + difference * real, s13 + difference * imaginary
        s22, s23, s33 = s22 + real * real, s23 + real * imaginary, s33 + imaginary * imaginary
    means = s0, s1, s2, s3
    rows = (s00, s01, s02, s03), (s01, s11, s12, s13), (s02, s12, s22, s23), (s03, s13, s23, s33)
    for row in range(4):
        mean[row] = means[row] / count
        for column in range(4):
            products[row, column] = rows[row][column] / count
