"""The one mapping between the user's values and the coordinates that the methods work in.

A `Region`, a `Study` and the methods have coordinates, in which whole variables move by 1. The
model, its constraints, the store, SimOpt's problems and every result have the user's values.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats

Pairs = list[tuple[float, float]]


@dataclass(frozen=True)
class Coordinates:
    """value = origin + step × coordinate. It is false if that changes nothing."""

    origins: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()

    @classmethod
    def stepping(cls, lower: Floats, steps: Sequence[int | None] | None) -> "Coordinates":
        """From each variable's least value, and its step if it has one."""
        whole = tuple(step or 1 for step in steps or ())
        if set(whole) <= {1}:
            return cls()
        return cls(tuple(np.where(np.equal(whole, 1), 0, lower % whole).tolist()), whole)

    def __bool__(self) -> bool:
        return bool(self.steps)

    def values(self, points: Floats) -> Floats:
        """Of a point, or of rows of them."""
        return points * self.steps + self.origins if self else points

    def of(self, values: Floats) -> Floats:
        """The reverse of `values`. A value between two steps gets a fraction."""
        return (values - self.origins) / self.steps if self else values

    def bounds(self, pairs: Pairs) -> Pairs:
        """(low, high) pairs of coordinates, as values."""
        lower, upper = self.values(np.transpose(pairs)).tolist()
        return list(zip(lower, upper, strict=True))

    def as_given(self, pairs: Pairs) -> list[tuple[float, float] | range]:
        """(low, high) pairs of values, as the user would write them to keep the steps."""
        return [
            pair if step == 1 else range(int(pair[0]), int(pair[1]) + 1, step)
            for pair, step in zip(pairs, self.steps or (1,) * len(pairs), strict=True)
        ]

    def slopes(self, slopes: Floats) -> Floats:
        """For each unit of the values, from those for each unit of the coordinates."""
        return slopes / self.steps if self else slopes

    def rows(self, matrix: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """low ≤ matrix @ values ≤ high, in coordinates."""
        if not self:
            return matrix, low, high
        shift = matrix @ self.origins
        return matrix * self.steps, low - shift, high - shift
