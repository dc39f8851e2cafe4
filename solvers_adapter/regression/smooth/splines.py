"""Convex splines along the axes, and along the directions in which the data curve.

Their weights enter linearly and must not be negative, so they are found by non-negative least
squares. With one piece along each direction, they make any convex quadratic.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from problems.arrays import Floats
from solvers_adapter.regression.smooth.function import ROWS_AT_ONCE, Bends, Smooth, SoftPlanes
from solvers_adapter.regression.smooth.loss import Loss

RIDGE = 1e-11
"""Of the Gram matrix's diagonal: only enough to factor it when columns repeat."""
MOST_VARIABLES_TURNED = 50
"""Beyond this, a full quadratic has too many terms to fit for the sake of its directions."""


class Size(NamedTuple):
    """Pieces along each axis, and along each turned direction. Each is 0 or a power of two."""

    straight: int
    turned: int


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns 1, u and bends(u), at the points u = x − centre."""

    centre: Floats
    u: Floats
    bends: Bends

    @classmethod
    def of(cls, x: Floats, turned: Floats, size: Size) -> "Basis":
        centre, reach = box_of(x)
        u, axes = x - centre, np.diag(1 / reach)[np.ptp(x, axis=0) > 0]
        parts = [_pieces(u, *family) for family in ((axes, size.straight), (turned, size.turned))]
        return cls(centre, u, Bends(*map(np.concatenate, zip(*parts, strict=True))))

    @property
    def free(self) -> int:
        """How many columns, at the front, may have weights of either sign."""
        return 1 + self.u.shape[1]

    @cached_property
    def values(self) -> Floats:
        table = np.ones((len(self.u), self.free + len(self.bends.starts)))
        table[:, 1 : self.free] = self.u
        for first in range(0, len(table), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            table[rows, self.free :] = self.bends(self.u[rows])
        return table

    @cached_property
    def slopes(self) -> Floats:
        """Of each column along its row of `directions`."""
        return np.vstack([np.ones((self.free, len(self.u))), self.bends.slopes(self.u).T]).T

    @cached_property
    def directions(self) -> Floats:
        return np.vstack([np.eye(self.free)[:, 1:], self.bends.directions])

    def gradients(self, weights: Floats) -> Floats:
        used = np.flatnonzero(weights)
        return (self.directions[used].T * weights[used] @ self.slopes.T[used]).T

    def function(self, weights: Floats, soft: SoftPlanes) -> Smooth:
        curvatures = weights[self.free :]
        used = curvatures > 0
        bends = Bends(*(part[used] for part in vars(self.bends).values()))
        level, slope = float(weights[0]), weights[1 : self.free]
        return Smooth(self.centre, level, slope, bends, curvatures[used], soft)


class SplineSolver:
    """The best weights of a basis under one loss, beside any other term of the function."""

    def __init__(self, basis: Basis, loss: Loss) -> None:
        self.basis, self.loss = basis, loss
        gram = _gram(basis.values, loss)
        if (seen := loss.gradients) is not None:
            alike = (basis.directions * seen.precisions) @ basis.directions.T
            gram += alike * (basis.slopes.T @ (seen.weights[:, None] * basis.slopes))
        self._norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
        scaled = gram / np.outer(self._norms, self._norms)
        self._root = linalg.cholesky(scaled + RIDGE * np.eye(len(gram)), check_finite=False)

    def weights(self, values: Floats | None = None, slopes: Floats | None = None) -> Floats:
        """`values` and `slopes` are the other term's."""
        basis, root, free = self.basis, self._root, self.basis.free
        values = np.zeros(len(basis.u)) if values is None else values
        slopes = np.zeros_like(basis.u) if slopes is None else slopes
        _, by_value, by_slope = self.loss.with_derivatives(values, slopes)
        pull = -by_value @ basis.values
        if by_slope is not None:
            pull -= ((by_slope.T @ basis.slopes).T * basis.directions).sum(axis=1)
        target = linalg.solve_triangular(root, pull / self._norms, trans="T", check_finite=False)
        bent = _non_negative(root[free:, free:], target[free:])
        rest = target[:free] - root[:free, free:] @ bent
        flat = linalg.solve_triangular(root[:free, :free], rest, check_finite=False)
        return np.r_[flat, bent] / self._norms

    def function(self, soft: SoftPlanes | None = None) -> Smooth:
        """By default of the splines alone."""
        soft = soft or SoftPlanes.none(self.basis.u.shape[1])
        values, shares = soft.evaluate(self.basis.u)
        return self.basis.function(self.weights(values, shares.T @ soft.slopes), soft)


def box_of(x: Floats) -> tuple[Floats, Floats]:
    """The middle of the points' box, and how far it reaches; 1 where they do not vary."""
    reach = np.ptp(x, axis=0) / 2
    return x.min(axis=0) + reach, np.where(reach > 0, reach, 1.0)


def turned_directions(x: Floats, loss: Loss) -> Floats:
    """The principal directions of a least-squares quadratic, a row each."""
    (centre, reach), varying = box_of(x), np.flatnonzero(np.ptp(x, axis=0))
    dim = len(varying)
    if not 1 < dim <= MOST_VARIABLES_TURNED:
        return np.empty((0, x.shape[1]))
    first, second = np.triu_indices(dim)
    z = ((x - centre) / reach)[:, varying]
    # Memory is the limit here, and so many rows fix the directions well enough.
    stride = 1 + len(x) * len(first) // 20_000_000
    loss = replace(loss.of_rows(np.arange(len(loss.targets)) % stride == 0), gradients=None)
    used = np.unique(loss.contrasts.indices)
    loss, z = replace(loss, contrasts=loss.contrasts[:, used]), z[used]
    table = np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])
    gram = _gram(table, loss)
    gram += np.diag(1e-9 * gram.diagonal() + 1e-12 * gram.diagonal().mean())
    terms = np.linalg.solve(gram, loss.targets @ loss.contrasts @ table)
    hessian, directions = np.zeros((dim, dim)), np.zeros((dim, x.shape[1]))
    hessian[first, second] = terms[1 + dim :]
    directions[:, varying] = np.linalg.eigh(hessian + hessian.T)[1].T
    return directions / reach


def _pieces(u: Floats, directions: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Knots crowd where the points do, and at the ends, where many models blow up."""
    shares = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    some = u[:: 1 + len(u) // 2000]
    knots = np.array([np.quantile(np.unique(some @ way), shares) for way in directions])
    knots = knots.reshape(len(directions), count + 1)
    corner = np.abs(directions) @ np.abs(u).max(axis=0)
    knots[:, 0], knots[:, -1] = -corner, corner
    return directions.repeat(count, axis=0), knots[:, :-1].ravel(), np.diff(knots).ravel()


def _gram(table: Floats, loss: Loss) -> Floats:
    gram = np.zeros((table.shape[1],) * 2)
    for first in range(0, len(loss.targets), ROWS_AT_ONCE):
        rows = loss.contrasts[first : first + ROWS_AT_ONCE] @ table
        gram += rows.T @ rows
    return gram


def _non_negative(matrix: Floats, target: Floats) -> Floats:
    if not len(target):
        return target
    try:
        return optimize.nnls(matrix, target, maxiter=30 * len(target))[0]
    except RuntimeError:  # It can cycle on columns that nearly repeat.
        return optimize.lsq_linear(matrix, target, (0, np.inf)).x
