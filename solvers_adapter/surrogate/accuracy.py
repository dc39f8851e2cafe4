"""How near a surrogate is to the true mean, from fresh points on fresh replications.

Noise is taken out by multiplying errors from different replications, never by squaring one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from problems.arrays import Floats

LEAST_RELIABLE_R_SQUARED, LEAST_PLAUSIBLE_R_SQUARED = 0.9, 0.8
STANDARD_ERRORS = 2.5
"""An estimate this far above the second figure is seldom the luck of a fit that lies below it."""
LEAST_SPREAD = 0.1
"""Of the mean spread, when one group is left out. That group may have held nearly all of it."""


@dataclass(frozen=True)
class Accuracy:
    """How well a surrogate predicts the mean at random points that it was not fitted to."""

    points: int
    rmse: float
    r_squared: float
    sampling_error: float
    """Of one simulated mean. It is not part of `rmse`."""
    cross_validated: bool = False
    """Whether the points are a table's own, left out in turn. Their noise then stays in `rmse`,
    and `sampling_error` is 0."""
    r_squared_error: float = 0.0
    """Its standard error."""

    @property
    def is_reliable(self) -> bool:
        least = self.r_squared - STANDARD_ERRORS * self.r_squared_error
        return self.r_squared >= LEAST_RELIABLE_R_SQUARED and least >= LEAST_PLAUSIBLE_R_SQUARED


def measure_accuracy(values: Floats, predicted: Floats, level_doubt: float) -> Accuracy | None:
    """`values` is groups by replications by points: each group has points and replications of its
    own. One replication is taken to be free of noise. None if the mean shows no variation.

    Noise that all points share hides an error in the overall level from so few replications. So
    they only update `level_doubt`, the square of that error as far as the fitted runs can tell.
    """
    errors = values - predicted[:, None]
    within, variances = _variance_among_points(errors), _variance_among_points(values)
    levels, count = errors.mean(axis=(1, 2)), len(values)
    if not variances.mean() > 0:
        return None

    def squared_error(kept: np.ndarray) -> float:
        noise = levels[kept].var(ddof=1) / kept.sum()
        trust = 1 / (1 + noise / (level_doubt or np.inf))
        return float(within[kept].mean() + (trust * levels[kept].mean()) ** 2 + trust * noise)

    squares = np.array([squared_error(kept) for kept in ~np.eye(count, dtype=bool)])
    spreads = (variances.sum() - variances) / (count - 1)
    shares = squares / np.maximum(spreads, LEAST_SPREAD * variances.mean())
    doubt = float(np.sqrt(count - 1) * shares.std())  # The jackknife.
    share = _positive(squared_error(np.ones(count, dtype=bool)) / variances.mean(), doubt)
    noise = values.var(axis=1, ddof=1).mean() / values.shape[1] if values.shape[1] > 1 else 0.0
    rmse = float(np.sqrt(share * variances.mean()))
    return Accuracy(predicted.size, rmse, 1 - share, float(np.sqrt(noise)), r_squared_error=doubt)


def _variance_among_points(values: Floats) -> Floats:
    """Of the true means, in each group."""
    apart = values - values.mean(axis=2, keepdims=True)
    return _product(apart).sum(axis=1) / (values.shape[2] - 1)


def _product(values: Floats) -> Floats:
    """The mean product of two different entries along axis 1, which estimates the squared mean."""
    if (count := values.shape[1]) == 1:
        return values[:, 0] ** 2
    return values.mean(axis=1) ** 2 - values.var(axis=1, ddof=1) / count


def _positive(estimate: float, error: float) -> float:
    """The mean of a normal estimate, given that the truth is not below 0."""
    if not error > 0:
        return max(float(estimate), 0.0)
    lift = np.sqrt(2 / np.pi) / special.erfcx(-estimate / error / np.sqrt(2))
    return max(float(estimate + error * lift), 0.0)
