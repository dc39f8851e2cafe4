"""Fits Lim's regression and the smooth one to the same runs, and keeps the better."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, totals
from solvers_adapter.models.data import FitData
from solvers_adapter.models.noise import Weighting
from solvers_adapter.models.validation import fit_with_best_penalty
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample
from solvers_adapter.regression.smooth import fitting
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.splines import Basis, Size, SplineSolver, turned_directions

Method = Literal["auto", "lim", "smooth"]
METHODS: dict[str, Method] = {"auto": "auto", "lim": "lim", "smooth": "smooth"}

MOST_NODES, RUNS_PER_NODE = 300, 8
MOST_VARIABLES_FOR_LIM = 3
"""In more, a few hundred planes sink too far between their points to compete."""
CLEARLY = 0.95
"""Of the smooth fit's held-out loss. In a near tie Lim's optimum is the noisier."""
FOLDS = 4
MOST_RUNS_TO_CHOOSE = 10_000
"""For speed. A third as many are enough if each has a gradient."""
REFIT_STEPS = 12


@dataclass(frozen=True, eq=False)
class Fit:
    planes: Planes
    """Lim's; or the smooth function's tangents, at the same few hundred points."""
    means: Floats
    """At those points, with the runs near each pooled."""
    smooth: Smooth | None
    penalty: float = 0.0


class Fitter:
    """Of one output. It starts with a quick fit of splines, and improves `smooth` step by step."""

    def __init__(self, runs: FitData, output: int) -> None:
        self.runs, self._output, x = runs, output, runs.points
        loss = Weighting.first_guess(runs, output).loss()
        size = Size(4, 1) if len(x) > 40 * x.shape[1] else Size(1, 0)
        solver = SplineSolver(Basis.of(x, turned_directions(x, loss), size), loss)
        self.smooth = solver.function()
        self._choice = fitting.Choice(size, self.smooth, np.inf)
        self._prefers_lim = False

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

    def choose(self, runs: FitData, *, tries_lim: bool, tries_planes: bool = True) -> None:
        """The form of the fit, by its error on held-out replications."""
        self.runs = runs
        runs = runs.thinned(MOST_RUNS_TO_CHOOSE // (1 + 2 * runs.has_true_gradients))
        x, held = runs.points, _folds(runs) == 1
        parts = (~held, held) if len(np.unique(runs.replication)) >= 2 * FOLDS else (None, None)
        losses = map(Weighting.learnt(runs, self._output, self.smooth).loss, parts)
        splines = fitting.choose_splines(x, *losses)
        training, held_out = map(Weighting.learnt(runs, self._output, splines.function).loss, parts)
        splines = fitting.rescored(splines, x, held_out)
        self._choice = (
            fitting.with_planes(x, training, held_out, splines) if tries_planes else splines
        )
        self.smooth = self._choice.function
        if tries_lim and runs.units.shape[1] <= MOST_VARIABLES_FOR_LIM:
            sample = self._pooled(runs, training, x[self.smooth(x).argmin()])
            lim = fit_with_best_penalty(sample, tries_penalties=False)[0]
            self._prefers_lim = held_out(lim(x)) < CLEARLY * held_out(self.smooth(x))

    def refit(self, runs: FitData) -> None:
        """The same form, to all these runs."""
        self.runs, loss = runs, Weighting.learnt(runs, self._output, self.smooth).loss()
        choice = replace(self._choice, function=self.smooth)
        self.smooth = fitting.refitted(runs.points, loss, choice, REFIT_STEPS)

    def result(self, method: Method, best: Floats) -> Fit:
        """`best` is to be among Lim's points."""
        loss = Weighting.learnt(self.runs, self._output, self.smooth).loss()
        sample = self._pooled(self.runs, loss, best)
        if method == "lim" or (method == "auto" and self._prefers_lim):
            planes, penalty = fit_with_best_penalty(sample)
            return Fit(planes, sample.y, None, penalty)
        return Fit(Planes.touching(self.smooth, sample.x), sample.y, self.smooth)

    def _halves(self) -> Iterator[tuple[Smooth, Smooth]]:
        """Splines fitted to two halves of the runs differ by four times the whole's variance."""
        runs, x = self.runs, self.runs.points
        weighting, folds = Weighting.learnt(runs, self._output, self.smooth), _folds(runs)
        basis = Basis.of(x, turned_directions(x, weighting.loss()), self._choice.size)
        for other in range(1, FOLDS):
            half = np.isin(folds, (0, other))
            a, b = (SplineSolver(basis, weighting.loss(rows)) for rows in (half, ~half))
            yield a.function(), b.function()

    def _pooled(self, runs: FitData, loss: Loss, best: Floats) -> Sample:
        """Means at a few hundred nodes: the smooth fit, corrected by its mean error on the runs
        nearest to each. Without noise, they are the nodes' own values."""
        nodes, heights = _nodes(runs, best), self.smooth(runs.points)
        if runs.is_exact:
            values = totals(runs.point, runs.outputs[:, self._output])
            known = nodes[np.isin(nodes, loss.contrasts.indices)]
            return Sample.merged(runs.points[known], values[known])
        nearest = (
            (runs.units[nodes] ** 2).sum(axis=1) - 2 * runs.units @ runs.units[nodes].T
        ).argmin(axis=1)
        cells = sparse.eye_array(len(nodes), format="csr")[nearest]
        design = loss.contrasts @ cells
        gram = (design.T @ design).toarray()
        gram += 1e-6 * gram.diagonal().mean() * np.eye(len(gram))
        corrections = np.linalg.solve(gram, (loss.targets - loss.contrasts @ heights) @ design)
        return Sample.merged(runs.points[nodes], heights[nodes] + corrections, gram.diagonal())


def _folds(runs: FitData) -> Ints:
    """Whole replications, dealt out by size so that each fold gets large and small ones."""
    sizes = np.bincount(runs.replication)
    ranks = np.lexsort((np.random.default_rng(0).random(len(sizes)), -sizes)).argsort()
    return ranks[runs.replication] % FOLDS


def _nodes(runs: FitData, keep: Floats) -> Ints:
    """Points that are spread evenly, starting from the one nearest to `keep`."""
    wanted = len(runs.point) if runs.is_exact else max(len(runs.point) // RUNS_PER_NODE, 10)
    width = np.ptp(runs.points, axis=0)
    nodes = [int((((runs.points - keep) / np.where(width, width, 1)) ** 2).sum(axis=1).argmin())]
    distances, norms = np.full(len(runs.points), np.inf), (runs.units**2).sum(axis=1)
    for _ in range(min(MOST_NODES, 100 * runs.units.shape[1], wanted, len(runs.points)) - 1):
        latest = runs.units[nodes[-1]]
        distances = np.minimum(distances, norms - 2 * (runs.units @ latest) + latest @ latest)
        nodes.append(int(distances.argmax()))
    return np.unique(nodes)
