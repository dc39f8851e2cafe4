"""How much each run should count, given that the runs of one replication share their noise.

Each run is compared with the nearest earlier one of its replication (Vecchia, 1988). The part of
its noise that the other predicts is taken out, and what is left is weighted by its precision.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from problems.arrays import Flags, Floats, Ints
from solvers_adapter.models.data import FitData
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.loss import Gradients, Loss

BINS, RUNS_PER_BIN = 5, 150
"""Classes with a variance of their own. So many runs give each to about a tenth."""
LEAST_VARIANCE = 0.03
"""Of the mean. Weights beyond this would give up the rest of the region for its quietest part."""
RANGE = 1e-7
"""Of the largest variance. Where CRN cancels all noise, rounding would otherwise lose the level."""
UNPAIRED = 1e-4
"""The first weight of a run that has no neighbour: just enough to fix the level."""
LEAST_ALIKE = 0.01
"""The correlation that runs at one point are always given, so that no point outweighs the rest."""
EXACT_SLOPE, EXACT_VALUE = 1e-12, 1e-18
"""Of the mean square: the variance that is left to what a fit meets exactly."""
TINY = 1e-100
"""It only keeps 0 from being divided by 0, and is far below a variance in any units."""


@dataclass(frozen=True, eq=False)
class Weighting:
    runs: FitData
    output: int
    shared: Floats
    """For each run, how much of its neighbour's error is expected in its own."""
    precision: Floats
    gradient_precision: tuple[Floats, Floats] | None = None
    """A factor for each run, and one for each variable."""

    @classmethod
    def first_guess(cls, runs: FitData, output: int) -> "Weighting":
        """Differences within replications; these are safe however large the shared noise is."""
        paired = runs.distance > 0
        precision = np.where(paired, 1.0, UNPAIRED) / np.sqrt(np.bincount(runs.point)[runs.point])
        return cls(runs, output, 1.0 * paired, precision)

    @classmethod
    def learnt(cls, runs: FitData, output: int, fit: Smooth) -> "Weighting":
        """From a fit's errors. They include its own misfit, so it is not trusted beyond that."""
        heights = fit(runs.points)[runs.point]
        errors, paired = runs.outputs[:, output] - heights, runs.distance > 0
        by_distance, by_height = np.zeros(len(errors), dtype=np.int64), _bins(heights)
        by_distance[paired] = 1 + _bins(runs.distance[paired])
        theirs = errors[runs.neighbour] * paired
        shared = (_means(errors * theirs, by_distance) / _positive(theirs**2, by_distance)).clip(
            0, 1
        )
        left = errors - shared * theirs
        variance = _positive(left**2, by_distance)
        if paired.any():
            variance[paired] = _evened(variance[paired])
        variance = variance.clip(RANGE * variance.max())
        variance *= _evened(_positive(left**2 / variance, by_height))
        crowding = _crowding(runs, shared) * _repetition(runs, left / np.sqrt(variance))
        precision = 1 / variance / crowding
        if output or not runs.has_true_gradients:
            return cls(runs, output, shared, precision)
        known = runs.has_gradient
        squares = (runs.gradients - fit.subgradient(runs.points)[runs.point])[known] ** 2
        # Slopes in different variables can be compared only over the variables' own ranges.
        widths = np.ptp(runs.points, axis=0)
        least = EXACT_SLOPE * ((runs.gradients[known] * widths) ** 2).mean() + TINY
        by_variable = squares.mean(axis=0) + least / np.where(widths > 0, widths, 1) ** 2
        by_run = np.zeros(len(known))
        by_run[known] = 1 / _evened(
            _positive((squares / by_variable).mean(axis=1), by_height[known])
        )
        # One replication's gradients are much alike, so together they count as about one.
        by_run /= np.bincount(runs.replication)[runs.replication]
        return cls(runs, output, shared, precision, (by_run, 1 / by_variable))

    def loss(self, chosen: Flags | None = None) -> Loss:
        """Of the `chosen` runs, which are whole replications; by default of all."""
        runs, values = self.runs, self.runs.outputs[:, self.output]
        own = np.arange(len(values)) if chosen is None else np.flatnonzero(chosen)
        other, root, shared = runs.neighbour[own], np.sqrt(self.precision[own]), self.shared[own]
        places = np.tile(np.arange(len(own)), 2), runs.point[np.r_[own, other]]
        contrasts = sparse.csr_array(
            (np.r_[root, -root * shared], places), (len(own), len(runs.points))
        )
        return Loss(contrasts, root * (values[own] - shared * values[other]), self._gradients(own))

    def _gradients(self, own: Ints) -> Gradients | None:
        if self.gradient_precision is None:
            return None
        runs, (by_run, by_variable) = self.runs, self.gradient_precision
        to_points = sparse.csr_array(
            (by_run[own], (runs.point[own], own)), (len(runs.points), len(by_run))
        )
        weights = to_points.sum(axis=1)
        totals = to_points @ np.nan_to_num(runs.gradients, posinf=0, neginf=0)
        return Gradients(totals / np.where(weights > 0, weights, 1)[:, None], weights, by_variable)


def _crowding(runs: FitData, shared: Floats) -> Floats:
    """Under CRN a replication is one sample path, and many points on it say little more of the
    mean than a few do."""
    size = np.bincount(runs.replication)[runs.replication]
    return 1 + shared * np.maximum(0, size / (runs.units.shape[1] + 4) - 1)


def _repetition(runs: FitData, errors: Floats) -> Floats:
    """The runs at one point share the fit's own error there: Kish's design effect."""
    counts = np.bincount(runs.point)
    products = np.bincount(runs.point, errors) ** 2 - np.bincount(runs.point, errors**2)
    repeated = counts > 1
    if not repeated.any():
        return np.ones(len(errors))
    alike = np.mean(products[repeated] / (counts * (counts - 1))[repeated])
    return 1 + np.clip(alike, LEAST_ALIKE, 1) * (counts[runs.point] - 1)


def _bins(values: Floats) -> Ints:
    """Classes of about equal size, from the lowest values up."""
    count = int(np.clip(len(values) // RUNS_PER_BIN, 1, BINS))
    edges = np.quantile(values, np.arange(1, count) / count) if len(values) else values
    return np.searchsorted(edges, values)


def _means(values: Floats, bins: Ints) -> Floats:
    """The mean of each value's class."""
    return np.bincount(bins, values)[bins] / np.bincount(bins)[bins]


def _evened(variances: Floats) -> Floats:
    return variances.clip(LEAST_VARIANCE * variances.mean())


def _positive(squares: Floats, bins: Ints) -> Floats:
    return np.maximum(_means(squares, bins), EXACT_VALUE * squares.mean() + TINY)
