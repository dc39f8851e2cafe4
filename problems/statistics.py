"""The one place where a sample becomes a mean, a standard error and an interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from problems.arrays import Floats

RISK = 0.025
"""On each side of a 95% interval."""
FEWEST_TO_SHOW_A_TAIL = 50
"""With fewer replications a long-tailed sample often looks tame, and its interval then misses."""
MOST_SKEW = 0.3
"""Skewness / √n. Beyond this a few replications carry the mean, and no correction is sure."""


def standard_error(values: Floats, axis: int = 0) -> Floats:
    """Of the mean along an axis. It is exactly 0 where all the values are the same."""
    count = values.shape[axis]
    varies = (values != values.take([0], axis)).any(axis=axis)
    return varies * values.std(axis=axis, ddof=int(count > 1)) / np.sqrt(count)


def student_quantile(count: int, risk: float) -> float:
    """The standard errors by which a mean of so many normal values errs upwards with this risk."""
    return float(-special.stdtrit(count - 1, risk))


def chance_interval(events: int, count: int, risk: float = RISK) -> tuple[float, float]:
    """Clopper and Pearson's, which is exact: each end errs with at most this risk."""
    low = special.betaincinv(events, count - events + 1, risk) if events else 0.0
    high = special.betaincinv(events + 1, count - events, 1 - risk) if events < count else 1.0
    return float(low), float(high)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The mean of independent replications. For a paired comparison, give their differences.

    A sample of two values gets an exact binomial interval. Any other gets Student's, made longer on
    the side of a long tail. A constant sample has a width only through `unseen`.
    """

    values: Floats
    unseen: tuple[float, float] = (0.0, 0.0)
    """How far an event that these replications missed could lower one of them, and raise one."""

    @property
    def count(self) -> int:
        return len(self.values)

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean() if self.error else self.values[0])

    @cached_property
    def error(self) -> float:
        return float(standard_error(self.values))

    @cached_property
    def events(self) -> int | None:
        """If it has just two values, and they recur: how many replications have the higher."""
        low, high = (int((self.values == end).sum()) for end in self._ends)
        return high if self.error and low + high == self.count > 2 else None

    @property
    def is_rough(self) -> bool:
        """Whether the interval may well miss more often than it says."""
        if self.events is not None or not self.error:
            return False
        return self.count < FEWEST_TO_SHOW_A_TAIL or self.has_long_tail or any(self.unseen)

    @property
    def has_long_tail(self) -> bool:
        return bool(self.error) and abs(self._skew) > MOST_SKEW

    def interval(self, risk: float = RISK) -> tuple[float, float]:
        """The true mean lies beyond each end with this risk."""
        below, above = self.margins(risk)
        return self.mean - below, self.mean + above

    def margins(self, risk: float = RISK) -> tuple[float, float]:
        """How far the ends of `interval` are below and above the mean."""
        below, above = self._own_margins(risk)
        unseen_rate = chance_interval(0, self.count, risk)[1]
        return below + unseen_rate * self.unseen[0], above + unseen_rate * self.unseen[1]

    def _own_margins(self, risk: float) -> tuple[float, float]:
        if not self.error:
            return 0.0, 0.0
        if self.events is not None:
            share, step = self.events / self.count, self._ends[1] - self._ends[0]
            low, high = chance_interval(self.events, self.count, risk)
            return step * (share - low), step * (high - share)
        student = student_quantile(self.count, risk)
        return _skewed(student, self._skew) * self.error, _skewed(student, -self._skew) * self.error

    @property
    def _ends(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    @cached_property
    def _skew(self) -> float:
        standard = (self.values - self.mean) / (self.error * np.sqrt(self.count))
        return float((standard**3).mean() / np.sqrt(self.count))


def _skewed(student: float, skew: float) -> float:
    """Student's quantile, raised where skewness makes it too small, by inverting Hall's (1992)
    transformation  t + s t² / 3 + s² t³ / 27 + s / 6,  s = skewness / √n."""
    # A sample understates the skewness, most of all when it lacks the tail that misleads.
    inverses = (3 / s * (np.cbrt(1 + s * (student - s / 6)) - 1) for s in (skew, 1.5 * skew))
    return student if skew > -1e-6 else float(max(student, *inverses))
