"""A surrogate for means that are given, with no runs to spare for testing it."""

from dataclasses import replace

import numpy as np

from problems.errors import InputError
from problems.subject import Subject
from solvers_adapter.regression.least_squares import fit_planes
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.surrogate.accuracy import Accuracy
from solvers_adapter.surrogate.surface import Observed, Surrogate
from solvers_adapter.surrogate.validation import (
    Predictor,
    fit_with_best_penalty,
    left_out_predictions,
)

FOLDS = 8
FEWEST_POINTS_TO_VALIDATE = 5
MOST_POINTS_FOR_ALL_FOLDS = 600
"""Beyond this, each fit takes seconds: one fold tests it, and no penalty is tried."""


def fit_to_means(sample: Sample, subject: Subject) -> Surrogate:
    """`sample` is signed so that lower is better. The accuracy is from cross-validation."""
    count, dim = sample.x.shape
    if count < 2:
        raise InputError("all its rows are at one point; a fit needs at least two")
    small = count <= MOST_POINTS_FOR_ALL_FOLDS
    planes, penalty = (
        fit_with_best_penalty(sample) if small else (fit_planes(sample, SlopeRules.of(dim)), 0.0)
    )

    def fit(rest: Sample) -> Predictor:
        fitted = fit_planes(rest, SlopeRules.of(dim, penalty=penalty))
        return Surrogate(fitted, replace(subject, maximize=False), Observed(rest.y)).predict

    sign, predicted, accuracy = -1.0 if subject.maximize else 1.0, np.full(count, np.nan), None
    if count >= FEWEST_POINTS_TO_VALIDATE and np.ptp(sample.y):
        folds = np.random.default_rng(0).permutation(count) % FOLDS
        predicted = left_out_predictions(sample, np.where(small | (folds == 0), folds, -1), fit)
        squared_error = np.nanmean((predicted - sample.y) ** 2)
        accuracy = Accuracy(
            int(np.isfinite(predicted).sum()),
            float(np.sqrt(squared_error)),
            float(1 - squared_error / sample.y.var()),
            sampling_error=0.0,
            cross_validated=True,
        )
    tested = np.isfinite(predicted)
    observed = Observed(sign * sample.y, sign * sample.y[tested], sign * predicted[tested])
    return Surrogate(planes, subject, observed, accuracy, penalty)
