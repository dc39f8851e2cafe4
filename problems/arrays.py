"""Array types shared by all packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)


def totals(group: Ints, values: Floats) -> Floats:
    """The sum of the values in each group, by the groups' numbers."""
    return np.bincount(group, values).astype(float)
