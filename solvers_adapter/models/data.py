"""The runs that a surrogate is fitted to, and which of them share their random numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Flags, Floats, Ints
from problems.regions.region import Region
from problems.study import Runs

MOST_RUNS = 40_000
"""More would slow the fit, and no longer improve it."""
GRADIENT_MISMATCH = 0.01
"""The share by which a gradient may miss the change in value, on average, and still be used."""


@dataclass(frozen=True, eq=False)
class FitData:
    points: Floats
    """Distinct."""
    units: Floats
    """The same, in the region's unit coordinates."""
    point: Ints
    """For each run, the number of its point."""
    replication: Ints
    outputs: Floats
    """Signed so that lower is better."""
    gradients: Floats
    """Of the objective. NaN where the model gave none."""
    is_exact: bool

    @classmethod
    def of(cls, runs: Runs, region: Region) -> "FitData":
        """Without randomness, each point counts as a replication of its own, so that points can be
        held out."""
        numbers = np.unique(runs.replication, return_inverse=True)[1]
        about = runs.point, runs.point if runs.is_exact else numbers, runs.outputs, runs.gradients
        data = cls(runs.points, region.to_unit(runs.points), *about, runs.is_exact)
        return data.thinned(MOST_RUNS)

    def thinned(self, most: int) -> "FitData":
        """About so many of them, as whole replications. The largest go first: they say least."""
        if len(self.point) <= most:
            return self
        sizes = np.bincount(self.replication)
        order = (np.random.default_rng(0).random(len(sizes)) * np.sqrt(sizes)).argsort()
        chosen = order[: 1 + sizes[order].cumsum().searchsorted(most)]
        kept = np.isin(self.replication, chosen)
        used, point = np.unique(self.point[kept], return_inverse=True)
        about = point, self.replication[kept], self.outputs[kept], self.gradients[kept]
        return FitData(self.points[used], self.units[used], *about, self.is_exact)

    @cached_property
    def neighbour(self) -> Ints:
        """For each run, the nearest earlier one of its replication; itself, if it is the first."""
        order, found = self.replication.argsort(kind="stable"), np.arange(len(self.point))
        sizes = np.bincount(self.replication)[self.replication[order]]
        for size in np.unique(sizes[sizes > 1]):
            members = order[sizes == size].reshape(-1, size)
            places = self.units[self.point[members]]
            distances = (places**2).sum(axis=2)[:, None] - 2 * places @ places.swapaxes(1, 2)
            distances[:, *np.triu_indices(size)] = np.inf
            found[members] = np.take_along_axis(members, distances.argmin(axis=2), axis=1)
        return found

    @cached_property
    def distance(self) -> Floats:
        """To the `neighbour`."""
        return np.linalg.norm(
            self.units[self.point] - self.units[self.point[self.neighbour]], axis=1
        )

    @cached_property
    def has_gradient(self) -> Flags:
        return np.asarray(np.isfinite(self.gradients).any(axis=1))

    @cached_property
    def has_true_gradients(self) -> bool:
        """Whether the change in value between near runs lies between what their two gradients
        give. SimOpt's are biased for MM1-1, and it reports a missing one as zero."""
        known = self.has_gradient
        pairs = np.flatnonzero(known & known[self.neighbour] & (self.distance > 0))
        if len(pairs) < 20:
            return False
        here = pairs[self.distance[pairs] <= np.quantile(self.distance[pairs], 0.25)]
        there = self.neighbour[here]
        steps = self.points[self.point[here]] - self.points[self.point[there]]
        rises = self.outputs[here, 0] - self.outputs[there, 0]
        low, high = np.sort([(self.gradients[end] * steps).sum(axis=1) for end in (here, there)], 0)
        misses = np.abs(rises - rises.clip(low, high))
        sizes = np.abs([rises, low, high]).max(axis=0) + 1e-9 * np.abs(self.outputs[here, 0])
        return bool(np.mean(misses / np.where(sizes > 0, sizes, 1)) < GRADIENT_MISMATCH)
