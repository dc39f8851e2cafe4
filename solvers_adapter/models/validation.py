"""Cross-validation: each point predicted by a fit that left it out."""

from collections.abc import Callable

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import ConvergenceError
from solvers_adapter.regression.least_squares import fit_planes
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample, SlopeRules

PENALTIES = (0.0, 1e-4, 1e-3, 1e-2)
FOLDS = 4

Predictor = Callable[[Floats], Floats]


def left_out_predictions(sample: Sample, folds: Ints, fit: Callable[[Sample], Predictor]) -> Floats:
    """`folds` numbers each point's fold. Those in fold −1 are never left out, and get NaN."""
    predicted = np.full(len(folds), np.nan)
    for fold in np.unique(folds[folds >= 0]):
        rest = Sample(*(part[folds != fold] for part in (sample.x, sample.y, sample.weights)))
        predicted[folds == fold] = fit(rest)(sample.x[folds == fold])
    return predicted


def fit_with_best_penalty(sample: Sample, tries_penalties: bool = True) -> tuple[Planes, float]:
    """The fit and its penalty, which only helps where noise has made the data non-convex."""
    dim = sample.x.shape[1]
    try:
        planes = fit_planes(sample, SlopeRules.of(dim))
    except ConvergenceError:  # A penalty makes the problem better conditioned.
        return fit_planes(sample, SlopeRules.of(dim, penalty=PENALTIES[1])), PENALTIES[1]
    if (
        dim == 1
        or not tries_penalties
        or len(sample.y) < 10 * FOLDS
        or (planes.values - sample.y).std() < 0.005 * sample.y.std()
    ):
        return planes, 0.0
    penalty = min(PENALTIES, key=lambda value: _cross_validation_error(sample, value))
    return fit_planes(sample, SlopeRules.of(dim, penalty=penalty)) if penalty else planes, penalty


def _cross_validation_error(sample: Sample, penalty: float) -> float:
    rules, folds = (
        SlopeRules.of(sample.x.shape[1], penalty=penalty),
        np.arange(len(sample.y)) % FOLDS,
    )
    predicted = left_out_predictions(sample, folds, lambda rest: fit_planes(rest, rules))
    return float(((predicted - sample.y) ** 2).sum())
