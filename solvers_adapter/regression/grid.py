"""Lim's coordinate-wise estimator (5): convex along every line of a grid, in O(n) constraints."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from problems.arrays import Floats
from problems.errors import ConvergenceError, InputError
from solvers_adapter.regression.least_squares import LARGEST_VIOLATION
from solvers_adapter.regression.sample import Sample, SlopeRules


def most_nodes(dim: int) -> int:
    return {1: 50_000, 2: 100_000, 3: 20_000}.get(dim, 7_000)


@dataclass(frozen=True, eq=False)
class Grid:
    """Multilinear between the nodes, which keeps convexity along each axis; linear beyond."""

    axes: list[Floats]
    table: Floats

    @property
    def points(self) -> Floats:
        return grid_nodes(self.axes)

    @property
    def values(self) -> Floats:
        return self.table.ravel()

    def __call__(self, x: Floats) -> Floats:
        return self._interpolate(x, None)

    def subgradient(self, x: Floats) -> Floats:
        return np.column_stack([self._interpolate(x, axis) for axis in range(len(self.axes))])

    def envelope(self, x: Floats) -> Floats:
        lower, upper = np.array([axis[[0, -1]] for axis in self.axes]).T
        return np.where(((x >= lower) & (x <= upper)).all(axis=1), self(x), np.inf)

    @property
    def violation(self) -> float:
        """The most that any node stands above the chord of its two neighbours."""
        return max(0.0, float((_bulges(self.axes) @ self.values).max(initial=0)))

    def minimum(self, lower: Floats, upper: Floats) -> Floats:
        """A multilinear function is lowest at a corner of one of its cells."""
        ticks = zip(self.axes, lower, upper, strict=True)
        corners = grid_nodes(
            [np.unique(np.clip([low, *axis, high], low, high)) for axis, low, high in ticks]
        )
        return corners[self(corners).argmin()]

    def _interpolate(self, x: Floats, derivative: int | None) -> Floats:
        choices = []
        for k, axis in enumerate(self.axes):
            if len(axis) == 1:
                choices.append([(np.zeros(len(x), dtype=int), np.full(len(x), k != derivative))])
                continue
            cell = np.clip(np.searchsorted(axis, x[:, k]) - 1, 0, len(axis) - 2)
            width = axis[cell + 1] - axis[cell]
            share = 1 / width if k == derivative else (x[:, k] - axis[cell]) / width
            choices.append([(cell, (k != derivative) - share), (cell + 1, share)])
        total = np.zeros(len(x))
        for corner in itertools.product(*choices):
            indices, shares = zip(*corner, strict=True)
            total += self.table[indices] * np.prod(shares, axis=0)
        return total


def fit_grid(sample: Sample, rules: SlopeRules) -> Grid:
    import piqp

    axes = [np.unique(column) for column in sample.x.T]
    shape, count = [len(axis) for axis in axes], len(sample.y)
    if math.prod(shape) != count:
        raise InputError(
            f"the coordinate-wise fit needs a full grid, but X has {count:,} of the "
            f"{' × '.join(map(str, shape))} combinations of its values; fill them in, or set "
            "coordinatewise=False"
        )
    if count > (limit := most_nodes(sum(size > 1 for size in shape))):
        raise InputError(
            f"a grid of {count:,} nodes is over the limit of {limit:,}; use a coarser one"
        )
    level, scale = sample.y.mean(), sample.y.std() or 1.0
    weights = sample.weights / sample.weights.mean()
    hessian, rows = sparse.diags_array(weights), [_bulges(axes)]
    limits = [np.zeros(rows[0].shape[0])]
    for k, axis in enumerate(axes):
        rises = _along(axes, k, _differences(len(axis)))
        steps = rises @ sample.x[:, k]
        for sign, bound in ((1, rules.highest[k]), (-1, -rules.lowest[k])):
            if np.isfinite(bound):
                rows.append(sign * rises)
                limits.append(bound * steps / scale)
        if rules.penalty and len(axis) > 1:
            slopes = sparse.diags_array(sample.x[:, k].std() / steps) @ rises
            hessian = hessian + rules.penalty * count / len(steps) * (slopes.T @ slopes)
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-13
    solver.setup(
        sparse.csc_matrix(hessian),
        -weights * (sample.y - level) / scale,
        G=sparse.csc_matrix(sparse.vstack(rows)),
        h_u=np.concatenate(limits),
    )
    status = solver.solve()
    fitted = Grid(axes, solver.result.x.reshape(shape))
    if status != piqp.PIQP_SOLVED or not fitted.violation <= LARGEST_VIOLATION:
        raise ConvergenceError(f"the coordinate-wise fit did not converge ({status.name})")
    return Grid(axes, level + scale * fitted.table)


def grid_nodes(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _differences(size: int) -> sparse.csr_array:
    identity = sparse.eye_array(size, format="csr")
    return identity[1:] - identity[:-1]


def _along(axes: list[Floats], k: int, operator: sparse.csr_array) -> sparse.csr_array:
    """`operator` applied along every line of the grid that is parallel to axis k."""
    factors = [operator if c == k else sparse.eye_array(len(axis)) for c, axis in enumerate(axes)]
    return sparse.csr_array(functools.reduce(sparse.kron, factors), dtype=float)


def _bulges(axes: list[Floats]) -> sparse.csr_array:
    """One row for each inner node and axis: its value less the chord of its neighbours."""
    blocks = []
    for k, axis in enumerate(axes):
        rises = _differences(len(axis))
        share = (axis[1:-1] - axis[:-2]) / (axis[2:] - axis[:-2])
        blocks.append(
            _along(axes, k, rises[:-1] * (1 - share)[:, None] - rises[1:] * share[:, None])
        )
    return sparse.csr_array(sparse.vstack(blocks))
