"""The one mapping between the user's values and the coordinates that the methods work in.

A `Region`, a `Study` and the methods have coordinates, in which whole variables move by 1. The
model, its constraints, the store, SimOpt's problems and every result have the user's values.
There a named choice is still a number, its position; `given` turns it into the value itself.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.regions.choice import Choice
from problems.regions.logarithms import Logarithms

Pairs = list[tuple[float, float]]
Choices = tuple[Choice | None, ...]
"""One entry for each variable, or none at all if no variable is a choice."""


@dataclass(frozen=True)
class Coordinates:
    """value = origin + step × coordinate, or the number that a choice lists at that position.
    For a variable among `logs`, it is the value's logarithm that is linear in the coordinate.

    It is false if there are neither steps nor choices, for then any point of a box is allowed."""

    origins: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()
    choices: Choices = ()
    logs: Logarithms = Logarithms()  # noqa: RUF009

    @classmethod
    def stepping(
        cls, lower: Floats, steps: Sequence[int | None] | None, choices: Choices = ()
    ) -> "Coordinates":
        """From each variable's least value, and its step if it has one."""
        whole = tuple(step or 1 for step in steps or ())
        if set(whole) <= {1} and not choices:
            return cls()
        sizes = list(whole or (1,) * len(lower))
        origins = np.where(np.equal(sizes, 1), 0, lower % sizes).tolist()
        for k, choice in enumerate(choices):
            if choice is not None:
                origins[k], sizes[k] = choice.numbers[0] if choice.step else 0.0, choice.step or 1
        return cls(tuple(origins), tuple(sizes), choices)

    @cached_property
    def uneven(self) -> dict[int, Floats]:
        """The listed numbers of each variable whose values are not linear in its coordinate."""
        return {
            k: np.array(choice.numbers)
            for k, choice in enumerate(self.choices)
            if choice and not (choice.is_named or choice.step)
        }

    def __bool__(self) -> bool:
        return bool(self.steps)

    @property
    def are_values(self) -> bool:
        return not (self or self.logs)

    def values(self, points: Floats) -> Floats:
        """Of a point, or of rows of them."""
        if self.are_values:
            return points
        values = self.straight(points)
        for own in self.logs:
            values[..., own.place] = own.value_at(points[..., own.place])
        return values

    def straight(self, points: Floats) -> Floats:
        """The values, but natural logarithms for `logs`. A convex function is convex in these."""
        origins, steps = self._linear(points.shape[-1])
        values = points * steps + origins
        for k, numbers in self.uneven.items():
            values[..., k] = _through(values[..., k], np.arange(len(numbers)), numbers)
        return values

    def of(self, values: Floats) -> Floats:
        """The reverse of `values`. A value between two steps gets a fraction."""
        if self.are_values:
            return values
        origins, steps = self._linear(values.shape[-1])
        points = (values - origins) / steps
        for own in self.logs:
            points[..., own.place] = own.position_of(values[..., own.place])
        for k, numbers in self.uneven.items():
            points[..., k] = _through(points[..., k], numbers, np.arange(len(numbers)))
        return points

    def bounds(self, pairs: Pairs) -> Pairs:
        """(low, high) pairs of coordinates, as values."""
        lower, upper = self.values(np.transpose(pairs)).tolist()
        return list(zip(lower, upper, strict=True))

    def as_given(self, pairs: Pairs) -> list[tuple[float, float] | range | Choice]:
        """(low, high) pairs of values, as the user would write them to keep the steps."""
        entries: list[tuple[float, float] | range | Choice] = [
            pair if step == 1 else range(int(pair[0]), int(pair[1]) + 1, step)
            for pair, step in zip(pairs, self.steps or (1,) * len(pairs), strict=True)
        ]
        for k, choice in enumerate(self.choices):
            if choice is not None:
                entries[k] = choice.between(*pairs[k])
        return entries

    def slopes(self, slopes: Floats) -> Floats:
        """For each unit of `straight`, from those for each unit of the coordinates."""
        return slopes if self.are_values else slopes / self._linear(slopes.shape[-1])[1]

    def rates(self, points: Floats) -> Floats:
        """How fast each value grows with its coordinate, for the chain rule."""
        rates = np.ones_like(points) * self._linear(points.shape[-1])[1]
        rates[..., self.logs.places] *= self.values(points)[..., self.logs.places]
        return rates

    def rows(self, matrix: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """low ≤ matrix @ straight ≤ high, in coordinates. No row may have an `uneven` variable."""
        if self.are_values:
            return matrix, low, high
        origins, steps = self._linear(matrix.shape[1])
        return matrix * steps, low - matrix @ origins, high - matrix @ origins

    def _linear(self, count: int) -> tuple[Floats, Floats]:
        origins = np.array(self.origins or (0,) * count, dtype=float)
        steps = np.array(self.steps or (1,) * count, dtype=float)
        for own in self.logs:
            origins[own.place], steps[own.place] = math.log(own.low), own.span
        return origins, steps


def given(values: Floats, choices: Choices, whole: Sequence[bool] = ()) -> list[Any]:
    """A point's entries as the user has them: a choice's own value, an int or a float."""
    numbers = values.tolist()
    entries = list(numbers)
    for k, is_whole in enumerate(whole):
        if is_whole:
            entries[k] = round(numbers[k])
    for k, choice in enumerate(choices):
        if choice is not None:
            entries[k] = choice.value_at(numbers[k])
    return entries


def shown(values: Iterable[float], choices: Choices, digits: int) -> list[str]:
    """A point's entries as text. A choice is shown in full, as it was listed."""
    return [
        choice.label_at(value) if choice else f"{value:.{digits}g}"
        for value, choice in itertools.zip_longest(values, choices)
    ]


def storable(choices: Choices) -> list[list[Any] | None] | None:
    return [choice.storable if choice else None for choice in choices] or None


def as_vector(values: Floats, choices: Choices, whole: Sequence[bool] = ()) -> np.ndarray:
    """For a function of one vector. That is of floats, unless it has to hold a name."""
    if not any(choice and choice.is_named for choice in choices):
        return values.copy()
    return np.fromiter(given(values, choices, whole), dtype=object)


def _through(x: Floats, knots: np.ndarray, levels: np.ndarray) -> Floats:
    """Exact at the knots. What lies beyond them stays beyond, so it is seen to be outside."""
    return np.interp(x, knots, levels) + (x - np.clip(x, knots[0], knots[-1]))
