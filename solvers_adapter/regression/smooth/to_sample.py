"""The smooth fit to plain data: for their mean or a quantile, with any rules on the slopes."""

from dataclasses import replace

import numpy as np

from problems.arrays import Flags, Floats
from solvers_adapter.regression.pinball import Pinball
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.regression.smooth import fitting
from solvers_adapter.regression.smooth.function import Bends, Smooth
from solvers_adapter.regression.smooth.loss import Gradients, Loss
from solvers_adapter.regression.smooth.soft_planes import PlaneFitter, tangents

HELD_OUT = 4
"""One point in so many."""
FEWEST_TO_HOLD_OUT, MOST_TO_CHOOSE = 16, 40_000
STEPS_TO_CHOOSE, STEPS_TO_REFIT = 400, 40
REWEIGHTINGS, STEPS_PER_REWEIGHTING = 30, 4
ROUNDED_CORNER = 0.05
"""Of the mean absolute error: the width over which the pinball loss's corner is rounded."""


def fit_smooth(sample: Sample, rules: SlopeRules) -> Smooth:
    level = sample.y.mean()  # Taken out, since the planes are fitted in single precision.
    own = sample.pinball and replace(sample.pinball, y=sample.pinball.y - level)
    sample = replace(sample, y=sample.y - level, pinball=own)
    choice = _choose(sample, rules)
    choice = _refitted(sample, rules, choice, STEPS_TO_REFIT)
    if own is not None:
        # Once near the quantile, the form is chosen again: its shape may differ from the mean's.
        for again in (True, False):
            for _ in range(REWEIGHTINGS // 2):
                squares = _as_squares(sample.x, own, choice.function)
                choice = _refitted(squares, rules, choice, STEPS_PER_REWEIGHTING, quantile=True)
            if again:
                choice = _choose(_linearised(sample.x, own, choice.function), rules)
        level += own.best_shift(choice.function(sample.x))
    return choice.function.raised(level)


def _choose(sample: Sample, rules: SlopeRules) -> fitting.Choice:
    kept = np.random.default_rng(0).permutation(len(sample.y))[:MOST_TO_CHOOSE]
    part, held = Sample(sample.x[kept], sample.y[kept], sample.weights[kept]), kept < 0
    held[::HELD_OUT] = len(kept) >= FEWEST_TO_HOLD_OUT
    training = _loss(part, rules, ~held)
    held_out = _loss(part, replace(rules, penalty=0.0), held if held.any() else ~held)
    choice = fitting.choose_splines(part.x, training, held_out, can_grow=bool(held.any()))
    if rules.is_bounded:
        return _bounded(part.x, training, rules, choice, held_out)
    if not held.any():
        return choice
    return fitting.with_planes(part.x, training, held_out, choice, STEPS_TO_CHOOSE)


def _refitted(
    sample: Sample, rules: SlopeRules, choice: fitting.Choice, steps: int, *, quantile: bool = False
) -> fitting.Choice:
    if quantile:  # The squares stand for twice the pinball loss, in their own total weight.
        rules = replace(rules, penalty=2 * rules.penalty / sample.weights.sum())
    x, loss = sample.x, _loss(sample, rules, np.ones(len(sample.y), dtype=bool))
    if not rules.is_bounded:
        return replace(choice, function=fitting.refitted(x, loss, choice, steps))
    fitter = PlaneFitter(x, loss, _spread(x, choice.function), None, rules)
    return replace(
        choice, function=replace(choice.function, soft=fitter.fit(choice.function.soft, steps))
    )


def _bounded(
    x: Floats, training: Loss, rules: SlopeRules, rough: fitting.Choice, held_out: Loss
) -> fitting.Choice:
    """Soft planes alone: their gradient is an average of their slopes, so it keeps their bounds."""
    spread, dim = _spread(x, rough.function), x.shape[1]
    start = tangents(
        rough.function, x, min(len(x), max(2 * fitting.plane_count(x), 2)), 1.0, spread
    )
    soft = PlaneFitter(x, training, spread, None, rules).fit(start, STEPS_TO_CHOOSE, held_out)
    none = Bends(np.empty((0, dim)), np.empty(0), np.empty(0))
    function = Smooth(rough.function.centre, 0.0, np.zeros(dim), none, np.empty(0), soft)
    return replace(rough, function=function)


def _spread(x: Floats, function: Smooth) -> float:
    return fitting.spread_of(function, x) or 1.0


def _loss(sample: Sample, rules: SlopeRules, rows: Flags) -> Loss:
    loss = Loss.weighted(sample.y, sample.weights).of_rows(rows)
    if not rules.penalty:
        return loss
    weights = np.full(len(rows), rules.penalty * sample.weights[rows].sum() / len(rows))
    variances = sample.x.var(axis=0) * (np.ptp(sample.x, axis=0) > 0)  # Not its rounding error.
    return replace(loss, gradients=Gradients(0 * sample.x, weights, variances))


def _as_squares(x: Floats, pinball: Pinball, function: Smooth) -> Sample:
    """A least-squares problem that lies above the pinball loss, and touches it at `function`
    (Hunter and Lange, 2000)."""
    sizes = np.abs(pinball.y - function(x)[pinball.point])
    sizes += ROUNDED_CORNER * np.average(sizes, weights=pinball.weights) + 1e-100
    weights = pinball.weights / pinball.weights.sum() / sizes / 2
    return _pooled(x, pinball, pinball.y + (2 * pinball.level - 1) * sizes, weights)


def _linearised(x: Floats, pinball: Pinball, function: Smooth) -> Sample:
    """Observations whose mean is about the quantile: `function`, moved by each one's influence."""
    heights, level = function(x)[pinball.point], pinball.level
    errors, band = pinball.y - heights, min(level, 1 - level) / 2
    ends = np.quantile(
        errors, [level - band, level + band], weights=pinball.weights, method="inverted_cdf"
    )
    influence = (level - (errors < 0)) * np.ptp(ends) / (2 * band)
    return _pooled(x, pinball, heights + influence, pinball.weights)


def _pooled(x: Floats, pinball: Pinball, y: Floats, weights: Floats) -> Sample:
    totals = np.bincount(pinball.point, weights).astype(float)
    return Sample(x, np.bincount(pinball.point, weights * y) / totals, totals)
