"""`solve` after a counterexample, beside one local search with the whole budget."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from problems.shapes import multimodal
from problems.shapes.known_means import Known
from problems.shapes.multimodal import Limited
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from simconvex.workflows.solve import solve

NEAR = 2.0
"""In per cent of the starting gap: an answer this close has found the optimum."""


class Result(NamedTuple):
    gap: float
    local_gap: float
    optima: int
    has_local_bound: bool
    said_feasible: bool
    is_feasible: bool


def run(
    progress: Progress, seeds: int, budgets: tuple[int, ...], only: str, seed: int, jobs: int
) -> Listing:
    suite: list[Known | Limited] = [*multimodal.suite(), *multimodal.limited_suite()]
    models = matching({_costs(model).name: model for model in suite}, only).values()
    cases = [(model, budget) for model in models for budget in budgets]
    tasks = [(model, seed + k, budget) for model, budget in cases for k in range(seeds)]
    results = iter(map_over(_one, tasks, jobs, progress))
    rows = [_row(*case, [next(results) for _ in range(seeds)]) for case in cases]
    return Listing("solve", rows, {"seeds": seeds})


def _costs(model: Known | Limited) -> Known:
    return model.costs if isinstance(model, Limited) else model


def _one(model: Known | Limited, seed: int, budget: int) -> Result:
    costs, options = _costs(model), model.options if isinstance(model, Limited) else {}
    solved = partial(solve, model.run, costs.bounds, seed=seed, budget=budget, **options)
    answer, local = solved(), solved(solver="SURROGATE", initial=costs.start)
    return Result(
        100 * costs.gap(answer.x),
        100 * costs.gap(local.x),
        len(answer.local_optima),
        answer.local_check is not None and answer.local_check.gap_bound is not None,
        answer.feasible is True,
        not isinstance(model, Limited) or bool(model.load(answer.x) <= 0),
    )


def _row(model: Known | Limited, budget: int, results: list[Result]) -> dict[str, Any]:
    gaps, is_limited = [own.gap for own in results], isinstance(model, Limited)
    return {
        "model": _costs(model).name,
        "noise": _costs(model).noise,
        "budget": budget,
        "mean gap %": round(float(np.mean(gaps)), 2),
        "worst %": round(max(gaps), 2),
        f"within {NEAR:g}%": sum(own.is_feasible and own.gap <= NEAR for own in results),
        "one local search %": round(float(np.mean([own.local_gap for own in results])), 2),
        "optima listed": float(np.median([own.optima for own in results])),
        "local bounds": sum(own.has_local_bound for own in results),
        "said feasible": sum(own.said_feasible for own in results) if is_limited else None,
        "truly feasible": sum(own.is_feasible for own in results) if is_limited else None,
    }
