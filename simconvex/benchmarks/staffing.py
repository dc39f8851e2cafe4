"""The five staffing cases, each answer checked on replications that the solver never saw."""

from typing import Any

from problems.catalog import get_problem
from problems.errors import ModelError
from problems.simopt.macroreplication import run_macroreplication
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.report.listing import Listing
from solvers_adapter.scoring import Judge, mean_and_margin
from solvers_adapter.solvers.pseudo_gradient.solver import PseudoGradientSolver

PUBLISHED = {1: (35.8, 34.6), 2: (38.1, 36.8), 3: (37.8, 36.7), 4: (45.0, 43.8), 5: (43.2, 42.0)}
"""Table 4.4: the thesis's own cost, and the best of its three methods."""
FRESH_REPLICATIONS = 2000


def run(progress: Progress, seeds: int, jobs: int) -> Listing:
    cases = [(case, seed) for case in PUBLISHED for seed in range(seeds)]
    rows = map_over(_solve, cases, jobs, progress)
    return Listing("staffing", rows, {"fresh_replications": FRESH_REPLICATIONS})


def _solve(case: int, seed: int) -> dict[str, Any]:
    problem = get_problem("CALLCENTER-1", case=case)
    trace = run_macroreplication(problem, PseudoGradientSolver(), seed)
    if trace.error is not None:
        raise ModelError(f"case {case} failed: {trace.error}")
    costs, shortfalls = Judge(problem, 1 + seed).outputs(trace.solutions[-1], FRESH_REPLICATIONS).T
    level, margin = mean_and_margin(problem.model.factors["target"] - shortfalls)
    return {
        "case": case,
        "seed": seed,
        "agents": " ".join(f"{count:.0f}" for count in trace.solutions[-1]),
        "cost": float(costs[0]),
        "thesis": PUBLISHED[case][0],
        "best_published": PUBLISHED[case][1],
        "service_level": f"{level:.4f} ± {margin:.4f}",
        "runs": trace.runs,
    }
