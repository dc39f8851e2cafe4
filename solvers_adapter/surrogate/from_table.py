"""A surrogate for means that are given, with no runs to spare for testing it."""

from collections.abc import Callable
from typing import cast

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.statistics import standard_error
from problems.subject import Subject
from solvers_adapter.models.held_up import HeldUp
from solvers_adapter.models.validation import (
    fit_with_best_penalty,
    left_out_predictions,
)
from solvers_adapter.regression.least_squares import excess_over_limit, fit_planes
from solvers_adapter.regression.planes import Convex, Planes
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.to_sample import fit_smooth
from solvers_adapter.surrogate.accuracy import Accuracy
from solvers_adapter.surrogate.choosing import Method
from solvers_adapter.surrogate.surface import Observed, Surrogate

FOLDS = 8
FEWEST_POINTS_TO_VALIDATE = 5
MOST_POINTS_FOR_ALL_FOLDS = 600
"""Beyond this, each fit takes seconds: one fold tests it, and no penalty is tried."""
FEWEST_POINTS_FOR_SMOOTH = 20
LEAST_GAIN = 0.002
"""In R², for the smooth fit to be preferred."""
MOST_POINTS_KEPT = 2000

Fit = Callable[[Sample], Convex]


def fit_to_means(sample: Sample, subject: Subject, method: Method = "auto") -> Surrogate:
    """`sample` is signed so that lower is better. The accuracy is from cross-validation."""
    count, dim = sample.x.shape
    if count < 2:
        raise InputError("all its rows are at one point; a fit needs at least two")
    if excess_over_limit(sample.x):
        method = "smooth"
    elif method == "auto" and count < FEWEST_POINTS_FOR_SMOOTH:
        method = "lim"
    folds = np.random.default_rng(0).permutation(count) % FOLDS
    folds = np.where((count <= MOST_POINTS_FOR_ALL_FOLDS) | (folds == 0), folds, -1)
    can_test = count >= FEWEST_POINTS_TO_VALIDATE and bool(np.ptp(sample.y))
    fits, predictions, planes, penalty = dict[str, Fit](), {}, None, 0.0
    if method != "smooth":
        planes, penalty = fit_with_best_penalty(sample, count <= MOST_POINTS_FOR_ALL_FOLDS)
        rules = SlopeRules.of(dim, penalty=penalty)
        fits["lim"] = lambda rest: HeldUp.of(fit_planes(rest, rules), subject.region)
    if method != "lim":
        fits["smooth"] = lambda rest: fit_smooth(rest, SlopeRules.of(dim))
    for name, fit in fits.items():
        predictions[name] = left_out_predictions(sample, folds if can_test else 0 * folds - 1, fit)
    if method == "auto":
        method = "smooth" if can_test and _is_smooth_better(sample.y, **predictions) else "lim"
    predicted, sign = predictions[method], -1.0 if subject.maximize else 1.0
    tested = np.isfinite(predicted)
    pair = sign * sample.y[tested], sign * predicted[tested]
    accuracy = _accuracy(sample.y, predicted) if can_test else None
    if planes is not None and method == "lim":
        return Surrogate(planes, subject, Observed(sign * sample.y, *pair), accuracy, penalty)
    smooth, shown = fits["smooth"](sample), slice(None, None, 1 + count // MOST_POINTS_KEPT)
    planes, observed = (
        Planes.touching(smooth, sample.x[shown]),
        Observed(sign * sample.y[shown], *pair),
    )
    return Surrogate(
        planes, subject, observed, accuracy, smooth=cast(Smooth, smooth)
    ).with_its_optimum()


def _is_smooth_better(y: Floats, lim: Floats, smooth: Floats) -> bool:
    """Clearly: Lim's optimum is a point of the table, which is worth something."""
    gains = ((lim - y) ** 2 - (smooth - y) ** 2)[np.isfinite(lim)]
    return bool(gains.mean() > max(2 * standard_error(gains), LEAST_GAIN * y.var()))


def _accuracy(y: Floats, predicted: Floats) -> Accuracy:
    squares = ((predicted - y) ** 2)[np.isfinite(predicted)]
    rmse, r_squared = float(np.sqrt(squares.mean())), float(1 - squares.mean() / y.var())
    return Accuracy(len(squares), rmse, r_squared, sampling_error=0.0, cross_validated=True)
