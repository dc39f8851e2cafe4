"""Time and memory of the exact fit, up to the sizes that Lim could not solve."""

import time
from typing import Any

import numpy as np

from problems.catalog import get_problem
from problems.simopt.problem_oracle import SimOptOracle
from simconvex.benchmarks.measuring import Progress, in_new_process
from simconvex.report.listing import Listing
from solvers_adapter.regression.estimator import ConvexRegressor
from solvers_adapter.regression.grid import grid_nodes

EXACT = [(2, side) for side in (23, 32, 45, 64, 91)] + [(3, side) for side in (8, 10, 13, 16)]
CASES = [(dim, side, False) for dim, side in EXACT] + [(2, 91, True)]


def run(progress: Progress, largest: int) -> Listing:
    cases = [case for case in CASES if case[1] ** case[0] <= max(largest, 529)]
    in_new_process(_fit, 2, 5, False)  # Compile first.
    rows: list[dict[str, Any]] = []
    for number, case in enumerate(cases):
        progress(f"n = {case[1] ** case[0]}", 100 * number // len(cases))
        row, peak = in_new_process(_fit, *case)
        rows.append(row | {"peak_MB": peak})
    notes = {}
    for dim in (2, 3):
        sizes = np.log(
            [[r["n"], r["seconds"]] for r in rows if (r["d"], r["fit"]) == (dim, "exact")]
        )
        if len(sizes) > 1:
            notes[f"time_exponent_in_{dim}_dimensions"] = float(
                np.polyfit(sizes[:, 0], sizes[:, 1], 1)[0]
            )
    return Listing("growth", rows, notes)


def _fit(dim: int, side: int, coordinatewise: bool) -> dict[str, Any]:
    """Lim's utility function with independent noise, on a grid with so many points a side."""
    problem = get_problem("UTILITY-1", dim=dim)
    x = grid_nodes([np.linspace(low, high, side) for low, high in problem.box()])
    y = SimOptOracle(problem, crn=False).sample(x, range(1))[0]
    regressor = ConvexRegressor("concave", coordinatewise=coordinatewise)
    regressor.fit(x[: 2 * side], y[: 2 * side])  # Loads the compiled kernels.
    started = time.perf_counter()
    regressor.fit(x, y)
    return {
        "fit": "coordinate-wise" if coordinatewise else "exact",
        "d": dim,
        "n": len(x),
        "seconds": time.perf_counter() - started,
        "violation": regressor.max_violation_ / float(np.ptp(y)),
    }
