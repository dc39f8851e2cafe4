"""One trade-off beside a solve for each of its levels, which get twice the runs in all."""

from typing import Any

import numpy as np

from problems.shapes.plans.catalogue import STUDIES
from problems.shapes.plans.study import PlanStudy
from problems.validation import whole_number
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from simconvex.workflows.solve import solve
from simconvex.workflows.trade_off import trade_off

FACTORS = (0.6, 0.8, 1, 1.4, 2)
"""Of the study's own limit; or, for a service level, of the share that it may miss."""
METHODS = ("trade_off", "five solves")


def run(progress: Progress, seeds: int, budget: int, only: str, seed: int, jobs: int) -> Listing:
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 200)
    studies = {
        n: own for n, own in STUDIES.items() if own.kind == "fewest" and len(own.limits) == 1
    }
    names = list(matching(studies, only))
    tasks = [(name, seed + k, budget) for name in names for k in range(seeds)]
    found = np.reshape(
        map_over(_both, tasks, jobs, progress), (len(names), seeds, len(METHODS), -1)
    )
    tables = [*zip(names, found.mean(axis=1), strict=True), ("all", found.mean(axis=(0, 1)))]
    rows = [_row(name, *pair) for name, own in tables for pair in zip(METHODS, own, strict=True)]
    return Listing("trade-offs", rows, {"seeds": seeds, "budget_of_a_solve": budget})


def _both(name: str, seed: int, budget: int) -> list[list[float]]:
    study = STUDIES[name]
    ((output, (least, most)),) = study.limits.items()
    levels = [1 - (1 - least) * own if least else (most or 0) * own for own in FACTORS]
    studies = [study.at_level(level) for level in levels]
    about = {key: own for key, own in study.keywords.items() if key != "limits"}
    about |= {"limit": output + ">=" * bool(least), "budget": budget * len(levels) // 2}
    shared = trade_off(study.run, study.bounds, levels=levels, seed=seed, **about)
    answers = [
        solve(own.run, own.bounds, budget=budget, seed=seed, **own.keywords) for own in studies
    ]
    return [
        [*_marks(studies, shared.steps), shared.simulations],
        [*_marks(studies, answers), sum(answer.simulations for answer in answers)],
    ]


def _marks(studies: list[PlanStudy], results: list[Any]) -> list[float]:
    """The shares of the levels: with the best plan, called feasible, and wrongly so."""
    marks = [
        (
            study.is_best(own.solution) if own.solution else not study.best_plans,
            own.feasible is True,
            own.feasible is True and not study.meets_limits(own.solution),
        )
        for study, own in zip(studies, results, strict=True)
    ]
    return list(np.mean(marks, axis=0).tolist())


def _row(name: str, method: str, means: np.ndarray) -> dict[str, Any]:
    columns = ("best %", "called feasible %", "wrongly feasible %")
    shares = dict(zip(columns, (100 * means[:-1]).round(1).tolist(), strict=True))
    return {"study": name, "method": method, **shares, "runs": round(means[-1])}
