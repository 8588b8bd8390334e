"""Principal angles between subspaces."""

import numpy as np

from netframe.base.arrays import Floats


def cosines(basis_a: Floats, basis_b: Floats) -> Floats:
    """The cosines of the principal angles between two orthonormal bases, largest first."""
    values: Floats = np.linalg.svd(basis_a.T @ basis_b, compute_uv=False)
    return values.clip(0.0, 1.0)
