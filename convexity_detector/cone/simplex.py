"""A small revised simplex method for envelopes, compiled.

The envelope at x_i is  min Σ λ_j g_j  over  λ ≥ 0, λ_i = 0, Σ λ_j (1, x_j) = (1, x_i).
The feasible set does not depend on g, so each point keeps its last basis, and a few pivots
carry it to the next g. Designs on lines and grids are very degenerate: ties in the ratio test
are broken as if x_i were moved by an infinitesimal random `nudge`, which rules out cycling.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Flags, Floats, Ints
from problems.compiled import kernel

OPTIMALITY = 1e-11
SMALLEST_SAFE_PIVOT = 1e-7
PIVOTS_BETWEEN_INVERSIONS = 60


class Tableaux(NamedTuple):
    """One warm linear program for each point in `owner`; m is the dimension plus one."""

    columns: Floats  # (m, r): column j is (1, x_j)
    owner: Ints  # (k,)
    basis: Ints  # (k, m)
    inverse: Floats  # (k, m, m)
    weights: Floats  # (k, m): λ on the basis
    nudge: Floats  # (k, m)
    age: Ints  # (k,): pivots since the inverse was last computed afresh
    rigid: Flags  # (k,): only one λ is feasible, so there is nothing to solve
    zero: float  # entries this small are rounding error
    reduced: Floats  # (r,) scratch
    step: Floats  # (m,) scratch


@kernel
def _exchange(inverse: Floats, step: Floats, row: int) -> None:
    size = len(step)
    for c in range(size):
        inverse[row, c] /= step[row]
    for a in range(size):
        if a != row and step[a] != 0.0:
            for c in range(size):
                inverse[a, c] -= step[a] * inverse[row, c]


@kernel
def _express(inverse: Floats, columns: Floats, point: int, out: Floats) -> None:
    """A point's barycentric coordinates in a basis."""
    for a in range(len(out)):
        total = 0.0
        for c in range(len(out)):
            total += inverse[a, c] * columns[c, point]
        out[a] = total


@kernel
def _invert_afresh(lp: Tableaux, k: int) -> bool:
    """Gauss-Jordan with partial pivoting, which also reorders the basis. False if singular."""
    size = len(lp.step)
    inverse, placed = np.eye(size), np.full(size, -1)
    for point in lp.basis[k]:
        _express(inverse, lp.columns, point, lp.step)
        row, largest = -1, 1e-13
        for a in range(size):
            if placed[a] < 0 and abs(lp.step[a]) > largest:
                row, largest = a, abs(lp.step[a])
        if row < 0:
            return False
        _exchange(inverse, lp.step, row)
        placed[row] = point
    _express(inverse, lp.columns, lp.owner[k], lp.step)
    for a in range(size):
        if lp.step[a] < -100 * lp.zero:
            return False
    for a in range(size):
        lp.basis[k, a] = placed[a]
        lp.weights[k, a] = lp.step[a] if lp.step[a] > lp.zero else 0.0
        for c in range(size):
            lp.inverse[k, a, c] = inverse[a, c]
    lp.age[k] = 0
    return True


@kernel
def _leaving_row(lp: Tableaux, k: int) -> int:
    weights, step = lp.weights[k], lp.step
    reach = np.inf
    for a in range(len(step)):
        if step[a] > lp.zero:
            reach = min(reach, weights[a] / step[a])
    row, least = -1, np.inf
    for a in range(len(step)):
        if step[a] > lp.zero and weights[a] - reach * step[a] <= lp.zero:
            nudged = 0.0
            for c in range(len(step)):
                nudged += lp.inverse[k, a, c] * lp.nudge[k, c]
            if nudged / step[a] < least:
                row, least = a, nudged / step[a]
    return row


@kernel
def _weights_are_sound(lp: Tableaux, k: int) -> bool:
    for c in range(len(lp.step)):
        total = -lp.columns[c, lp.owner[k]]
        for a in range(len(lp.step)):
            total += lp.weights[k, a] * lp.columns[c, lp.basis[k, a]]
        if not abs(total) <= 100 * lp.zero:
            return False
    return True


@kernel
def minimise(lp: Tableaux, k: int, cost: Floats, scale: float) -> bool:
    """Pivot program k to optimality for costs of size `scale`. False if that looked unsafe.

    An answer is accepted on its own certificate: weights that average to the owner, and a
    plane through the basis that no other point is below.
    """
    if lp.rigid[k]:
        return True
    size, count = lp.columns.shape
    basis, inverse, weights, reduced = lp.basis[k], lp.inverse[k], lp.weights[k], lp.reduced
    for pivots in range(20 * (size + count)):
        for j in range(count):
            reduced[j] = cost[j]
        for c in range(size):
            dual = 0.0
            for a in range(size):
                dual += cost[basis[a]] * inverse[a, c]
            for j in range(count):
                reduced[j] -= dual * lp.columns[c, j]
        drift = 0.0
        for a in range(size):
            drift = max(drift, abs(reduced[basis[a]]))
            reduced[basis[a]] = 0.0
        reduced[lp.owner[k]] = 0.0
        entering, lowest = -1, -OPTIMALITY * scale - 4 * drift
        for j in range(count):
            if reduced[j] < lowest:
                entering, lowest = j, reduced[j]

        accurate = drift <= 100 * OPTIMALITY * scale
        if entering < 0 and accurate and (pivots == 0 or _weights_are_sound(lp, k)):
            return True
        if entering < 0 or lp.age[k] >= PIVOTS_BETWEEN_INVERSIONS:
            if lp.age[k] == 0 or not _invert_afresh(lp, k):
                return False
            continue

        _express(inverse, lp.columns, entering, lp.step)
        row = _leaving_row(lp, k)
        if row < 0 or lp.step[row] < SMALLEST_SAFE_PIVOT:
            return False
        reach = weights[row] / lp.step[row]
        for a in range(size):
            left = weights[a] - reach * lp.step[a]
            weights[a] = left if left > lp.zero else 0.0
        weights[row], basis[row] = reach, entering
        _exchange(inverse, lp.step, row)
        lp.age[k] += 1
    return False


@kernel
def gap_at_basis(lp: Tableaux, k: int, values: Floats) -> float:
    """g_i − Σ λ_j g_j: a lower bound on the gap for any g, and the gap itself when optimal."""
    total = values[lp.owner[k]]
    for a in range(len(lp.step)):
        total -= lp.weights[k, a] * values[lp.basis[k, a]]
    return total
