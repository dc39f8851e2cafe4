"""For fixed values g, each point's subgradient nearest to a given slope, or proof of none.

This is a QP in d unknowns with a constraint for every other point and every bound on the slope,
solved by Goldfarb and Idnani's (1983) dual method. It only ever holds d constraints, so it also
names the few rows of QP (3) that matter at each point.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from problems.arrays import Floats, Ints
from problems.compiled import kernel
from solvers_adapter.regression.program import Program

DEPENDENT = 1e-10


class Workspace(NamedTuple):
    normals: Floats  # (d, m): this point's constraints are normals.T @ ξ ≤ offsets
    offsets: Floats  # (m,)
    excess: Floats  # (m,)
    active: Ints  # (d + 1,)
    multipliers: Floats  # (d + 1,)
    basis: Floats  # (d + 1, d): orthonormal, spanning the active normals
    triangle: Floats  # (d + 1, d + 1): row a is active normal a in that basis
    combination: Floats  # (d + 1,)


def nearest_subgradients(
    program: Program, values: Floats, slopes: Floats, slack: float, deepenings: int = 0
) -> tuple[Floats, Ints, Floats]:
    """The subgradients nearest to `slopes` that break no constraint by more than 1.5 × `slack`.

    Also returns the constraints that were decisive at each point, padded with −1, and the slack
    that the point lacks (0 if it has a subgradient). A contradiction is deepened, up to so many
    times, by granting the slack that it asks for and looking for a worse one.
    """
    count, dim = program.x.shape
    if dim == 1 and not (len(program.offsets) or program.ridge.any()):
        return _on_a_line(program.x[:, 0], values, slopes[:, 0], slack)
    work = Workspace(
        normals=np.ascontiguousarray(np.vstack([program.x, program.normals]).T),
        offsets=np.concatenate([values, program.offsets]),
        excess=np.empty(program.width),
        active=np.empty(dim + 1, dtype=np.int64),
        multipliers=np.empty(dim + 1),
        basis=np.empty((dim + 1, dim)),
        triangle=np.empty((dim + 1, dim + 1)),
        combination=np.empty(dim + 1),
    )
    nearest, lacking = np.array(slopes, order="C"), np.zeros(count)
    decisive = np.full((count, deepenings + 1, dim + 1), -1)
    _project_all(work, program.x.T.copy(), values.copy(), slack, nearest, decisive, lacking)
    return nearest, decisive.reshape(count, -1), lacking


def _on_a_line(
    x: Floats, values: Floats, slopes: Floats, slack: float
) -> tuple[Floats, Ints, Floats]:
    """The same in O(n): the lower hull's slopes are the isotonic regression of the neighbours'."""
    order = x.argsort()
    rank, x, values = order.argsort(), x[order], values[order]
    steps = np.maximum(np.diff(x), 1e-300)
    hull = isotonic_regression(np.diff(values) / steps, weights=steps)
    height = values - np.interp(x, x[hull.blocks], values[hull.blocks])
    nearest = np.clip(slopes[order], np.r_[-np.inf, hull.x], np.r_[hull.x, np.inf])
    after = np.searchsorted(hull.blocks, np.arange(len(x))).clip(1)
    above = height > 1.5 * slack
    knots = np.where(above[:, None], order[hull.blocks[np.column_stack([after - 1, after])]], -1)
    return nearest[rank, None], knots[rank], (height * above)[rank]


@kernel
def _most_violated(work: Workspace, slope: Floats, threshold: float) -> int:
    normals, offsets, excess = work.normals, work.offsets, work.excess
    for j in range(len(excess)):
        excess[j] = slope[0] * normals[0, j] - offsets[j]
    for c in range(1, len(slope)):
        for j in range(len(excess)):
            excess[j] += slope[c] * normals[c, j]
    worst = -1
    for j in range(len(excess)):
        if excess[j] > threshold:
            worst, threshold = j, excess[j]
    return worst


@kernel
def _orthogonalise(work: Workspace, place: int) -> float:
    """Extend the basis by active constraint `place`. Returns its distance from the rest."""
    basis, dim, full = work.basis, work.basis.shape[1], 0.0
    for c in range(dim):
        basis[place, c] = work.normals[c, work.active[place]]
        full += basis[place, c] ** 2
    for a in range(place):
        work.triangle[place, a] = 0.0
    for visit in range(2 * place):
        a, overlap = visit % place, 0.0
        for c in range(dim):
            overlap += basis[a, c] * basis[place, c]
        for c in range(dim):
            basis[place, c] -= overlap * basis[a, c]
        work.triangle[place, a] += overlap
    length = 0.0
    for c in range(dim):
        length += basis[place, c] ** 2
    if place == dim or length <= DEPENDENT**2 * full:
        return 0.0
    work.triangle[place, place] = length = np.sqrt(length)
    for c in range(dim):
        basis[place, c] /= length
    return length


@kernel
def _project(work: Workspace, slope: Floats, slack: float) -> tuple[int, float]:
    """Move `slope` to the nearest one that breaks no constraint by more than 1.5 × `slack`.

    Returns how many constraints are active, and 0. If there is no such slope, the active ones
    contradict each other, and the second number is the slack that they would need.
    """
    active, multipliers, combination = work.active, work.multipliers, work.combination
    held = 0
    for _ in range(100 + 50 * len(slope)):
        added = _most_violated(work, slope, 1.5 * slack)
        if added < 0:
            return held, 0.0
        active[held], multipliers[held] = added, 0.0
        excess = work.excess[added] - slack
        while True:
            length = _orthogonalise(work, held)
            blocking, step, total = -1, np.inf, 1.0
            for a in range(held - 1, -1, -1):
                share = work.triangle[held, a]
                for b in range(a + 1, held):
                    share -= work.triangle[b, a] * combination[b]
                combination[a] = share = share / work.triangle[a, a]
                total += abs(share)
                if share > DEPENDENT and multipliers[a] / share < step:
                    blocking, step = a, multipliers[a] / share
            if length > 0.0 and excess / length**2 <= step:
                blocking, step = -1, excess / length**2
            if step == np.inf:
                return held + 1, slack + excess / total
            for c in range(len(slope)):
                slope[c] -= step * length * work.basis[held, c]
            for a in range(held):
                multipliers[a] -= step * combination[a]
            multipliers[held] += step
            excess -= step * length**2
            if blocking < 0:
                held += 1
                break
            for a in range(blocking, held):
                active[a], multipliers[a] = active[a + 1], multipliers[a + 1]
            held -= 1
            for a in range(blocking, held):
                _orthogonalise(work, a)
    return held, 2 * slack  # Rounding has made it cycle: ask for more slack.


@kernel
def _project_all(
    work: Workspace,
    columns: Floats,
    values: Floats,
    slack: float,
    slopes: Floats,
    decisive: Ints,
    lacking: Floats,
) -> None:
    dim, count = columns.shape
    slope = np.empty(dim)
    for i in range(count):
        for j in range(count):
            work.offsets[j] = values[j] - values[i]
        for c in range(dim):
            for j in range(count):
                work.normals[c, j] = columns[c, j] - columns[c, i]
        for attempt in range(decisive.shape[1]):
            for c in range(dim):
                slope[c] = slopes[i, c]
            held, needed = _project(work, slope, max(slack, 1.2 * lacking[i]))
            for a in range(held):
                decisive[i, attempt, a] = work.active[a]
            if needed == 0.0:
                break
            lacking[i] = needed
        for c in range(dim):
            slopes[i, c] = slope[c]
