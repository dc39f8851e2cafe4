"""An output's last digit, and how large a gap rounding to it could make.

Rounding moves a value by half a step at most, and so a gap by one step. The step is a power of
ten, which even a few values show, or else the `divisor` of many. Its size decides nothing here.
"""

from dataclasses import dataclass, field

import numpy as np

from convexity_detector.sampling.divisor import Divisor, divides
from problems.arrays import EPSILON, Floats

MOST_DIGITS = 12
"""Any float is a decimal of 17 digits. Beyond so many, the allowance for float error takes over."""
FLOAT_ERROR = 8 * EPSILON
"""Relative. A rounded number may since have been scaled, or added to another."""
SURE_DIGITS = 3
"""With fewer significant digits, a round number or two at the top, such as 100, may be chance."""
LARGEST_KEPT = 3
"""Distinct values: enough to tell an output of two values, and to rule out that chance."""
REPLICATIONS_TO_SEE_NOISE = 20
"""Fewer cannot show whether noise fills the steps, so it is assumed not to."""
COMMONEST_SHARE = 0.8
"""Of a point's runs. If more have one value, its noise is under two fifths of a step."""
NEIGHBOURED_SHARE = 0.6
"""Of the runs. In noise that fills the steps, most are one step from another run at their point."""
RUNS_BESIDE_A_HOLE = 6
"""A step with no run, between two with so many, is a hole in the noise and not chance."""
STEPS_OF_A_SMALL_COUNT = 5
"""The range of its means. Over a wider one, allowing for rounding hides little even in a count."""
MOST_ROUNDED_TERMS = 4
"""A total of items that are each rounded has gaps of up to a step for each."""
SPREAD_FOR_TERMS = 0.005
"""Of the means' range: the most that is given up to allow for that. Half the default tolerance."""


def single_precision_step(values: Floats) -> float:
    """The step between 32-bit floats of their size, if they seem to be such; otherwise 0."""
    with np.errstate(over="ignore"):
        if (values != values.astype(np.float32)).any():
            return 0.0
    return float(np.spacing(np.abs(values).max().astype(np.float32)))


