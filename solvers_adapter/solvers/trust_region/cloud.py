"""A cloud of single runs that shrinks onto the optimum, and turns to follow any valley or kink.

It is the evolution strategy CMA-ES, with the usual rates (Hansen, 2016). It reads only the order
of the losses, so it gains a digit in the same number of runs at any scale.
"""

import numpy as np

from problems.arrays import Floats
from solvers_adapter.models.box import Box

PLANNED_GENERATIONS = 200
"""Runs beyond those go to larger generations, which are less apt to close up on a kink."""


class Cloud:
    """It starts as wide as the box, and is never narrower than `least` in any variable."""

    def __init__(self, box: Box, least: Floats) -> None:
        self.box, dim = box, len(box.centre)
        self.count = max(4 + int(3 * np.log(dim)), box.study.remaining // PLANNED_GENERATIONS)
        weights = np.log((self.count + 1) / 2 / np.arange(1, self.count // 2 + 1))
        self._weights = weights / weights.sum()
        self._least, self._mean = least / box.radii, np.zeros(dim)
        self._size, self._shape = 1.0, np.eye(dim)
        self._size_path: Floats = np.zeros(dim)
        self._shape_path: Floats = np.zeros(dim)

    @property
    def centre(self) -> Floats:
        return self.box.point(self._mean)

    def advance(self, replication: range) -> Floats:
        """One generation. Returns its losses."""
        box, lacking = self.box, (self._least / self._size) ** 2 - self._shape.diagonal()
        self._shape = self._shape + np.diag(np.maximum(lacking, 0))
        # By correlations, since the variables' own spreads may differ by more than rounding allows.
        spreads = np.sqrt(self._shape.diagonal())
        values, vectors = np.linalg.eigh(self._shape / np.outer(spreads, spreads))
        root = spreads[:, None] * (vectors * np.sqrt(values.clip(1e-14))) @ vectors.T
        draws = box.study.rng.normal(size=(self.count, len(root)))
        steps = self._mean + self._size * draws @ root.T
        points = np.array([box.point(step) for step in steps])
        losses = box.study.sample(points, replication)[0]
        # A point that had to be moved is marked down, or the cloud could drift out of the region.
        moved = np.linalg.norm((box.steps(points) - steps) / (self._size * spreads), axis=1)
        ranks = losses.argsort().argsort() + self.count * moved**2 / len(root)
        best = draws[ranks.argsort()[: len(self._weights)]]
        self._learn(best, best @ root.T)
        return losses

    def _learn(self, draws: Floats, steps: Floats) -> None:
        dim, weights = len(self._mean), self._weights
        worth = 1 / (weights @ weights)
        for_size = (worth + 2) / (dim + worth + 5)
        for_path = (4 + worth / dim) / (dim + 4 + 2 * worth / dim)
        by_path = 2 / ((dim + 1.3) ** 2 + worth)
        by_steps = min(1 - by_path, 2 * (worth - 1.75 + 1 / worth) / ((dim + 2) ** 2 + worth))
        self._mean = self._mean + self._size * weights @ steps
        self._size_path = _faded(self._size_path, for_size, np.sqrt(worth) * weights @ draws)
        self._shape_path = _faded(self._shape_path, for_path, np.sqrt(worth) * weights @ steps)
        self._shape = (
            (1 - by_path - by_steps) * self._shape
            + by_path * np.outer(self._shape_path, self._shape_path)
            + by_steps * (steps.T * weights) @ steps
        )
        excess = np.linalg.norm(self._size_path) / np.sqrt(dim - 0.5) - 1
        self._size *= float(np.exp(for_size / (1 + for_size) * excess))


def _faded(path: Floats, rate: float, step: Floats) -> Floats:
    """A fading sum, whose variance is that of one step if the steps are unrelated."""
    return (1 - rate) * path + np.sqrt(rate * (2 - rate)) * step
