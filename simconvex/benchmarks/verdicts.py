"""Calibration: our verdicts on functions of known shape, beside the paper's procedure."""

from dataclasses import replace
from typing import Any

import numpy as np

from convexity_detector.search import proposals
from problems.arrays import Floats
from problems.regions.bounds import box_region
from problems.shapes.noisy import Shape
from problems.validation import finite_number, unknown, whole_number
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.benchmarks.suite import SMOOTH, SUITE, Case, Outcome, check, tally
from simconvex.report.listing import Listing
from simconvex.workflows.sequential import sequential_test

FEW_VARIABLES = 10


def run(
    progress: Progress,
    seeds: int,
    budget: int,
    only: str,
    noise: float,
    seed: int,
    paper: bool,
    jobs: int,
) -> Listing:
    level, first = finite_number("noise", noise), whole_number("seed", seed, 0)
    suite = [_with_noise(case, level) for case in SUITE if only.lower() in case.name.lower()]
    if not suite:
        raise unknown("function", only, [case.name for case in SUITE])
    tasks = [(case, first + k, budget, paper) for case in suite for k in range(seeds)]
    results = map_over(_judge, tasks, jobs, progress)
    groups = [(case, results[k * seeds : (k + 1) * seeds]) for k, case in enumerate(suite)]
    notes: dict[str, Any] = {"seeds": seeds, "budget": budget, "noise": level}
    for kind in dict.fromkeys(case.kind for case in suite):
        pooled = [result for case, group in groups if case.kind == kind for result in group]
        counts = ", ".join(
            f"{key.replace('_', ' ')} {n}" for key, n in _counts(pooled).items() if n is not None
        )
        notes[f"all_{kind.replace(' ', '_')}"] = f"{len(pooled)} checks: {counts}"
    notes["false_witnesses"] = sum(outcome.has_false_witness for outcome, _ in results)
    if runs := [o.runs for case, group in groups if case.dim <= FEW_VARIABLES for o, _ in group]:
        notes[f"median_runs_in_up_to_{FEW_VARIABLES}_variables"] = round(np.median(runs))
    rows = [
        {
            "function": case.name,
            "d": case.dim,
            "noise": case.noise,
            "truth": _truth(case),
            "runs": round(np.median([outcome.runs for outcome, _ in group])),
            **_counts(group),
        }
        for case, group in groups
    ]
    return Listing("verdicts", rows, notes)


def _with_noise(case: Case, level: float) -> Case:
    return (
        replace(case, level=case.level * level / Shape.level) if isinstance(case, Shape) else case
    )


def _truth(case: Case) -> str:
    if isinstance(case, Shape) and case.kind == "not convex":
        if case.planted:
            return f"gap {case.gap:.0%}"
        if replace(case, level=Shape.level) in SMOOTH:
            return f"gap {worst_gap(case):.0%}"
    return case.kind


def _judge(case: Case, seed: int, budget: int, paper: bool) -> tuple[Outcome, str | None]:
    """Our check; then the paper's procedure, with its probability read at 0.95 and 0.05."""
    outcome, function = check(case, seed, budget), case.build(seed)
    if not paper or function.integer:  # The paper has no design for a lattice.
        return outcome, None
    test = sequential_test(
        function, function.bounds, design="paper", posterior="wishart", draws=100, seed=seed
    )
    chance = test.step(max(1, budget // len(test.points))).value
    return (
        outcome,
        "convex" if chance >= 0.95 else "not_convex" if chance <= 0.05 else "inconclusive",
    )


def _counts(results: list[tuple[Outcome, str | None]]) -> dict[str, int | None]:
    paper = [verdict for _, verdict in results if verdict is not None]
    theirs = {f"paper_{v}": paper.count(v) if paper else None for v in ("convex", "not_convex")}
    return {**tally([outcome for outcome, _ in results]), **theirs}


def worst_gap(shape: Shape) -> float:
    """The largest gap that long hill-climbing finds without noise, as a share of the spread over
    1,000 random points. The true worst gap is at least this."""
    function, rng = shape.build(0), np.random.default_rng(0)
    region, shares = box_region(function.bounds), np.linspace(0, 1, 17)

    def gaps(ends: Floats) -> Floats:
        units = ends[:, :1] + shares[:, None] * (ends[:, 1:] - ends[:, :1])
        values = function.mean(region.lower + units * (region.upper - region.lower))
        return (values - (1 - shares) * values[:, :1] - shares * values[:, -1:])[:, 1:-1].max(
            axis=1
        )

    ends = np.vstack(
        [proposals.scattered(region, 100, rng), proposals.along_axes(region, 100, rng)]
    )
    for _ in range(1000):
        trials = proposals.mutate(ends, rng)
        long_enough = np.abs(trials[:, 0] - trials[:, 1]).max(axis=1) > 0.1
        better = long_enough & (gaps(trials) > gaps(ends))
        ends[better] = trials[better]
    return float(gaps(ends).max() / np.ptp(function.mean(region.sample(1000, rng))))
