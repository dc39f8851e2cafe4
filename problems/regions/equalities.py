"""Linear equalities, solved for some of the variables, in whatever units they come."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from problems.arrays import Flags, Floats, Ints

DIGITS = 13
"""Decimals that a solved variable keeps, or significant digits if that is more."""
ARITHMETIC = 1e-14
"""Of a sum's terms: the most that adding them up may be out by."""
CANCELLED = 1e-12
"""Of a difference's terms. With less than this left, they were equal."""
LIGHTEST_ROW = 1e-3
"""Of the heaviest, in choosing what to solve for. One far lighter would be lost in rounding."""


@dataclass(frozen=True, eq=False)
class Plane:
    """x[dependent] = slopes @ x + offsets."""

    dependent: Ints
    slopes: Floats
    offsets: Floats

    def sizes(self, points: Floats) -> Floats:
        """Of the terms that make up each dependent variable, which set its rounding error."""
        return np.abs(points) @ np.abs(self.slopes.T) + np.abs(self.offsets)

    def solved(self, points: Floats, lower: Floats, upper: Floats, integer: Flags) -> Floats:
        """The dependent variables. Rounding error takes none off a bound or a whole number."""
        own, sizes = self.dependent, self.sizes(points)
        exact = points @ self.slopes.T + self.offsets
        values = rounded(exact, np.minimum(sizes, 1), DIGITS)
        for mark in (np.where(integer[own], exact.round(), np.inf), lower[own], upper[own]):
            values = np.where(np.abs(exact - mark) <= ARITHMETIC * sizes, mark, values)
        return values


def rounded(values: Floats, sizes: Floats, digits: int) -> Floats:
    """To so many significant digits of `sizes`."""
    power = 10.0 ** (digits - np.ceil(np.log10(np.maximum(sizes, 1e-280))))
    return np.rint(values * power) / power


def solve_equalities(
    normals: Floats, totals: Floats, width: Floats, integer: Flags
) -> Plane | None:
    """normals @ x = totals, by Gauss-Jordan. None if they tie down no variable that has a width.

    A test of rank by singular values would depend on the units. Whether a difference cancels does
    not.
    """
    sizes = np.abs(normals * width).max(axis=1)
    if not (binding := sizes > 0).any():
        return None
    table, sizes = np.column_stack([normals, totals])[binding], sizes[binding]
    pivots: dict[int, int] = {}
    for column in _best_to_solve_for(normals[binding], sizes, width, integer):
        heights = np.abs(table[:, column]) / sizes
        heights[list(pivots)] = 0
        if heights.any():
            pivots[row := int(heights.argmax())] = column
            own = table[row] * (1 / table[row, column])
            taken = np.outer(table[:, column], own)
            table = np.where(np.abs(table - taken) > CANCELLED * np.abs(taken), table - taken, 0)
            table[row] = own
    dependent, table = np.array(list(pivots.values()), np.int64), table[list(pivots)]
    table[:, dependent] = 0
    return Plane(dependent, -table[:, :-1], table[:, -1])


def _best_to_solve_for(normals: Floats, sizes: Floats, width: Floats, integer: Flags) -> list[int]:
    """Continuous variables first, by how far they move the rows. Then whole ones, rather those
    with small coefficients, since they come out whole most often."""
    rows = np.maximum(sizes / sizes.max(), LIGHTEST_ROW) / sizes
    least = np.abs(normals).min(axis=1, where=integer & (normals != 0), initial=np.inf)
    multiples = np.maximum(np.abs(normals / least[:, None]).max(axis=0), 1)
    # Rounded, so that a tie is broken in the same way in any units.
    moves = (rows[:, None] * normals * width).round(12) * np.where(integer, 1e-9 / multiples**2, 1)
    order = scipy.linalg.qr(moves, mode="r", pivoting=True)[1].tolist()
    return sorted((k for k in order if width[k] > 0), key=lambda k: bool(integer[k]))
