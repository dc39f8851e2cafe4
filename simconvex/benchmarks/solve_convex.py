"""`solve` after a pass: how often its bound holds, and how near it is to the true gap."""

from dataclasses import replace
from statistics import mode
from typing import Any

import numpy as np

from problems.shapes import known_means as known
from problems.shapes.known_means import Model, name_of
from problems.subject import make_subject
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from simconvex.results.answer import Answer
from simconvex.workflows.solve import solve

SIMULATED = ("SAN-1", "FIXEDSAN-1", "CNTNEWS-1", "TANDEMCOST-1", "AMBSQUARE-1", "MM1-1")
JUDGING_SHARE = 0.1
"""Of the budget: the replications that judge an answer where no formula gives the mean."""


def models() -> list[Model]:
    return [
        known.dear_shortage(),
        known.newsvendor(2),
        known.cone(2),
        known.cone(4),
        known.exponentials(4),
        known.valley(5, independent=0.05, steepest=3),
        known.valley(5, independent=0.05),
        known.unshared_instead(known.against_bounds(6), 0.05),
        known.valley(10, independent=0.05, steepest=3),
        known.valley(20, independent=0.02, steepest=3),
        known.highest_plane(3, 7),
        known.in_cents(known.newsvendor(4)),
        known.valley(6),
        known.in_cents(known.valley(6)),
        known.turned_kinks(8),
        known.lot_sizes(8),
        known.newsvendor(10),
        known.against_bounds(10),
        known.congestion(12),
        known.valley(13),
        known.valley(20),
        *SIMULATED,
    ]


def run(
    progress: Progress, seeds: int, budgets: tuple[int, ...], only: str, seed: int, jobs: int
) -> Listing:
    chosen = matching({name_of(model): model for model in models()}, only).items()
    cases = [(name, model, budget) for name, model in chosen for budget in budgets]
    tasks = [(model, seed + k, budget) for _, model, budget in cases for k in range(seeds)]
    answers = map_over(solved, tasks, jobs, progress)
    rows = [_row(*case, answers[k * seeds : (k + 1) * seeds]) for k, case in enumerate(cases)]
    counts = {key: sum(row[key] for row in rows) for key in ("bounds", "held")}
    return Listing("solve", rows, {"seeds": seeds} | counts)


def solved(model: Model, seed: int, budget: int, **settings: Any) -> Answer:
    """Without its diagnosis, which is large."""
    if isinstance(model, str):
        answer = solve(model, seed=seed, budget=budget, **settings)
    else:
        settings["integer"] = model.integer
        answer = solve(model.run, model.bounds, seed=seed, budget=budget, **settings)
    return replace(answer, diagnosis=None)


def _gaps(model: Model, answers: list[Answer], budget: int) -> tuple[np.ndarray, float]:
    """And the starting gap. The mean of many answers stands in for an unknown optimum."""
    if not isinstance(model, str):
        return np.array([model.gap(answer.x) for answer in answers]), model.starting_gap
    subject, points = make_subject(model), np.array([answer.x for answer in answers])
    points = np.vstack([points.mean(axis=0), subject.own_start, points])
    means = subject.oracle(10**9).sample(points, range(int(JUDGING_SHARE * budget))).mean(axis=0)
    rises = (means - means[0]) * (-1 if subject.maximize else 1)
    return rises[2:] / rises[1], float(rises[1])


def _row(name: str, model: Model, budget: int, answers: list[Answer]) -> dict[str, Any]:
    gaps, start = _gaps(model, answers, budget)
    pairs = [
        (gap, a.gap_bound / start)
        for gap, a in zip(gaps, answers, strict=True)
        if a.gap_bound is not None
    ]
    methods = [
        "replications" if "each replication" in a.gap_bound_note else "mean" for a in answers
    ]
    return {
        "model": name,
        "noise": "its own" if isinstance(model, str) else model.noise,
        "budget": budget,
        "check": int(np.median([answer.simulations_by_stage["check"] for answer in answers])),
        "gap %": round(100 * float(np.median(gaps)), 3) + 0.0,
        "bound %": round(100 * float(np.median([bound for _, bound in pairs])), 3)
        if pairs
        else None,
        "assumes convex": mode(methods) if pairs else None,
        "bounds": len(pairs),
        "held": sum(bool(gap <= bound + 1e-9) for gap, bound in pairs),
    }
