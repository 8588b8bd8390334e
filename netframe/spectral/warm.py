"""Leading eigenvectors to two or three digits, from a start that is near them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from netframe.base.arrays import Floats

_RESIDUAL = 0.01  # Over the K-th eigenvalue.
_GROWTH = 1000.0  # How far one filter may favour the first vector, in single precision.
_DEGREE = 6
_ROUNDS = 25


def refine(multiply: Callable[[Floats], Floats], start: Floats, k: int) -> Floats | None:
    """Improve a block of vectors by Chebyshev filters, in single precision.

    Args:
        multiply: The product of a symmetric matrix, with no negative entry, and a block.
        start: At least K independent columns. Spare ones help where there is no gap after K.
        k: The number of vectors wanted.

    Returns:
        The K orthonormal vectors, or None if this way does not suit the matrix.
    """
    block: Floats = np.ascontiguousarray(start, dtype=np.float32)
    for done in range(_ROUNDS):
        image = multiply(block)
        try:
            values, rotation = linalg.eigh(
                (block.T @ image).astype(np.float64), (block.T @ block).astype(np.float64)
            )
        except (linalg.LinAlgError, ValueError):
            return None
        values, rotation = values[::-1], rotation[:, ::-1].astype(np.float32)
        if values[k - 1] <= 0:
            return None
        block, image = block @ rotation, image @ rotation
        if done:
            residual = image - block * values.astype(np.float32)
            squares = np.einsum("ij,ij->j", residual, residual)[:k]
            if squares.max() <= (_RESIDUAL * values[k - 1]) ** 2:
                return block[:, :k]
        cut = max(values[-1], 0.75 * values[k - 1]) if len(values) > k else 0.75 * values[-1]
        block = _filtered(multiply, block, image, float(values[0]), float(cut))
    return None


def _filtered(
    multiply: Callable[[Floats], Floats], block: Floats, image: Floats, top: float, cut: float
) -> Floats:
    """Damp the eigenvalues under the cut. By Perron and Frobenius, none is below −top."""
    centre, radius = (cut - top) / 2, (cut + top) / 2
    rate = math.acosh(max((top - centre) / radius, 1.001))
    degree = max(1, min(_DEGREE, int(math.log(2 * _GROWTH) / rate)))
    before, block = block, (image - centre * block) / radius
    for _ in range(degree - 1):
        image = multiply(block)
        image -= centre * block
        image *= 2 / radius
        image -= before
        before, block = block, image
    return block