@dataclass(frozen=True)
class Grain:
    """The coarsest rounding, to decimals or to significant digits, that fits all values so far."""

    origin: float = 0.0
    """The value that stands for the model's own 0. A limit's output has its bound taken off."""
    place: float = np.inf
    """Every value is a multiple of this power of ten. 0 if of none; infinite before any value."""
    digits: int = 1
    """No value has more significant digits. 0 if some have more than rounding would leave."""
    largest: tuple[float, ...] = ()
    """The few distinct values that are furthest from the model's 0, measured from it."""
    signs: frozenset[float] = frozenset()
    divisor: Divisor = field(default_factory=Divisor)

    @property
    def is_continuous(self) -> bool:
        """No further value can change that."""
        may_be_rounded = self.place or self.digits or self.divisor.size
        return not may_be_rounded and len(self.largest) == LARGEST_KEPT

    def including(self, *tables: Floats) -> "Grain":
        """The values in a row of a table share a replication."""
        filled = [np.atleast_2d(table) for table in tables if table.size]
        if self.is_continuous or not filled:
            return self
        values = np.concatenate([table.ravel() for table in filled])
        error = 2 * single_precision_step(values) + FLOAT_ERROR * float(np.abs(values).max())
        own = np.unique(values) - self.origin
        pooled = np.union1d(own, self.largest)
        largest = pooled[np.abs(pooled).argsort()[-LARGEST_KEPT:]]
        size, own = abs(largest[-1]), own[own != 0]
        place, digits = self.place, self.digits
        if own.size:
            place, decades = min(place, float(_decade(size))), _decade(own)
            while place and not _fits(own, place, size + abs(self.origin)):
                place = float(_decade(place / 2)) if place > size / 10**MOST_DIGITS else 0.0
            sizes = np.abs(own) + abs(self.origin)
            while digits and not _fits(own, decades / 10 ** (digits - 1), sizes):
                digits = digits + 1 if digits < MOST_DIGITS else 0
        signs = self.signs | set(np.sign(pooled).tolist())
        divisor = self.divisor.including(filled, error)
        return Grain(self.origin, place, digits, tuple(largest.tolist()), signs, divisor)

    @property
    def finest(self) -> float:
        """The power of ten is exact, so it stands if the divisor is the same but for error."""
        place = self.place if self.place < np.inf else 0.0
        return self.divisor.step if self.divisor.step > 1.01 * place else place

    def steps(self, values: Floats) -> Floats:
        """The size of the last digit of each."""
        finest = np.full(values.shape, self.finest)
        if not (self.digits and self.largest):
            return finest
        shift = 10.0 ** (1 - self.digits)
        is_at_top = _decade(self.largest[0]) * shift > 2 * self.finest
        if self.digits < SURE_DIGITS and not is_at_top:
            return finest
        return np.maximum(finest, _decade(values - self.origin) * shift)

    def step(self, values: Floats) -> float:
        """The mean size of the last digit, at the point (column) where that is largest."""
        return float(self.steps(np.atleast_2d(values)).mean(axis=0).max())

    @property
    def least_jump(self) -> float:
        """If a run comes out otherwise at all, it does so by this much."""
        return float(np.ptp(self.largest)) if len(self.largest) == 2 else self.finest

    def share_in_mean(self, values: Floats) -> float:
        """In steps: the largest gap that rounding could leave among the means of these columns.

        Several where they are tiny. Noise in one rounded item would not smooth the others.
        """
        step, spread = self.step(values), float(np.ptp(values.mean(axis=0)))
        if 0 < step < SPREAD_FOR_TERMS * spread:
            return min(SPREAD_FOR_TERMS * spread / step, MOST_ROUNDED_TERMS)
        return self._share_of_one_step(values) if step else 0.0

    def _share_of_one_step(self, values: Floats) -> float:
        """What noise leaves of a single rounding.

        Noise that fills the steps averages rounding out, but for a part that is at most an eighth
        of its commonest value's share at each point, if it has one peak. An output with such noise
        that stops at 0 and moves by a few steps is a count, and one with two values is an
        indicator: neither is rounded.
        """
        if self._is_indicator():
            return 0.0
        if len(values) < REPLICATIONS_TO_SEE_NOISE or not (steps := self.steps(values)).all():
            return 1.0
        if self.divisor.step and not divides(self.finest, values - values[0]):
            return 1.0  # Noise that is added after the rounding smooths nothing.
        levels = ((values - self.origin) / np.median(steps, axis=0)).round()
        stops_at_zero = 0 in self.signs and len(self.signs) == 2
        tallies = [np.unique(column, return_counts=True) for column in levels.T]
        peaks = [
            runs.max() / len(values)
            for level, runs in tallies
            if not (stops_at_zero and level[runs.argmax()] == 0)
        ]
        peak = max(peaks, default=0.0)
        # Noise in whole steps that all points share moves a staircase without smoothing it.
        is_shift = not np.ptp(levels - levels[:, :1], axis=0).any()
        if peak > COMMONEST_SHARE or is_shift or not _fills_steps(tallies):
            return 1.0
        is_count = stops_at_zero and np.ptp(levels.mean(axis=0)) <= STEPS_OF_A_SMALL_COUNT
        return 0.0 if is_count else float(peak / 4)

    def _is_indicator(self) -> bool:
        """Two values, unless they are neighbours such as 0.90 and 0.91, which rounding can make."""
        if len(self.largest) != 2:
            return False
        values = np.array(self.largest)
        return 0 in self.signs or bool(np.ptp(values) > 1.5 * self.step(values + self.origin))


def _decade(values: Floats | float) -> Floats:
    """The power of ten of the first digit; 0 for 0."""
    with np.errstate(divide="ignore"):
        return 10.0 ** np.floor(np.log10(np.abs(values) * (1 + FLOAT_ERROR)))


def _fits(values: Floats, steps: Floats | float, sizes: Floats | float) -> bool:
    return bool((np.abs(values - (values / steps).round() * steps) <= FLOAT_ERROR * sizes).all())


def _fills_steps(tallies: list[tuple[Floats, np.ndarray]]) -> bool:
    """A few outcomes far apart, as of a small demand, are noise that averages nothing out."""
    neighboured = total = 0
    for levels, runs in tallies:
        is_next = np.diff(levels) <= 1
        below, above = np.maximum.accumulate(runs), np.maximum.accumulate(runs[::-1])[::-1]
        if (np.minimum(below[:-1], above[1:])[~is_next] >= RUNS_BESIDE_A_HOLE).any():
            return False
        neighboured += runs[np.r_[is_next, False] | np.r_[False, is_next]].sum()
        total += runs.sum() * (len(runs) > 1)
    return bool(neighboured >= NEIGHBOURED_SHARE * total)
