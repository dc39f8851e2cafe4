"""What a tolerance can add to a plane, if the mean lies up to that much above a convex function.

A plane is an integral of the mean against a kernel, so it errs by at most the tolerance times the
kernel's positive part. That grows with the distance from the box, in widths of the box.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.room import Box


class Allowance(NamedTuple):
    """At v = (1, step) it is the `height`, plus the root of vᵀ `squares` v."""

    height: float
    squares: Floats

    @classmethod
    def of(cls, tolerance: float, boxes: Sequence[Box], counts: Floats) -> Self | None:
        """For the mean of so many draws in each box."""
        if not tolerance:
            return None
        dim = len(boxes[0].centre)
        ways = [np.linalg.solve(box.axes, np.c_[-box.centre, np.eye(dim)]) for box in boxes]
        squares = np.average([way.T @ way for way in ways], 0, counts)
        return cls(tolerance * height_factor(dim), (tolerance * slope_factor(dim)) ** 2 * squares)


def height_factor(dim: int) -> float:
    return (dim + 2) * ((dim + 1) / (dim + 2)) ** (dim + 1)


def slope_factor(dim: int) -> float:
    return float((dim + 1) / np.sqrt(2 * dim))
