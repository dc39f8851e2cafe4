"""Solves QP (3) on a few of its n (n − 1) rows at a time, until no other is violated.

Rows start as near neighbours. After each partial solve, every point is asked for any subgradient
at all; only where there is none are rows added, the few that contradict each other. Testing the
solver's own slopes instead would add rows for ever, since most slopes are not unique.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from problems.arrays import Flags, Floats, Ints
from problems.errors import ConvergenceError
from solvers_adapter.regression.interior_point import InteriorPoint, Iterate
from solvers_adapter.regression.program import Program, Rows
from solvers_adapter.regression.row_algebra import apply
from solvers_adapter.regression.subgradients import nearest_subgradients

Progress = Callable[[float], None]

SLACK = 5e-9
"""In units of the spread: no constraint is violated by much more."""
FIRST_TARGET, LAST_TARGET = 1e-3, 1e-13
"""For slack × multiplier. Degenerate problems are only accurate to its square root."""
LINEAR_ALLOWANCE = 1e3
"""A linear program is accurate to the target itself, so it can stop sooner."""
BALANCE = 1e-7
ROUNDS = 100
STEPS_PER_ROUND = 30
NEIGHBOURS_PER_VERTEX = 3
MANY_VIOLATIONS = 0.02


def solve(program: Program, progress: Progress | None = None) -> tuple[Floats, Floats]:
    """The optimal values and slopes. `progress` is told the share of the accuracy reached."""
    penalised = bool(program.ridge.any())
    if not penalised and (program.pinball is None or len(program.pinball.y) == len(program.y)):
        slopes, _, lacking = nearest_subgradients(program, program.y, 0 * program.x, SLACK)
        if not lacking.any():  # Already convex: usual under CRN, and in many dimensions.
            return program.y, slopes
    rows = Rows.from_keys(program, _first_keys(program))
    point = _first_point(program, rows)
    target, last = FIRST_TARGET, LAST_TARGET * max(float(program.weights.min()), 1e-3)
    last = last if program.pinball is None else last * LINEAR_ALLOWANCE
    fill, dropped = 0.0, np.empty(0, dtype=np.int64)
    for _ in range(ROUNDS):
        solver = InteriorPoint(program, rows, point, fill)
        accurate = _advance(solver, target, BALANCE if target == last else np.inf)
        slack, fill = max(SLACK, solver.infeasibility), solver.schur.fill
        slopes, decisive, lacking = nearest_subgradients(
            program, point.values, point.slopes, slack, 2
        )
        # Under a penalty the slopes are part of the answer, so they must be feasible as they are.
        broken = (decisive[:, 0] >= 0) if penalised else lacking > 0
        if accurate and target == last and not broken.any():
            return point.values, slopes
        if progress is not None:
            progress(
                float(np.log(target / 10 / FIRST_TARGET + 1e-300) / np.log(last / FIRST_TARGET))
            )
        shortfall = _shortfall(program, point, decisive, lacking) if penalised else lacking
        target = max(last, _next_target(point.complementarity, shortfall * broken))
        if broken.any():
            owners, places = np.nonzero((decisive >= 0) & broken[:, None])
            needed = np.unique(owners * program.width + decisive[owners, places])
            keep, count = np.ones(len(rows.key), dtype=bool), len(rows.key)
            point.slacks, point.multipliers = point.slacks[:count], point.multipliers[:count]
            if broken.mean() > MANY_VIOLATIONS:
                # A row is dropped at most once, so the rounds cannot cycle.
                keep = _worth_keeping(program, rows, point) | np.isin(
                    rows.key, np.r_[dropped, needed]
                )
                dropped = np.concatenate([dropped, rows.key[~keep]])
            point.slopes[broken] = slopes[broken]
            rows, point = _restart(program, rows, point, keep, needed, shortfall * broken)
    raise ConvergenceError(
        "the convex fit did not converge; some points may be almost, but not exactly, collinear: "
        "round X, set a Lipschitz bound, or use the smooth method"
    )


def _advance(solver: InteriorPoint, target: float, balance: float) -> bool:
    for _ in range(STEPS_PER_ROUND):
        solver.step(floor=0.3 * target)
        feasible = solver.infeasibility < max(target, SLACK / 5)
        if feasible and solver.point.complementarity < 1.5 * target and solver.imbalance < balance:
            return True
    return False


def _next_target(complementarity: float, shortfall: Floats) -> float:
    """Solving much more accurately than the missing rows allow would be wasted."""
    if not shortfall.any():
        return 1e-4 * complementarity
    pace = 0.1 if np.mean(shortfall > 0) > MANY_VIOLATIONS / 2 else 0.01
    return min(complementarity, max(pace * complementarity, 0.01 * float(shortfall.mean())))


def _shortfall(program: Program, point: Iterate, decisive: Ints, lacking: Floats) -> Floats:
    """About how far each point's own plane is from feasible."""
    others = np.where(decisive[:, 0] < len(program.x), decisive[:, 0], 0)
    rise = ((program.x[others] - program.x) * point.slopes).sum(axis=1)
    excess = point.values + rise - point.values[others]
    return np.maximum(lacking, np.clip(0.1 * excess, SLACK, 1))


