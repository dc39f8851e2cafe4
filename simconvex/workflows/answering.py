"""The `Answer`, from what the stages found."""

from typing import Any

import numpy as np

from convexity_detector.sampling.rare_events import rarity_of
from problems.arrays import Floats
from problems.statistics import Estimate
from simconvex.results.answer import Answer, LocalOptimum, meets
from simconvex.workflows import cautions
from solvers_adapter.solving.estimate import ENDS_BY, Value
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.sequence import PICTURE_SHARE, Outcome

POINTS_ON_THE_CURVE, FEWEST_REPLICATIONS, MOST_REPLICATIONS = 8, 4, 60
STAGES = ("check", "solve", "bound", "estimate")


def answer_of(
    job: Job, searcher: Searcher, outcome: Outcome, solver: str, target: float | None
) -> Answer:
    found, gap, ledger = outcome.estimate, outcome.gap, job.ledger
    diagnosis = gap.verdict.diagnosis if gap.verdict else None
    sides = [Estimate(column).interval() for column in found.outputs.T[1:]]
    if (feasible := meets(sides)) is None:
        feasible = searcher.is_proven or None
    gains = found.at_start - found.losses
    has_gain = feasible is not False and (feasible or solver != "SURROGATE")
    has_gain &= bool((searcher.x != job.start).any())
    value, interval = (
        float(job.sign * found.losses.mean()),
        _signed(job, found.interval(found.losses)),
    )
    pictures = _pictures(job, searcher, found, LocalOptimum(searcher.x, value, interval))
    floors = []
    if gap.bound is not None and outcome.gap_bound is not None:
        extra = outcome.gap_bound - gap.bound.value
        floors = [
            (gap.runs_before + at, value - job.sign * (gain + extra))
            for at, gain in gap.bound.history
        ]
    return Answer(
        problem=ledger.name,
        maximize=job.subject.maximize,
        solver=solver,
        start=searcher.first,
        x=searcher.x,
        value=value,
        interval=interval,
        improvement=float(gains.mean()) if has_gain else 0.0,
        improvement_interval=found.interval(gains) if has_gain else (0.0, 0.0),
        constraint_intervals=sides,
        replications=len(found.numbers),
        seed=job.seed,
        budget=ledger.budget,
        simulations=ledger.spent,
        simulations_by_stage={
            name: ledger.spent_on[name]
            for name in STAGES
            if name != "bound" or ledger.spent_on[name]
        },
        diagnosis=diagnosis,
        variables=job.subject.variables,
        constraint_names=list(ledger.outputs[1:]),
        warnings=cautions.on_an_answer(
            diagnosis, found.outputs, is_exact=job.is_exact, was_cut_short=job.was_cut_short
        ),
        feasible=feasible,
        rarest_event=None if job.is_exact else rarity_of(len(found.numbers)),
        gap_bound=outcome.gap_bound,
        gap_bound_note=gap.note,
        target_gap=target,
        local_check=outcome.local_check,
        bound_progress=floors,
        **pictures,
    )


def _pictures(job: Job, searcher: Searcher, found: Value, best: LocalOptimum) -> dict[str, Any]:
    """Other points are run on a few of the estimate's replications, and set against the answer."""
    path, others = searcher.path, searcher.others
    times = np.array([at for at, _ in path])
    wanted = times[0] + np.geomspace(0.004, 0.7, POINTS_ON_THE_CURVE - 1) * (times[-1] - times[0])
    steps = [path[k] for k in np.unique(np.r_[0, times.searchsorted(wanted, "right") - 1])]
    points = np.array([*others, *(x for _, x in steps)])
    runs = min(int(PICTURE_SHARE * job.ledger.budget), job.ledger.remaining)
    numbers = found.numbers[: min(runs // len(points), MOST_REPLICATIONS)]
    curve = [(0, float(job.sign * found.at_start.mean()))]
    optima = [best] * searcher.will_race
    if len(numbers) >= min(FEWEST_REPLICATIONS, len(found.numbers)):
        with job.stage("estimate", ENDS_BY):
            rises = job.ledger.sample(points, numbers).T - job.sign * found.losses[: len(numbers)]
            values = [_beside(best, *pair) for pair in zip(points, rises, strict=True)]
            optima += sorted(values[: len(others)], key=lambda other: job.sign * other.value)
            curve += [
                (at, v.value) for (at, _), v in zip(steps, values[len(others) :], strict=True)
            ]
    return {"local_optima": optima, "progress": [*curve, (int(times[-1]), best.value)]}


def _beside(best: LocalOptimum, x: Floats, rises: Floats) -> LocalOptimum:
    mean = float(rises.mean())
    below, above = np.hypot(
        np.subtract(Estimate(rises).interval(), mean), np.subtract(best.interval, best.value)
    )
    return LocalOptimum(
        x, best.value + mean, (best.value + mean - below, best.value + mean + above)
    )


def _signed(job: Job, interval: tuple[float, float]) -> tuple[float, float]:
    return (-interval[1], -interval[0]) if job.subject.maximize else interval
