"""Our solver beside CMA-ES and COBYQA, against true means."""

from typing import Any

import numpy as np

from problems.shapes.known_means import Known, solver_suite
from problems.simopt.function_problem import as_problem
from problems.simopt.macroreplication import Trace, run_macroreplication
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from solvers_adapter.solvers.registry import get_solver

ENTRANTS = {
    "SURROGATE": ("SURROGATE", None),
    "CMAES": ("CMAES", None),
    "CMAES, 4": ("CMAES", 4),
    "COBYQA": ("COBYQA", None),
    "COBYQA, 4": ("COBYQA", 4),
}
"""Each peer with its default sample size, and with 4."""
ALLOWED_SHARE, ALLOWED_POINTS = 0.25, 0.5


def run(progress: Progress, seeds: int, budget: int, only: str, seed: int, jobs: int) -> Listing:
    models = list(matching({model.name: model for model in solver_suite()}, only).values())
    tasks = [(model, seed + k, budget) for model in models for k in range(seeds)]
    results = np.reshape(map_over(_one, tasks, jobs, progress), (len(models), seeds, -1, 2))
    rows = [_row(*pair) for pair in zip(models, results, strict=True)]
    return Listing("peers", rows, {"macroreplications": seeds, "budget": budget})


def _one(model: Known, seed: int, budget: int) -> list[tuple[float, float]]:
    """Each entrant's gap in per cent, and its own seconds."""
    return [
        (100 * model.gap(np.array(trace.solutions[-1])), trace.own_seconds)
        for trace in traces(model, seed, budget).values()
    ]


def traces(model: Known, seed: int, budget: int) -> dict[str, Trace]:
    problem = as_problem(model.run, model.bounds, model.start, budget, integer=model.integer)
    found = {}
    for entrant, (name, size) in ENTRANTS.items():
        solver = get_solver(name)
        solver = solver if size is None else type(solver)(fixed_factors={"sample_size": size})
        found[entrant] = run_macroreplication(problem, solver, seed)
    return found


def _row(model: Known, results: np.ndarray) -> dict[str, Any]:
    ours, *peers = means = results[:, :, 0].mean(axis=0).round(2)
    allowed = min(peers) + max(ALLOWED_SHARE * min(peers), ALLOWED_POINTS)
    return {
        "model": model.name,
        "noise": model.noise,
        **dict(zip(ENTRANTS, means.tolist(), strict=True)),
        "ours is": "ahead" if ours < min(peers) else "near" if ours <= allowed else "BEHIND",
        "worse than start": int((results[:, 0, 0] > 100).sum()),
        "own seconds": round(float(results[:, 0, 1].max()), 1),
    }
