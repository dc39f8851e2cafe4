"""The integer subproblem, by HiGHS. Its answer is only a proposal, so it need not be exact."""

import highspy
import numpy as np
from scipy import sparse

from problems.arrays import Floats

MOST_NODES = 100
"""Of its tree. A limit on its time would make the search depend on the machine."""
QUICK: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "mip_max_nodes": MOST_NODES,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}


def best_subset(costs: Floats, rows: Floats, ends: Floats) -> Floats:
    """The cheapest vector of 0s and 1s with rows @ vector ≤ ends; all 0 if it finds none."""
    highs, count = highspy.Highs(), len(costs)
    for option, value in QUICK.items():
        highs.setOptionValue(option, value)
    sizes, columns = np.abs(rows).max(axis=1).clip(1e-150), np.arange(count, dtype="i4")
    matrix = sparse.csr_array(rows / sizes[:, None])
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, columns, costs / (np.abs(costs).max() or 1.0))
    highs.changeColsIntegrality(count, columns, np.ones(count, dtype="u1"))
    limits = np.full(len(rows), -np.inf), (ends / sizes).clip(-count - 1, count)
    highs.addRows(len(rows), *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    found = highs.getSolution()
    return np.round(found.col_value) if found.value_valid else np.zeros(count)
