"""One output's mean at any plan: a Gaussian process, whose parts the runs themselves weigh.

The parts are a curve for each variable, a plane, a quadratic, the products of two curves, a surface
of all the variables, and what each plan has alone. Where the curves explain nearly everything, as
they do for separate queues, a few plans tell of very many.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from problems.arrays import Floats
from solvers_adapter.plans.lattice import Lattice

LENGTH = 3.0
"""Of a curve, in deviations of the plans."""
EXPECTED = np.array([0.3, 0.05, 0.02, 0.02, 0.002])
"""Of the variance, before any run: the shares of the parts that follow the curves."""
FIRMNESS = 0.3
"""That expectation counts as so many observations. It keeps a part from vanishing for good."""
FIRST_STEPS, LATER_STEPS = 12, 3
LEVEL, JITTER = 10.0, 1e-9
"""Of the variance."""


class Likeness(NamedTuple):
    """Of some plans to others, by each measure. All the outputs share it."""

    curves: Floats
    """Variables first."""
    plane: Floats
    surface: Floats
    same: Floats
    distances: Floats
    """Summed over the variables, as the noise of separate items or queues is."""

    def parts(self, weights: Floats) -> list[Floats]:
        """The sum of the curves, and the other parts."""
        shares = weights[: len(self.curves)] / weights[: len(self.curves)].sum()
        curves = np.tensordot(shares, self.curves, 1)
        return [curves, self.plane, self.plane**2, curves**2, self.surface, self.same]


@dataclass(frozen=True, eq=False)
class Frame:
    """The middle and the spread of the plans that are fitted."""

    lattice: Lattice
    middle: Floats
    units: Floats

    @classmethod
    def of(cls, lattice: Lattice, plans: Floats) -> "Frame":
        least = np.where(lattice.whole, 0.5, 1e-6 * lattice.domain.scale)
        return cls(lattice, plans.mean(axis=0), np.maximum(plans.std(axis=0), least))

    def likeness(self, first: Floats, second: Floats) -> Likeness:
        lattice, shape = self.lattice, (len(first), len(second))
        curves, (squares, steps) = np.empty((lattice.dim, *shape)), np.zeros((2, *shape))
        for k in range(lattice.dim):  # Few levels serve many plans.
            levels, rows = np.unique(first[:, k], return_inverse=True)
            apart = np.abs(levels[:, None] - second[:, k]) / self.units[k]
            apart = LENGTH * (apart > 0) if lattice.unordered[k] else apart
            curves[k] = _matern(apart)[rows]
            squares += (apart**2)[rows]
            steps += apart[rows]
        ordered = ~lattice.unordered / self.units
        plane = ((first - self.middle) * ordered) @ ((second - self.middle) * ordered).T
        surface = _matern(np.sqrt(squares / lattice.dim))
        return Likeness(curves, plane / lattice.dim, surface, steps == 0, steps)


class Process:
    """It is fitted to noisy `values`. `weights` from an earlier fit save steps.

    `apart` is a further variance that each of those plans has alone. Such a plan is known by its
    own runs, and says little of the others.
    """

    def __init__(
        self,
        likeness: Likeness,
        values: Floats,
        errors: Floats,
        apart: Floats,
        weights: Floats | None,
    ) -> None:
        self._level, self._size = values.mean(), values.std() or 1.0
        values, errors = (values - self._level) / self._size, errors / self._size**2
        self._apart = apart / self._size**2
        errors, dim = errors + np.diag(self._apart + JITTER), len(likeness.curves)
        expected = np.r_[np.full(dim, 1 / dim), EXPECTED]
        self.weights = expected if weights is None else weights
        for _ in range(FIRST_STEPS if weights is None else LATER_STEPS):
            inverse = _inverse(self._kernel(likeness) + errors)
            pull, parts = inverse @ values, [*likeness.curves, *likeness.parts(self.weights)[1:]]
            # MacKay's step: each part's size, over the observations that it accounts for.
            sizes = self.weights**2 * [pull @ part @ pull for part in parts]
            counts = self.weights * [np.vdot(inverse, part) for part in parts]
            self.weights = (sizes + FIRMNESS * expected) / (counts.clip(0) + FIRMNESS)
        root = _root(self._kernel(likeness) + errors)
        self._whitener = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        self._whitened = self._whitener @ values

    def at(self, likeness: Likeness, planes: Floats) -> tuple[Floats, Floats]:
        """The mean and its variance. `planes` is each plan's `plane` with itself."""
        known, ones = self._known(likeness), np.ones(len(planes))
        own = Likeness(np.tile(ones, (len(likeness.curves), 1)), planes, ones, ones, ones)
        variances = self._kernel(own) + likeness.same @ self._apart - (known**2).sum(axis=1)
        variances = variances.clip(JITTER)
        return self._level + self._size * (known @ self._whitened), self._size**2 * variances

    def covariance(self, likeness: Likeness, among: Likeness) -> Floats:
        known, apart = self._known(likeness), np.diag(likeness.same @ self._apart)
        return self._size**2 * (self._kernel(among) + apart - known @ known.T)

    def _known(self, likeness: Likeness) -> Floats:
        return (self._kernel(likeness) + likeness.same * self._apart) @ self._whitener.T

    def _kernel(self, likeness: Likeness) -> Floats:
        dim = len(likeness.curves)
        weights = np.r_[self.weights[:dim].sum(), self.weights[dim:]]
        return np.asarray(LEVEL + sum(map(np.multiply, weights, likeness.parts(self.weights))))


def draws(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Rows of normal errors."""
    return rng.normal(size=(count, len(covariance))) @ _root(covariance).T


def _matern(distances: Floats) -> Floats:
    scaled = np.sqrt(3) / LENGTH * distances
    return (1 + scaled) * np.exp(-scaled)


def _root(matrix: Floats) -> Floats:
    """Rounding may have left it not quite positive."""
    size = np.abs(matrix.diagonal()).max() or 1.0
    for jitter in 10.0 ** np.arange(-14, 0, 2):
        root, failure = linalg.lapack.dpotrf(matrix + jitter * size * np.eye(len(matrix)), lower=1)
        if not failure:
            return root
    return np.diag(np.sqrt(matrix.diagonal().clip(0) + JITTER * size))


def _inverse(matrix: Floats) -> Floats:
    lower = linalg.lapack.dpotri(_root(matrix), lower=1)[0]
    return lower + np.tril(lower, -1).T
