"""`solve` after a counterexample, beside one local search with the whole budget."""

import numpy as np

from problems.shapes import multimodal
from problems.shapes.known_means import Known
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.benchmarks.solve_convex import solved
from simconvex.report.listing import Listing


def run(
    progress: Progress, seeds: int, budgets: tuple[int, ...], only: str, seed: int, jobs: int
) -> Listing:
    models = matching({model.name: model for model in multimodal.suite()}, only).values()
    cases = [(model, budget) for model in models for budget in budgets]
    tasks = [(model, seed + k, budget) for model, budget in cases for k in range(seeds)]
    results = np.reshape(map_over(_one, tasks, jobs, progress), (len(cases), seeds, -1))
    rows = [
        {
            "model": model.name,
            "noise": model.noise,
            "budget": budget,
            "mean gap %": round(float(own[:, 0].mean()), 2),
            "worst %": round(float(own[:, 0].max()), 2),
            "one local search %": round(float(own[:, 1].mean()), 2),
            "optima listed": float(np.median(own[:, 2])),
            "local bounds": int(own[:, 3].sum()),
        }
        for (model, budget), own in zip(cases, results, strict=True)
    ]
    return Listing("solve", rows, {"seeds": seeds})


def _one(model: Known, seed: int, budget: int) -> tuple[float, float, int, bool]:
    answer = solved(model, seed, budget)
    local = solved(model, seed, budget, solver="SURROGATE", initial=model.start)
    has_bound = answer.local_check is not None and answer.local_check.gap_bound is not None
    return 100 * model.gap(answer.x), 100 * model.gap(local.x), len(answer.local_optima), has_bound
