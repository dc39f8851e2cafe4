"""The variables of a plan, and a declared constraint on them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from problems.arrays import Flags, Floats
from problems.regions.choice import Choice

Variable = range | tuple[float, float] | list[str]
"""Whole numbers, the ends of a continuous variable, or the names of a choice."""
Plan = Mapping[str, Any]
ROWS_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Space:
    variables: Mapping[str, Variable]
    weights: tuple[int, ...] | None = None
    """A point is allowed if `weights @ point` is at most `most`."""
    most: int = 0

    @property
    def bounds(self) -> dict[str, Any]:
        return {k: Choice(*v) if isinstance(v, list) else v for k, v in self.variables.items()}

    @property
    def constraint(self) -> str | None:
        if self.weights is None:
            return None
        terms = [
            f"{w:+d}*{name}" for w, name in zip(self.weights, self.variables, strict=True) if w
        ]
        return f"{' '.join(terms).removeprefix('+')} <= {self.most}"

    @cached_property
    def continuous(self) -> Flags:
        return np.array([isinstance(variable, tuple) for variable in self.variables.values()])

    @cached_property
    def named(self) -> Flags:
        return np.array([isinstance(variable, list) for variable in self.variables.values()])

    @cached_property
    def axes(self) -> list[Floats]:
        """The values of each variable in a point; of a continuous one, its two ends."""
        listed = (range(len(v)) if isinstance(v, list) else v for v in self.variables.values())
        return [np.array(values, float) for values in listed]

    @property
    def size(self) -> int:
        """How many whole parts there are, allowed or not."""
        return math.prod(self._shape)

    def point(self, plan: Plan) -> Floats:
        pairs = self.variables.items()
        return np.array(
            [v.index(plan[k]) if isinstance(v, list) else plan[k] for k, v in pairs], float
        )

    def plan(self, point: Floats) -> dict[str, Any]:
        return {
            name: v[int(x)] if isinstance(v, list) else int(x) if isinstance(v, range) else x
            for (name, v), x in zip(self.variables.items(), point.tolist(), strict=True)
        }

    def excess(self, points: Floats) -> Floats:
        """Over the declared constraint."""
        return points @ np.array(self.weights or [0] * len(self.variables)) - self.most

    def allows(self, points: Floats) -> Flags:
        return self.excess(points) <= 0

    def whole_parts(self) -> Iterator[Floats]:
        """Every allowed one, in blocks, with the continuous variables at their lower ends."""
        for first in range(0, self.size, ROWS_AT_ONCE):
            numbers = np.arange(first, min(first + ROWS_AT_ONCE, self.size))
            places = zip(self.axes, np.unravel_index(numbers, self._shape), strict=True)
            points = np.column_stack([axis[place] for axis, place in places])
            yield points[self.allows(points)]

    def at_random(self, rng: Generator, count: int) -> Floats:
        """Allowed points, drawn evenly and with replacement."""
        found = np.empty((0, len(self.axes)))
        while len(found) < count:
            columns = [
                rng.uniform(axis[0], axis[1], count) if is_free else rng.choice(axis, count)
                for axis, is_free in zip(self.axes, self.continuous, strict=True)
            ]
            points = np.column_stack(columns)
            found = np.vstack([found, points[self.allows(points)]])
        return found[:count]

    def neighbours(self, point: Floats) -> Floats:
        """The allowed points that differ by one step in a whole variable, or in one choice."""
        found = []
        for k in np.flatnonzero(~self.continuous):
            axis = self.axes[k]
            steps = np.abs(np.arange(len(axis)) - np.abs(axis - point[k]).argmin())
            for value in axis[steps > 0 if self.named[k] else steps == 1]:
                found.append(np.where(np.arange(len(point)) == k, value, point))
        points = np.reshape(found, (-1, len(point)))
        return points[self.allows(points)]

    @property
    def _shape(self) -> list[int]:
        return [1 if free else len(a) for a, free in zip(self.axes, self.continuous, strict=True)]
