"""`solve` on SimOpt's problems with constraints, against their known optima."""

from typing import NamedTuple

import numpy as np

from problems.subject import make_subject
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.benchmarks.solve_convex import solved
from simconvex.report.listing import Listing


class Case(NamedTuple):
    starting_gap: float
    best: tuple[float, ...]
    replications: int
    """That judge an answer."""
    budget: int | None = None
    """Where runs are too slow for the usual one."""


CASES = {
    "SAN-2": Case(
        35.86, (0.85, 1.8, 1.64, 0.93, 1.94, 1.46, 1.08, 1.19, 1.54, 1.22, 1.18, 1.19, 1.32), 20_000
    ),
    "FACSIZE-1": Case(322.9, (191.03, 191.03, 195.04), 40_000),
    "CONTAM-2": Case(2.112, (0, 0.667, 0.737, 0.742, 0.742), 20_000),
    "RMITD-1": Case(2403, (70, 17, 0), 5000),
    "NETWORK-1": Case(
        49.3, (0, 0.3, 0.198, 0.14, 0.104, 0.079, 0.062, 0.049, 0.039, 0.029), 100, 1500
    ),
}


def run(
    progress: Progress, seeds: int, budgets: tuple[int, ...], only: str, seed: int, jobs: int
) -> Listing:
    names = matching(CASES, only)
    cases = list(
        dict.fromkeys((name, CASES[name].budget or budget) for name in names for budget in budgets)
    )
    tasks = [(name, seed + k, budget) for name, budget in cases for k in range(seeds)]
    results = np.reshape(map_over(_one, tasks, jobs, progress), (len(cases), seeds, -1))
    rows = [
        {
            "problem": name,
            "budget": budget,
            "median gap %": round(float(np.median(own[:, 0])), 1),
            "worst %": round(float(own[:, 0].max()), 1),
            "said feasible": int(own[:, 1].sum()),
            "truly feasible": int(own[:, 2].sum()),
            "bounds": int((given := ~np.isnan(own[:, 3])).sum()),
            "median bound %": round(float(np.median(own[given, 3])), 1) if given.any() else None,
        }
        for (name, budget), own in zip(cases, results, strict=True)
    ]
    return Listing("solve", rows, {"seeds": seeds})


def _one(name: str, seed: int, budget: int) -> tuple[float, bool, bool, float]:
    case, subject, answer = CASES[name], make_subject(name), solved(name, seed, budget)
    oracle, paired = subject.oracle(10**9 + seed), range(min(case.replications, 5000))
    outputs = oracle.sample_outputs(answer.x, range(case.replications))[:, 0]
    rise = outputs[paired, 0].mean() - oracle.sample(case.best, paired).mean()
    is_feasible = (outputs[:, 1:].mean(axis=0) <= 0).all()
    is_allowed = subject.model.check_deterministic_constraints(tuple(answer.x))
    gap = 100 * float(-rise if subject.maximize else rise) / case.starting_gap
    bound = np.nan if answer.gap_bound is None else 100 * answer.gap_bound / case.starting_gap
    return gap, bool(answer.feasible), bool(is_feasible and is_allowed), bound
