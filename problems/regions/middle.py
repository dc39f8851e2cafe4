"""A point as far inside linear constraints as can be, which finds even a tiny region."""

import numpy as np
from scipy import optimize

from problems.arrays import Floats
from problems.errors import ConvergenceError, InputError
from problems.regions.region import Region

MOST_WHOLE_STEPS = 1e6
"""Across a variable. Finer steps are within HiGHS's tolerance, so it takes them as continuous."""
OPTIMAL, INFEASIBLE = 0, 2


def middle_of(box: Region, matrix: Floats, low: Floats, high: Floats) -> Floats:
    """Of low ≤ matrix @ x ≤ high. It is not yet on the lattice.

    HiGHS drops coefficients under 1e-9, refuses those over 1e15, and has absolute tolerances. So it
    gets the unit box, but for whole numbers, and rows of length 1.
    """
    width, dim = box.upper - box.lower, len(box.lower)
    whole = box.integer & (width <= MOST_WHOLE_STEPS)
    unit = np.where(whole, np.sign(width), width)
    sides = np.vstack([matrix, np.eye(dim)])
    ends = np.array([np.r_[low, box.lower], np.r_[high, box.upper]])
    lengths = np.linalg.norm(sides * width, axis=1)
    moves = lengths > 0  # The region's own test judges a row of fixed variables.
    sides, ends, lengths = sides[moves], ends[:, moves], lengths[moves]
    room = 1.0 * (ends[0] < ends[1])[:, None]
    ends = (ends - sides @ box.lower) / lengths
    ends = np.where(np.isfinite(ends), ends.clip(-dim - 2, dim + 2), ends)  # Still out of reach.
    sides = sides * unit / lengths[:, None]
    found = optimize.milp(
        np.r_[np.zeros(dim), -1],
        integrality=np.r_[whole, False],
        bounds=optimize.Bounds(0, np.r_[np.where(whole, width, np.sign(width)), 1]),
        constraints=[
            optimize.LinearConstraint(np.hstack([sides, -room]), lb=ends[0]),
            optimize.LinearConstraint(np.hstack([sides, room]), ub=ends[1]),
        ],
        options={"mip_rel_gap": 0.5},
    )
    if found.status == INFEASIBLE:
        raise InputError("no point within the bounds meets the constraints; loosen them")
    if found.status != OPTIMAL:
        raise ConvergenceError(
            f"HiGHS could not tell whether the constraints can be met ({found.message}); "
            "narrow the bounds, or drop a constraint that the others imply"
        )
    return box.lower + found.x[:-1] * unit
