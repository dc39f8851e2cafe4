"""The probability of convexity for a given normal or t vector."""

import numpy as np
from numpy.typing import ArrayLike

from convexity_detector.bayes.belief import Belief, square_root
from convexity_detector.bayes.estimators import ESTIMATORS, Estimate, Estimator
from convexity_detector.cone import cone_for
from problems.arrays import Floats
from problems.validation import choose, finite_array, finite_number, point_matrix, whole_number

LARGE_DESIGN = 30_000
VACUOUS = (
    "no point lies in the hull of the others, so any values are convex on this design; "
    "put three points exactly on a line"
)


def probability_convex(
    points: ArrayLike,
    mean: ArrayLike,
    cov: ArrayLike,
    df: float | None = None,
    tolerance: float = 0.0,
    method: str = "conditional",
    draws: int = 1000,
    seed: int = 0,
) -> Estimate:
    """P(gap(f) ≤ tolerance), for values f at `points` that are N(mean, cov).

    With `df`, f is Student-t with scale matrix `cov`. gap(f) is the most that any value stands
    above the lower convex envelope of the others. `cov` may be singular.

    >>> estimate = probability_convex([0, 1, 2], [1, 0, 1], np.eye(3), draws=100_000)
    >>> round(estimate.value, 2)  # Φ(2 / √6)
    0.79
    """
    rows = point_matrix(points)
    size = whole_number("the number of points", len(rows), 1)
    df = None if df is None or df == np.inf else finite_number("df", df, positive=True)
    belief = Belief(finite_array("mean", mean, (size,)), square_root(cov, size), df)
    tolerance = finite_number("tolerance", tolerance)
    estimator = make_estimator(method, rows, draws, whole_number("seed", seed, 0))
    if estimator.cone.is_vacuous():
        return Estimate(1.0, 0.0, warning=VACUOUS)
    return estimator(belief, tolerance)


def make_estimator(name: str, points: Floats, draws: int, seed: int) -> Estimator:
    kind = choose("estimator", name, ESTIMATORS)
    return kind(cone_for(points), whole_number("draws", draws, 2), np.random.default_rng(seed))


def is_large(points: Floats) -> bool:
    """Whether an estimate takes seconds: it solves an LP for each inner point, for each draw."""
    cone = cone_for(points)
    inner = np.isfinite(cone.gaps(np.zeros((1, len(points))))).sum()
    return bool(inner * len(points) * (points.shape[1] + 1) > LARGE_DESIGN)
