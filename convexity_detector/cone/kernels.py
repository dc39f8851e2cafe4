"""The cone's questions, answered with warm linear programs. Each reports where it is unsure."""

import numpy as np

from convexity_detector.cone.simplex import Tableaux, gap_at_basis, minimise
from problems.arrays import Flags, Floats
from problems.compiled import kernel

NEWTON_STEPS = 200
FLAT = 1e-13


@kernel
def expel_owners(lp: Tableaux, safe: Flags) -> None:
    """Phase one: minimise each point's weight on itself. It stays at 1 for vertices alone."""
    cost = np.zeros(len(lp.reduced))
    for k in range(len(lp.owner)):
        cost[lp.owner[k]] = 1.0
        safe[k] = minimise(lp, k, cost, 100.0)
        cost[lp.owner[k]] = 0.0


@kernel
def mark_rigid(lp: Tableaux) -> None:
    """Find the points whose weight cannot be moved off its present support.

    In many dimensions that is every midpoint of a line design, and the most degenerate programs.
    """
    cost = np.empty(len(lp.reduced))
    for k in range(len(lp.owner)):
        cost[:] = -1.0
        cost[lp.owner[k]] = 0.0
        for a in range(len(lp.step)):
            if lp.weights[k, a] > 0.0:
                cost[lp.basis[k, a]] = 0.0
        lp.rigid[k] = minimise(lp, k, cost, 1.0) and gap_at_basis(lp, k, cost) == 0.0


@kernel
def find_gaps(lp: Tableaux, values: Floats, gaps: Floats, safe: Flags) -> None:
    for k in range(len(lp.owner)):
        for row in range(len(values)):
            if not minimise(lp, k, values[row], 1.0):
                safe[row] = False
            gaps[row, lp.owner[k]] = gap_at_basis(lp, k, values[row])


@kernel
def find_envelope(
    lp: Tableaux, targets: Floats, values: Floats, heights: Floats, safe: Flags
) -> None:
    """Both phases for each target, which takes the place of the last column (of value 0)."""
    spare = len(values) - 1
    own_weight = np.zeros(len(values))
    own_weight[spare] = 1.0
    for k in range(len(targets)):
        for c in range(targets.shape[1]):
            lp.columns[c, spare] = targets[k, c]
        safe[k], heights[k] = minimise(lp, k, own_weight, 100.0), np.inf
        if safe[k] and gap_at_basis(lp, k, own_weight) == 1.0:
            safe[k] = minimise(lp, k, values, 1.0)
            heights[k] = -gap_at_basis(lp, k, values)


@kernel
def _narrow(ends: Floats, excess: float, slope: float, flat: float) -> None:
    """Keep the t with excess + slope t ≤ 0."""
    if slope > flat:
        ends[1] = min(ends[1], -excess / slope)
    elif slope < -flat:
        ends[0] = max(ends[0], -excess / slope)
    elif excess > FLAT:
        ends[0] = np.inf


@kernel
def _interval(lp: Tableaux, mean: Floats, way: Floats, tolerance: float, ends: Floats) -> bool:
    """Shrink `ends` until every point's gap is within tolerance at both.

    A gap is convex and piecewise linear in t, and each basis is one of its lines, so Newton
    steps from outside end exactly at the root. A point that holds at two ends holds between
    them, so none needs a second visit, whether or not the mean is in the cone.
    """
    mean_size = way_size = 0.0
    for j in range(len(mean)):
        mean_size, way_size = max(mean_size, abs(mean[j])), max(way_size, abs(way[j]))
    flat, cost = FLAT * way_size, np.empty(len(mean))
    for k in range(len(lp.owner)):
        _narrow(ends, gap_at_basis(lp, k, mean) - tolerance, gap_at_basis(lp, k, way), flat)
    for side in range(2):
        t = np.nan
        for k in range(len(lp.owner)):
            for steps in range(NEWTON_STEPS + 1):
                if ends[0] > ends[1]:
                    return True
                if t != ends[side]:
                    t = ends[side]
                    for j in range(len(mean)):
                        cost[j] = mean[j] + t * way[j]
                scale = mean_size + abs(t) * way_size
                if steps == NEWTON_STEPS or not minimise(lp, k, cost, scale):
                    return False
                excess, slope = gap_at_basis(lp, k, mean) - tolerance, gap_at_basis(lp, k, way)
                _narrow(ends, excess, slope, flat)
                if abs(ends[side] - t) <= FLAT * abs(t):
                    break
    return True


@kernel
def find_intervals(
    lp: Tableaux, mean: Floats, directions: Floats, tolerance: float, ends: Floats, safe: Flags
) -> None:
    for row in range(len(directions)):
        safe[row] = _interval(lp, mean, directions[row], tolerance, ends[row])
