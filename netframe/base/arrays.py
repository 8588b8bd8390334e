"""Array types, and the freezing that keeps records immutable."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def frozen_floats(values: ArrayLike) -> Floats:
    """View the values as float64 that cannot be written to."""
    view = np.asarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def optional_floats(values: ArrayLike | None) -> Floats | None:
    """Freeze the values, if there are any."""
    return None if values is None else frozen_floats(values)
