"""The variables that the methods see in logarithms: each runs from 0 to 1 across its bounds.

A whole variable keeps the true logarithms of its numbers, so its positions lie unevenly. A point
that was rounded would leave its chord, and show a gap that is not there. So a line takes whole
numbers in even ratios, such as 12, 18 and 27, whose logarithms are exactly evenly spaced.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Flags, Floats
from problems.regions.equalities import rounded

SHORT_DIGITS, ARITHMETIC = 10, 3e-14
"""A value within this share of a decimal of so many digits is that decimal: 50, not 49.99…"""
DENOMINATORS = np.arange(1.0, 41.0)
"""Of the ratios that are tried for a line. Larger ones seldom divide a number twice over."""


@dataclass(frozen=True)
class Logged:
    place: int
    name: str
    low: float
    high: float
    step: int = 0
    """Its values are the multiples of this. 0 if it is continuous."""

    @cached_property
    def span(self) -> float:
        return math.log(self.high / self.low)

    def value_at(self, positions: Floats) -> Floats:
        """Never outside the bounds, and exactly those at the ends."""
        values = self.low * np.exp(self.span * np.clip(positions, 0, 1))
        if self.step:
            return np.rint(values / self.step) * self.step
        short = rounded(values, values, SHORT_DIGITS)
        values = np.where(np.abs(short - values) <= ARITHMETIC * values, short, values)
        inside = np.clip(values, self.low, self.high)
        return np.where(positions <= 0, self.low, np.where(positions >= 1, self.high, inside))

    def position_of(self, values: Floats) -> Floats:
        """What lies beyond the bounds stays beyond, so it is seen to be outside."""
        inside = np.clip(values, self.low, self.high)
        positions = np.clip(np.log(inside / self.low) / self.span, 0, 1)
        return np.where(inside == self.high, 1.0, positions) + (values - inside) / inside

    def tidy(self, ends: Floats) -> Floats:
        """Two positions, moved outward to values that are short enough to type."""
        values = self.low * np.exp(self.span * ends)
        if not np.ptp(values):
            return self.position_of(self.value_at(ends)) if self.step else ends
        sizes = np.minimum(values, np.ptp(values))
        units, inward = self.step or 10.0 ** (np.floor(np.log10(sizes)) - 1), np.array([1, -1])
        values = inward * np.floor(inward * (values / units).round(6)) * units
        return self.position_of(np.array([float(f"{value:.13g}") for value in values]))

    def in_even_ratios(self, first: Floats, last: Floats, size: int, ends: Floats) -> Floats:
        """For each pair of positions, the `size` whole numbers in even ratios that run most nearly
        from one to the other, within the positions `ends`. They may all be the same."""
        least, most = self.value_at(ends) / self.step
        wanted = np.sort(self.value_at(np.array([first, last])) / self.step, axis=0)
        low, high = wanted[:, :, None]
        power, ratio = size - 1, (high / low) ** (1 / (size - 1))
        # They are k p^power, k p^(power - 1) q, and so on up to k q^power.
        finest = np.rint(1 / np.maximum(ratio - 1, most ** (-1 / power))).clip(1)
        p = np.tile(np.hstack([DENOMINATORS + 0 * ratio, finest]), 2)
        q = np.floor(p * ratio) + (np.arange(p.shape[1]) >= p.shape[1] // 2)
        p, q = np.c_[np.ones(len(p)), p], np.c_[np.ones(len(p)), q]
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            bottom, top = p**power, q**power
            k = np.rint(np.sqrt(low * high / bottom / top))
            k = np.minimum(np.maximum(k, np.ceil(least / bottom).clip(1)), np.floor(most / top))
            misses = np.abs(np.log(k * bottom / low)) + np.abs(np.log(k * top / high))
            best = np.where(k * bottom >= least, misses, np.inf).argmin(axis=1)[:, None]
        k, p, q = (np.take_along_axis(own, best, axis=1) for own in (k, p, q))
        rises = np.where((first <= last)[:, None], np.arange(size), np.arange(size)[::-1])
        return self.position_of(self.step * k * p ** (power - rises) * q**rises)


class Logarithms(tuple[Logged, ...]):
    __slots__ = ()

    @property
    def places(self) -> list[int]:
        return [own.place for own in self]

    @property
    def names(self) -> list[str]:
        return [own.name for own in self]

    @property
    def whole(self) -> "Logarithms":
        return Logarithms(own for own in self if own.step)

    @property
    def phrase(self) -> str:
        """What follows the word "convex"."""
        if len(names := self.names) < 2:
            return "".join(f" in the logarithm of {name}" for name in names)
        return f" in the logarithms of {', '.join(names[:-1])} and {names[-1]}"

    @property
    def average(self) -> str:
        """What the middle of a chord is of its ends."""
        return "weighted average" + f" (a geometric mean in {', '.join(self.names)})" * bool(self)

    def settled(self, points: Floats) -> Floats:
        """Each whole variable is moved to the position of the number that the model would get."""
        if whole := self.whole:
            points = points.copy()
        for own in whole:
            points[..., own.place] = own.position_of(own.value_at(points[..., own.place]))
        return points

    def are_settled(self, points: Floats) -> Flags:
        return np.asarray((np.abs(self.settled(points) - points) <= ARITHMETIC).all(axis=-1))

    def taken(self, values: Floats) -> Floats:
        """With natural logarithms in these variables."""
        values = np.array(values, dtype=float)
        values[..., self.places] = np.log(values[..., self.places])
        return values

    def undone(self, points: Floats) -> Floats:
        """The reverse of `taken`, for points within the bounds."""
        values = points.copy()
        for own in self:
            position = (points[..., own.place] - math.log(own.low)) / own.span
            values[..., own.place] = own.value_at(position.round(15))
        return values

    def scales_at(
        self, point: Floats, bounds: list[tuple[float, float]]
    ) -> list[tuple[float, float]]:
        """`bounds`, as far as they set the digits to show: a small value here needs its own."""
        pairs = list(bounds)
        for own in self:
            pairs[own.place] = 0.0, min(float(point[own.place]), own.high - own.low)
        return pairs
