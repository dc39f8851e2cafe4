"""The one place where a sample becomes a mean, a standard error and an interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from problems.arrays import Floats

RISK = 0.025
"""On each side of a 95% interval."""


def standard_error(values: Floats, axis: int = 0) -> Floats:
    """Of the mean along an axis. It is exactly 0 where all the values are the same."""
    count = values.shape[axis]
    apart = values - values.take([0], axis)
    return apart.std(axis=axis, ddof=int(count > 1)) / np.sqrt(count)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The mean of independent replications. For a paired comparison, give their differences."""

    values: Floats

    @property
    def count(self) -> int:
        return len(self.values)

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean())

    @cached_property
    def error(self) -> float:
        return float(standard_error(self.values))

    def interval(self, risk: float = RISK) -> tuple[float, float]:
        """The true mean lies beyond each end with this risk."""
        below, above = self.margins(risk)
        return self.mean - below, self.mean + above

    def margins(self, risk: float = RISK) -> tuple[float, float]:
        """How far the ends of `interval` are below and above the mean."""
        if not self.error:
            return 0.0, 0.0
        student = float(-special.stdtrit(self.count - 1, risk))
        standard = (self.values - self.mean) / (self.error * np.sqrt(self.count))
        skew = float((standard**3).mean() / np.sqrt(self.count))
        return _skewed(student, skew) * self.error, _skewed(student, -skew) * self.error


def _skewed(student: float, skew: float) -> float:
    """Student's quantile, raised where skewness makes it too small, by inverting Hall's (1992)
    transformation  t + s t² / 3 + s² t³ / 27 + s / 6,  s = skewness / √n."""
    # A sample understates the skewness, most of all when it lacks the tail that misleads.
    inverses = (3 / s * (np.cbrt(1 + s * (student - s / 6)) - 1) for s in (skew, 1.5 * skew))
    return student if skew > -1e-6 else float(max(student, *inverses))