def _first_keys(program: Program) -> Ints:
    count, dim = program.x.shape
    owners = np.arange(count)[:, None]
    if dim == 1:
        # Neighbours are enough, as in Lim's (2). But so long a chain of short links is too limp
        # to solve accurately, so every 2nd, 4th, 8th ... point is also linked to the next such.
        order = program.x[:, 0].argsort()
        rank = order.argsort()[:, None]
        strides = 2 ** np.arange(int(np.log2(count)) + 1)
        strides = np.where(rank % strides == 0, strides, 1)
        others = order[np.clip(rank + np.hstack([strides, -strides]), 0, count - 1)]
    else:
        nearest = min(NEIGHBOURS_PER_VERTEX * (dim + 1), count - 1)
        others = KDTree(program.x).query(program.x, nearest + 1)[1].reshape(count, -1)
    pairs = (owners * program.width + others)[others != owners]
    bounds = owners * program.width + np.arange(count, program.width)
    return np.union1d(pairs, bounds)


def _first_point(program: Program, rows: Rows) -> Iterate:
    """A shallow bowl, which is strictly convex."""
    curvature = 0.2 / program.x.shape[1]
    values, slopes = curvature * (program.x**2).sum(axis=1), 2 * curvature * program.x
    slacks = np.abs(apply(rows, values, slopes) + rows.offset) + 0.3
    return _with_loss(program, Iterate(values, slopes, slacks, 0.1 / slacks), 0.1)


def _with_loss(program: Program, point: Iterate, products: float) -> Iterate:
    if program.pinball is None:
        return point
    slacks, multipliers = program.pinball.centred(point.values, products)
    both = np.r_[point.slacks, slacks], np.r_[point.multipliers, multipliers]
    return Iterate(point.values, point.slopes, *both)


def _worth_keeping(program: Program, rows: Rows, point: Iterate) -> Flags:
    """Rows that may be active, each point's tightest few, and all bounds."""
    owners, columns = np.divmod(rows.key, program.width)
    tightness = np.empty(len(owners), dtype=np.int64)
    tightness[np.lexsort((point.slacks, owners))] = np.arange(len(owners)) - rows.start[owners]
    tight = tightness < 1.5 * (program.x.shape[1] + 1)
    return tight | (point.slacks < 1e3 * point.multipliers) | (columns >= len(program.x))


def _restart(
    program: Program, rows: Rows, point: Iterate, keep: Flags, added: Ints, shortfall: Floats
) -> tuple[Rows, Iterate]:
    """Carry the iterate over to the new rows, backed off from the boundary by about the size
    of the violations, so that the next steps have room to mend them."""
    new = Rows.from_keys(program, np.union1d(rows.key[keep], added))
    kept, short = np.searchsorted(new.key, rows.key[keep]), np.repeat(shortfall, np.diff(new.start))
    slacks, multipliers = np.zeros(len(new.key)), np.zeros(len(new.key))
    slacks[kept], multipliers[kept] = point.slacks[keep], point.multipliers[keep]
    actual = np.abs(apply(new, point.values, point.slopes) + new.offset)
    slacks = np.where(short > 0, actual + short, slacks) + 0.1 * shortfall.max()
    level = max(point.complementarity, float(slacks @ multipliers) / len(slacks))
    moved = Iterate(point.values, point.slopes, slacks, np.maximum(multipliers, level / slacks))
    return new, _with_loss(program, moved, level)
