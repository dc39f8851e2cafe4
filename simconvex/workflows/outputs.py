"""Every output at the answer and at its alternatives, from the runs that were made anyway."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Study
from simconvex.results.outputs import Alternative, Output, limited
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.solving import findings
from solvers_adapter.solving.job import Job
from solvers_adapter.tails import estimate_at


def outputs_at(
    study: Study, x: Floats, numbers: range, loss: Estimate, tested: Feasibility | None
) -> dict[str, Output]:
    """The objective comes first. If it has a limit too, the test speaks for it."""
    (objective, _), *others = study.by_name(x, numbers).items()
    low, high = sorted(float(study.sign * end) for end in loss.interval())
    outputs = {objective: Output(study.sign * loss.mean, (low, high), loss.count)}
    if tested is not None:
        means = (side.mean for side in tested.sides)
        sides = zip(study.stated_limits, means, tested.intervals, strict=True)
        for name, own in limited(sides, tested.count).items():
            outputs[name] = replace(own, met=None) if tested.is_too_small else own
    samples = {name: own[~np.isnan(own)] for name, own in others if name not in outputs}
    samples = {name: own for name, own in samples.items() if len(own) >= study.replications_in(2)}
    jumps = _jumps(study, {name for name, own in samples.items() if not np.ptp(own)})
    for name, values in samples.items():
        found = Estimate(values, _unseen(values, *jumps[name]) if name in jumps else (0.0, 0.0))
        outputs[name] = Output(found.mean, found.interval(), found.count)
    return outputs


def alternative(job: Job, found: findings.Alternative) -> Alternative:
    """Its own intervals decide nothing, since they were not made for a test."""
    study, (x, numbers, values, feasible) = job.study, found
    sides = Feasibility.of(study, x, values) if study.limits else None
    outputs = outputs_at(study, x, numbers, estimate_at(study, x, values[:, 0]), sides)
    for name, own in outputs.items():
        if own.is_limited and not (feasible is False and own.met is False):
            outputs[name] = replace(own, met=feasible or None)
    solution = job.subject.solution(study.region.coordinates.values(x))
    return Alternative(solution, outputs, feasible)


def start_meets_the_limits(study: Study, numbers: range) -> bool | None:
    """On the runs that measured the gain."""
    if not study.limits:
        return True
    runs = study.runs
    is_own = (runs.points == study.start).all(axis=1)[runs.point]
    values = runs.outputs[is_own & (study.is_exact | np.isin(runs.replication, numbers))]
    return Feasibility.of(study, study.start, values).verdict if len(values) else None


def _jumps(study: Study, names: set[str]) -> dict[str, tuple[float, float]]:
    """The least and the most of each of these outputs, at points where it varied."""
    ends: dict[str, tuple[float, float]] = {}
    for block in study.runs.blocks if names and not study.is_exact else ():
        if len(block.replications) < 2:
            continue
        for name, values in study.by_name(block.points, block.replications).items():
            if name in names:
                lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
                if (varies := highs > lows).any():
                    low, high = ends.get(name, (np.inf, -np.inf))
                    ends[name] = min(low, lows[varies].min()), max(high, highs[varies].max())
    return ends


def _unseen(values: Floats, low: float, high: float) -> tuple[float, float]:
    """An output that was constant here, but not elsewhere, may only have rare events here."""
    return max(0.0, float(values[0] - low)), max(0.0, float(high - values[0]))
