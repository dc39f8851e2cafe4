"""`solve` on studies whose best plans are known, beside other methods at equal runs.

`plans_tpe` and `plans_halving` are the other methods.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from problems.shapes.plans import lots
from problems.shapes.plans.catalogue import STUDIES
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Plan
from problems.validation import whole_number
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.benchmarks.plans_attempt import Attempt, Metered
from simconvex.benchmarks.plans_halving import halving
from simconvex.benchmarks.plans_tpe import require_optuna, tpe
from simconvex.report.listing import Listing
from simconvex.workflows.solve import solve

OVERALL = "all but lot sizes"
"""With so many plans, only the gap says anything about those."""


class Score(NamedTuple):
    attempt: Attempt
    is_best: bool
    meets_limits: bool
    is_proved: bool
    gap: float


def run(
    progress: Progress, seeds: int, budget: int, only: str, peers: bool, seed: int, jobs: int
) -> Listing:
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 100)
    names = list(matching(STUDIES, only))
    if peers:
        require_optuna()
    tasks = [(name, seed + k, budget, peers) for name in names for k in range(seeds)]
    by_row: dict[tuple[str, str], list[Score]] = defaultdict(list)
    overall: dict[tuple[str, str], list[Score]] = defaultdict(list)
    for (name, *_), attempts in zip(tasks, map_over(_attempts, tasks, jobs, progress), strict=True):
        for method, attempt in attempts.items():
            by_row[name, method].append(scored := score(STUDIES[name], attempt))
            if len(names) > 1 and STUDIES[name].kind != "lot sizes":
                overall[OVERALL, method].append(scored)
    rows = [_row(*key, scores) for key, scores in (by_row | overall).items()]
    return Listing("plans", rows, {"seeds": seeds, "budget": budget})


def ours(study: PlanStudy, seed: int, budget: int, start: Plan | None = None) -> Attempt:
    model = Metered(study)
    answer = solve(
        model.run, study.bounds, seed=seed, budget=budget, initial=start, **study.keywords
    )
    feasible, seconds = answer.feasible is True, model.own_seconds
    return Attempt(np.asarray(answer.x), feasible, answer.simulations, seconds, answer.gap_bound)


def _attempts(name: str, seed: int, budget: int, peers: bool) -> dict[str, Attempt]:
    study = STUDIES[name]
    # The local solvers need a start for lot sizes, so the others get it too.
    start = study.start if study.kind == "lot sizes" else None
    found = {"solve": ours(study, seed, budget, start)}
    if peers:
        found |= {"TPE": tpe(study, seed, budget, start), "halving": halving(study, seed, budget)}
    if peers and start is not None:
        from simconvex.benchmarks.peers import traces  # It loads SimOpt.

        for method, trace in traces(lots.models()[name], seed, budget).items():
            found[method] = Attempt(
                np.array(trace.solutions[-1]), True, trace.runs, trace.own_seconds
            )
    return found


def score(study: PlanStudy, attempt: Attempt) -> Score:
    plan, bound = study.space.plan(attempt.point), attempt.gap_bound
    is_proved = bound is not None and bound <= study.slack
    return Score(attempt, study.is_best(plan), study.meets_limits(plan), is_proved, study.gap(plan))


def _row(name: str, method: str, scores: list[Score]) -> dict[str, Any]:
    def per_cent(values: list) -> float | None:
        return round(100 * float(np.mean(values)), 2) if values else None

    attempts = [s.attempt for s in scores]
    row = {
        "study": name,
        "method": method,
        "best %": per_cent([s.is_best for s in scores]),
        # A plan that breaks a limit would be rewarded for it.
        "gap %": per_cent([s.gap for s in scores if s.meets_limits]),
        "feasible %": per_cent([s.meets_limits for s in scores]),
        "called feasible %": per_cent([attempt.called_feasible for attempt in attempts]),
        "wrongly feasible %": per_cent(
            [not s.meets_limits for s in scores if s.attempt.called_feasible]
        ),
        "runs": round(np.mean([attempt.runs for attempt in attempts])),
        "own seconds": round(float(np.mean([attempt.own_seconds for attempt in attempts])), 1),
        "most seconds": round(max(attempt.own_seconds for attempt in attempts), 1),
    }
    if method == "solve":
        row["proved %"] = per_cent([s.is_proved for s in scores])
        row["wrongly proved %"] = per_cent([s.is_proved and not s.is_best for s in scores])
    return row
