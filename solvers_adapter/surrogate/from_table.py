"""A surrogate for means that are given, with no runs to spare for testing it."""

import numpy as np

from problems.errors import InputError
from problems.regions.region import Region
from solvers_adapter.regression.least_squares import fit_planes
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.surrogate.from_model import fit_with_best_penalty
from solvers_adapter.surrogate.surface import Accuracy, Observed, Surrogate

FOLDS = 8
FEWEST_POINTS_TO_VALIDATE = 5
MOST_POINTS_FOR_ALL_FOLDS = 600
"""Beyond this, each fit takes seconds: one fold tests it, and no penalty is tried."""


def fit_to_means(sample: Sample, region: Region, maximize: bool) -> Surrogate:
    """`sample` is signed so that lower is better. The accuracy is from cross-validation."""
    count, dim = sample.x.shape
    if count < 2:
        raise InputError("all its rows are at one point; a fit needs at least two")
    small = count <= MOST_POINTS_FOR_ALL_FOLDS
    planes, penalty = (
        fit_with_best_penalty(sample) if small else (fit_planes(sample, SlopeRules.of(dim)), 0.0)
    )
    surrogate = Surrogate(planes, region, maximize=maximize, penalty=penalty)
    sign, predicted = -1.0 if maximize else 1.0, np.full(count, np.nan)
    if count >= FEWEST_POINTS_TO_VALIDATE and np.ptp(sample.y):
        folds = np.random.default_rng(0).permutation(count) % FOLDS
        for fold in range(min(FOLDS, count) if small else 1):
            rest = Sample(*(part[folds != fold] for part in (sample.x, sample.y, sample.weights)))
            fitted = fit_planes(rest, SlopeRules.of(dim, penalty=penalty))
            without = Surrogate(fitted, region, maximize=False)
            predicted[folds == fold] = without.predict(sample.x[folds == fold])
        squared_error = np.nanmean((predicted - sample.y) ** 2)
        surrogate.accuracy = Accuracy(
            int(np.isfinite(predicted).sum()),
            float(np.sqrt(squared_error)),
            float(1 - squared_error / sample.y.var()),
            sampling_error=0.0,
            cross_validated=True,
        )
    tested = np.isfinite(predicted)
    surrogate._observed = Observed(
        sign * sample.y, sign * sample.y[tested], sign * predicted[tested]
    )
    return surrogate
