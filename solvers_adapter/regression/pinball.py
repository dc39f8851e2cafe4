"""The loss of quantile regression, in the form that the interior-point method needs.

Each observation's error is y − g = over − under, and costs level × over + (1 − level) × under.
Those two are more slacks, all the overs first. Their two multipliers add up to its weight.
"""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats, Ints, totals


@dataclass(frozen=True, eq=False)
class Pinball:
    level: float
    point: Ints
    """For each observation, the number of its point. Every point has at least one."""
    y: Floats
    weights: Floats

    def __call__(self, values: Floats) -> float:
        errors = self.y - values[self.point]
        return float(self.weights @ (errors * (self.level - (errors < 0))))

    def best_shift(self, values: Floats) -> float:
        """The constant that it is best to add to these values."""
        errors = self.y - values[self.point]
        return float(np.quantile(errors, self.level, weights=self.weights, method="inverted_cdf"))

    def centred(self, values: Floats, products: float) -> tuple[Floats, Floats]:
        """Slacks and multipliers that fit these values, with these products."""
        errors, each = self.y - values[self.point], products / self.weights
        smaller = each + 2 * each**2 / (np.hypot(errors, 2 * each) + np.abs(errors))
        slacks = smaller + np.maximum([errors, -errors], 0)
        return slacks.ravel(), (each * self.weights / slacks).ravel()

    def slope(self, multipliers: Floats) -> Floats:
        """Of the loss, in each point's value."""
        return totals(self.point, multipliers[: len(self.y)] - self.level * self.weights)

    def curvature(self, slacks: Floats, multipliers: Floats) -> Floats:
        return totals(self.point, _stiffness(slacks, multipliers))

    def push(self, slacks: Floats, multipliers: Floats, change: Floats) -> Floats:
        """What changing each slack × multiplier adds to the `slope`, at fixed values."""
        drift = np.subtract(*np.split(change / multipliers, 2))
        return totals(self.point, _stiffness(slacks, multipliers) * drift)

    def step(self, slacks: Floats, multipliers: Floats, change: Floats, values: Floats) -> Floats:
        """Of the multipliers, for this step in the values."""
        drift = np.subtract(*np.split(change / multipliers, 2))
        first = _stiffness(slacks, multipliers) * (values[self.point] + drift)
        return np.r_[first, -first]


def _stiffness(slacks: Floats, multipliers: Floats) -> Floats:
    return 1 / np.add(*np.split(slacks / multipliers, 2))
