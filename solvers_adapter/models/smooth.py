"""The smooth convex fit, to a whole table of runs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from problems.arrays import Floats, Ints
from problems.regions.region import Region
from problems.study import Runs
from solvers_adapter.models.base import Model
from solvers_adapter.models.data import FitData
from solvers_adapter.models.noise import Weighting
from solvers_adapter.regression.smooth import fitting
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.splines import Basis, Size, SplineSolver, turned_directions

FOLDS = 4
MOST_RUNS_TO_CHOOSE = 10_000
"""For speed. A third as many are enough if each has a gradient."""
REFIT_STEPS = 12
"""From the last fit, which is near already."""
RUNS_PER_VARIABLE_FOR_KNOTS = 40
"""With fewer points than this, the first fit is a plain quadratic."""


class SmoothModel(Model):
    """Its first fit is a quick one of splines. `choose` then finds the best form for it."""

    smooth: Smooth
    data: FitData

    def __init__(self, region: Region, output: int = 0) -> None:
        self.region, self.output = region, output
        self._choice: fitting.Choice | None = None

    def fit(self, runs: Runs) -> Self:
        self.data = data = FitData.of(runs, self.region)
        x = data.points
        if self._choice is None:
            loss = Weighting.first_guess(data, self.output).loss()
            size = Size(4, 1) if len(x) > RUNS_PER_VARIABLE_FOR_KNOTS * x.shape[1] else Size(1, 0)
            self.smooth = SplineSolver(
                Basis.of(x, turned_directions(x, loss), size), loss
            ).function()
            self._choice = fitting.Choice(size, self.smooth, np.inf)
        else:
            choice = replace(self._choice, function=self.smooth)
            self.smooth = fitting.refitted(x, self.weighting().loss(), choice, REFIT_STEPS)
        return self

    def __call__(self, points: Floats) -> Floats:
        return self.smooth(points)

    def subgradient(self, points: Floats) -> Floats:
        return self.smooth.subgradient(points)

    def weighting(self) -> Weighting:
        return Weighting.learnt(self.data, self.output, self.smooth)

    def choose(self, runs: Runs, *, tries_planes: bool = True) -> tuple[FitData, Loss, Loss]:
        """The form, by its error on held-out replications. So that a rival can be tried on them
        too, it returns the runs that it used, the loss that it trained on and the held-out one."""
        self.data = FitData.of(runs, self.region)
        data = self.data.thinned(MOST_RUNS_TO_CHOOSE // (1 + 2 * self.data.has_true_gradients))
        x, held = data.points, _folds(data) == 1
        parts = (~held, held) if len(np.unique(data.replication)) >= 2 * FOLDS else (None, None)
        losses = map(Weighting.learnt(data, self.output, self.smooth).loss, parts)
        splines = fitting.choose_splines(x, *losses)
        training, held_out = map(Weighting.learnt(data, self.output, splines.function).loss, parts)
        splines = fitting.rescored(splines, x, held_out)
        self._choice = (
            fitting.with_planes(x, training, held_out, splines) if tries_planes else splines
        )
        self.smooth = self._choice.function
        return data, training, held_out

    def sampling_share(self, points: Floats) -> float:
        """About how much of the fit's variance over these points is sampling error."""
        values = [(a(points), b(points)) for a, b in self._halves()]
        return float(
            np.mean([np.mean((a - b) ** 2) / ((a + b).var() or np.inf) for a, b in values])
        )

    def regret_share(self, points: Floats) -> float:
        """About how much sampling error costs at the optimum, as a share of the rise from there to
        the lower quartile of these points."""
        lower, upper, regrets = points.min(axis=0), points.max(axis=0), []
        for a, b in self._halves():
            optima = np.array([a.minimum(lower, upper), b.minimum(lower, upper)])
            regrets.append((np.ptp(a(optima)) + np.ptp(b(optima))) / 8)
        rise = np.quantile(self.smooth(points), 0.25) - self.smooth(optima).min()
        return float(np.mean(regrets) / rise) if rise > 0 else 0.0

    def _halves(self) -> Iterator[tuple[Smooth, Smooth]]:
        """Splines fitted to two halves of the runs differ by four times the whole's variance."""
        x, size = self.data.points, self._choice.size if self._choice else Size(1, 0)
        weighting, folds = self.weighting(), _folds(self.data)
        basis = Basis.of(x, turned_directions(x, weighting.loss()), size)
        for other in range(1, FOLDS):
            half = np.isin(folds, (0, other))
            a, b = (SplineSolver(basis, weighting.loss(rows)) for rows in (half, ~half))
            yield a.function(), b.function()


def _folds(runs: FitData) -> Ints:
    """Whole replications, dealt out by size so that each fold gets large and small ones."""
    sizes = np.bincount(runs.replication)
    ranks = np.lexsort((np.random.default_rng(0).random(len(sizes)), -sizes)).argsort()
    return ranks[runs.replication] % FOLDS
