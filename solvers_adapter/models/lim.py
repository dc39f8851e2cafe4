"""Lim's regression for a table of runs, which are first pooled at a few hundred points."""

from typing import Self

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, totals
from problems.study import Runs
from solvers_adapter.models.base import Model
from solvers_adapter.models.data import FitData
from solvers_adapter.models.held_up import HeldUp
from solvers_adapter.models.noise import Weighting
from solvers_adapter.models.smooth import SmoothModel
from solvers_adapter.models.validation import fit_with_best_penalty
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample
from solvers_adapter.regression.smooth.loss import Loss

MOST_NODES, RUNS_PER_NODE = 300, 8
"""More nodes would take the QP seconds, and fewer runs would leave each too noisy."""


class LimModel(Model):
    """`pilot` is a smooth fit of the same output, which carries each run to its node."""

    planes: Planes
    penalty: float
    means: Floats
    """At the planes' points."""

    def __init__(self, pilot: SmoothModel, keep: Floats | None = None) -> None:
        """The run nearest to `keep` is a node; by default the pilot's lowest."""
        self.pilot, self._keep = pilot, keep

    def fit(self, runs: Runs) -> Self:
        data = FitData.of(runs, self.pilot.region)
        loss = Weighting.learnt(data, self.pilot.output, self.pilot.smooth).loss()
        sample = pooled(self.pilot, data, loss, self._keep)
        (self.planes, self.penalty), self.means = fit_with_best_penalty(sample), sample.y
        self._function = HeldUp.of(self.planes, self.pilot.region)
        return self

    def __call__(self, points: Floats) -> Floats:
        return self._function(points)

    def subgradient(self, points: Floats) -> Floats:
        return self._function.subgradient(points)


def pooled(pilot: SmoothModel, runs: FitData, loss: Loss, keep: Floats | None = None) -> Sample:
    """Means at a few hundred nodes: the smooth fit, corrected by its mean error on the runs
    nearest to each. Without noise, they are the nodes' own values."""
    heights = pilot(runs.points)
    nodes = _nodes(runs, runs.points[heights.argmin()] if keep is None else keep)
    if runs.is_exact:
        values = totals(runs.point, runs.outputs[:, pilot.output])
        known = nodes[np.isin(nodes, loss.contrasts.indices)]
        return Sample.merged(runs.points[known], values[known])
    nearest = ((runs.units[nodes] ** 2).sum(axis=1) - 2 * runs.units @ runs.units[nodes].T).argmin(
        axis=1
    )
    cells = sparse.eye_array(len(nodes), format="csr")[nearest]
    design = loss.contrasts @ cells
    gram = (design.T @ design).toarray()
    gram += 1e-6 * gram.diagonal().mean() * np.eye(len(gram))
    corrections = np.linalg.solve(gram, (loss.targets - loss.contrasts @ heights) @ design)
    return Sample.merged(runs.points[nodes], heights[nodes] + corrections, gram.diagonal())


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
