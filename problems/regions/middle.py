"""How much room linear constraints leave: which are really equalities, and a point well inside."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from problems.arrays import Flags, Floats, Ints
from problems.errors import ConvergenceError, NoRoom
from problems.regions.region import Region

MOST_WHOLE_STEPS = 1e6
"""Across a variable. Finer steps are within HiGHS's tolerance, so it takes them as continuous."""
OPTIMAL, INFEASIBLE = 0, 2
CANCELLED = 1e-12
"""Of a sum's terms. With less than this left, it is 0."""

Rows = tuple[Floats, Floats, Floats]
"""The matrix, and the least and the most that matrix @ x may be."""


class _Sides(NamedTuple):
    """Rows as HiGHS needs them, less those in which nothing moves.

    HiGHS drops coefficients under 1e-9, refuses those over 1e15, and has absolute tolerances. So it
    gets x = lower + unit × u, and rows of length 1 in the unit box.
    """

    numbers: Ints
    normals: Floats
    low: Floats
    high: Floats
    is_open: Flags
    lengths: Floats

    @classmethod
    def of(cls, box: Region, rows: Rows, unit: Floats) -> "_Sides":
        sides, *limits = rows
        lengths, dim = np.linalg.norm(sides * (box.upper - box.lower), axis=1), len(unit)
        moves = np.flatnonzero(lengths > 0)  # The region's own test judges the others.
        sides, ends, lengths = sides[moves], np.array(limits)[:, moves], lengths[moves]
        is_open = ends[0] < ends[1]
        ends = (ends - sides @ box.lower) / lengths
        ends = np.where(np.isfinite(ends), ends.clip(-dim - 2, dim + 2), ends)  # Still too far.
        return cls(moves, sides * unit / lengths[:, None], ends[0], ends[1], is_open, lengths)


def with_equalities(box: Region, rows: Rows) -> Rows:
    """The same rows, and an equality for each side that no feasible point can leave.

    Two opposite inequalities are the simplest case; a ≤ b ≤ c ≤ a is another.
    """
    matrix, low, high = _with_bounds(box, _drawn_in(box, rows))
    while (tight := _tight_sides(box, (matrix, low, high))) is not None:
        at_low, at_high = tight
        high[at_low] = low[at_low]
        low[at_high] = high[at_high]
    # Only the equalities are new, so a region that has room is sampled as it always was.
    is_new = (low == high) & np.r_[rows[1] < rows[2], box.lower < box.upper]
    old = np.flatnonzero(~is_new[: len(rows[0])])
    return (
        np.r_[rows[0][old], matrix[is_new]],
        np.r_[rows[1][old], low[is_new]],
        np.r_[rows[2][old], high[is_new]],
    )


def middle_of(box: Region, rows: Rows) -> Floats:
    """A point as far inside as can be, so even a tiny region is found. It is not on the lattice."""
    width, dim = box.upper - box.lower, len(box.lower)
    whole = box.integer & (width <= MOST_WHOLE_STEPS)
    unit = np.where(whole, np.sign(width), width)
    sides = _Sides.of(box, _with_bounds(box, rows), unit)
    room = 1.0 * sides.is_open[:, None]
    found = optimize.milp(
        np.r_[np.zeros(dim), -1],
        integrality=np.r_[whole, False],
        bounds=optimize.Bounds(0, np.r_[np.where(whole, width, np.sign(width)), 1]),
        constraints=[
            optimize.LinearConstraint(np.hstack([sides.normals, -room]), lb=sides.low),
            optimize.LinearConstraint(np.hstack([sides.normals, room]), ub=sides.high),
        ],
        options={"mip_rel_gap": 0.5},
    )
    if found.status == INFEASIBLE:
        raise NoRoom("no point within the bounds meets the constraints; loosen them")
    if found.status != OPTIMAL:
        raise ConvergenceError(
            f"HiGHS could not tell whether the constraints can be met ({found.message}); "
            "narrow the bounds, or drop a constraint that the others imply"
        )
    return box.lower + found.x[:-1] * unit


def _tight_sides(box: Region, rows: Rows) -> tuple[Ints, Ints] | None:
    """Rows that must be at their least, and rows that must be at their most.

    Where the largest ball within the sides has no radius, the duals weight the sides so that they
    add up to 0 ≤ 0. That sum is checked in the user's units, since HiGHS takes narrow for flat.
    """
    width, dim = box.upper - box.lower, len(box.lower)
    sides = _Sides.of(box, rows, width)
    ends, is_open = np.r_[-sides.low, sides.high], np.tile(sides.is_open, 2)
    kept = np.flatnonzero(np.isfinite(ends))
    found = optimize.linprog(
        np.r_[np.zeros(dim), -1],
        np.column_stack([np.r_[-sides.normals, sides.normals], is_open])[kept],
        ends[kept],
        bounds=[(None, None)] * dim + [(None, 1)],
    )
    if found.status != OPTIMAL:
        return None
    duals = -found.ineqlin.marginals
    used, duals = kept[duals > CANCELLED], duals[duals > CANCELLED]
    is_upper, places = used >= len(sides.numbers), used % len(sides.numbers)
    numbers, weights = (
        sides.numbers[places],
        np.where(is_upper, duals, -duals) / sides.lengths[places],
    )
    normals, x = weights[:, None] * rows[0][numbers], box.lower + found.x[:-1] * width
    limits = weights * np.where(is_upper, rows[2][numbers], rows[1][numbers])
    total, sizes = normals.sum(axis=0), np.abs(normals).sum(axis=0)
    is_zero = (np.abs(total) <= CANCELLED * sizes)[width > 0].all()
    is_zero &= abs(limits.sum() - total @ x) <= CANCELLED * (
        np.abs(limits).sum() + sizes @ np.abs(x)
    )
    if not (is_zero and is_open[used].any()):
        return None
    return numbers[is_open[used] & ~is_upper], numbers[is_open[used] & is_upper]


def _with_bounds(box: Region, rows: Rows) -> Rows:
    matrix, low, high = rows
    return np.r_[matrix, np.eye(len(box.lower))], np.r_[low, box.lower], np.r_[high, box.upper]


def _drawn_in(box: Region, rows: Rows) -> Rows:
    """A sum of whole numbers is a multiple of their divisor, so 5.5 ≤ a + b ≤ 6.5 has one value."""
    matrix, low, high = rows
    is_whole = ((matrix == 0) | (box.integer & (matrix % 1 == 0) & (abs(matrix) < 2**31))).all(1)
    step = np.gcd.reduce(np.where(is_whole[:, None], matrix, 1).astype(np.int64), axis=1).clip(1)
    least, most = np.ceil(low / step - 1e-9) * step, np.floor(high / step + 1e-9) * step
    is_whole &= low < high
    return matrix, np.where(is_whole, least, low), np.where(is_whole, most, high)
