"""Calibration: our verdicts on functions of known shape, beside the paper's procedure."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import make_design
from convexity_detector.examination.outputs import assess
from convexity_detector.search import proposals
from problems.arrays import Floats
from problems.models.known_shapes import NoisyShape, Shape
from problems.oracles.ledger import Ledger
from problems.regions.bounds import box_region
from problems.subject import make_subject
from problems.validation import finite_number, unknown, whole_number
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.report.listing import Listing
from simconvex.workflows.sequential import sequential_test

SUITE = (
    Shape("bowl", 1, "independent"),
    Shape("bowl", 2, "rare events"),
    Shape("bowl", 3, "independent", stretch=1e6),
    Shape("bowl", 20, "CRN"),
    Shape("quartic", 2, "CRN"),
    Shape("quartic", 10, "none"),
    Shape("exponential", 4, "skewed"),
    Shape("ill-conditioned bowl", 10, "CRN"),
    Shape("kinked bowl", 5, "independent"),
    Shape("plane", 1, "skewed"),
    Shape("plane", 2, "independent"),
    Shape("plane", 5, "rare events"),
    Shape("plane", 10, "CRN"),
    Shape("plane", 20, "none", stretch=1e6),
    Shape("cone", 3, "independent"),
    Shape("max of planes", 8, "CRN"),
    Shape("flat-bottomed", 2, "skewed"),
    Shape("dome", 1, "independent"),
    Shape("saddle", 3, "rare events", stretch=1e6),
    Shape("saddle", 10, "CRN"),
    Shape("saddle", 20, "independent"),
    Shape("shallow saddle", 10, "skewed"),
    Shape("shallow saddle", 20, "none"),
    Shape("root of norm", 2, "CRN"),
    Shape("root of norm", 10, "independent"),
    Shape("root of norm", 20, "none"),
    Shape("double well", 1, "skewed"),
    Shape("double well", 10, "CRN"),
    Shape("two wells", 4, "independent"),
    Shape("pit in a bowl", 3, "CRN"),
    Shape("plateau", 2, "none"),
    Shape("plateau", 10, "independent"),
    Shape("ripples", 1, "independent"),
    Shape("ripples", 6, "CRN"),
    Shape("Rosenbrock", 2, "independent"),
    Shape("Rosenbrock", 10, "CRN"),
)


class Outcome(NamedTuple):
    verdict: str
    runs: int
    false_witness: bool
    paper: str


def run(
    progress: Progress, seeds: int, budget: int, only: str, noise: float, seed: int, jobs: int
) -> Listing:
    level, first = finite_number("noise", noise), whole_number("seed", seed, 0)
    suite = [replace(shape, level=level) for shape in SUITE if only.lower() in shape.name.lower()]
    if not suite:
        raise unknown("function", only, [shape.name for shape in SUITE])
    cases = [(shape, first + k, budget) for shape in suite for k in range(seeds)]
    outcomes = map_over(judge, cases, jobs, progress)
    groups = [outcomes[k : k + seeds] for k in range(0, len(outcomes), seeds)]
    notes: dict[str, Any] = {"seeds": seeds, "budget": budget, "noise": level}
    for kind in dict.fromkeys(shape.kind for shape in suite):
        pooled = [
            o
            for shape, group in zip(suite, groups, strict=True)
            if shape.kind == kind
            for o in group
        ]
        counts = ", ".join(f"{key.replace('_', ' ')} {n}" for key, n in _counts(pooled).items())
        notes[f"all_{kind.replace(' ', '_')}"] = f"{len(pooled)} checks: {counts}"
    notes["false_witnesses"] = sum(outcome.false_witness for outcome in outcomes)
    rows = [
        {
            "function": shape.name,
            "d": shape.dim,
            "noise": shape.noise,
            "truth": shape.kind if shape.kind != "not convex" else f"gap {worst_gap(shape):.0%}",
            "runs": round(np.mean([outcome.runs for outcome in group])),
            **_counts(group),
        }
        for shape, group in zip(suite, groups, strict=True)
    ]
    return Listing("verdicts", rows, notes)


def judge(shape: Shape, seed: int, budget: int) -> Outcome:
    """`diagnose` without its surrogate; then the paper's procedure, read at 0.95 and 0.05."""
    function = NoisyShape(shape, seed)
    subject = make_subject(function, function.bounds)
    ledger, points = (
        Ledger(subject.oracle(seed), budget),
        make_design("chords", subject.region, None, seed),
    )
    (finding,) = assess(
        ledger, subject.region, points, Procedure(), tolerance=None, seed=seed
    ).findings
    witness = finding.witness
    false = witness is not None and function.mean(witness.point) <= witness.weights @ function.mean(
        witness.points
    )
    test = sequential_test(
        function, function.bounds, design="paper", posterior="wishart", draws=100, seed=seed
    )
    chance = test.step(max(1, budget // len(test.points))).value
    paper = "convex" if chance >= 0.95 else "not_convex" if chance <= 0.05 else "inconclusive"
    return Outcome(finding.verdict, ledger.spent, bool(false), paper)


def _counts(outcomes: list[Outcome]) -> dict[str, int]:
    ours, paper = [o.verdict for o in outcomes], [o.paper for o in outcomes]
    return {
        **{verdict: ours.count(verdict) for verdict in ("convex", "not_convex", "inconclusive")},
        **{f"paper_{verdict}": paper.count(verdict) for verdict in ("convex", "not_convex")},
    }


def worst_gap(shape: Shape) -> float:
    """The largest gap that long hill-climbing finds without noise, as a share of the spread over
    1,000 random points. The true worst gap is at least this."""
    function, rng = NoisyShape(shape, 0), np.random.default_rng(0)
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
