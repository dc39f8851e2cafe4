"""The functions on which the verdict is calibrated, and one check of one of them."""

from typing import NamedTuple, get_args

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import assess
from convexity_detector.verdict.finding import Finding, Verdict
from problems.shapes import textbook
from problems.shapes.noisy import Shape
from problems.study import Study
from problems.subject import make_subject

Case = Shape | textbook.Textbook

SMOOTH = (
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
AWKWARD = (
    Shape("blow-up", 2, "CRN", level=0.001),
    Shape("tilted bowl", 3, "CRN", level=0.001),
    Shape("lattice bowl", 4, "CRN"),
    Shape("well beside a blow-up", 2, "CRN", level=0.0001),
    Shape("well beside a blow-up", 5, "independent", level=0.00002),
    Shape("well beside a tilt", 3, "CRN", level=0.0005),
    Shape("well beside a tilt", 6, "independent", level=0.0002),
    Shape("drop at the lower corner", 8, "CRN"),
    Shape("drop at the upper corner", 3, "independent"),
    Shape("drop at zero", 5, "CRN"),
    Shape("lattice hull", 2, "independent"),
    Shape("lattice hull", 4, "CRN"),
    Shape("bowl", 1, "independent", planted="step", gap=0.05),
    Shape("bowl", 10, "independent", planted="step", gap=0.05),
    Shape("plane", 3, "independent", planted="ridge", gap=0.05, oblique=True),
    Shape("bowl", 5, "CRN", planted="step", gap=0.05, oblique=True),
    Shape("bowl", 2, "CRN", planted="step", gap=0.02),
    Shape("cone", 10, "CRN", planted="step", gap=0.02, oblique=True),
    Shape("bowl", 3, "CRN", planted="ridge", gap=0.02, oblique=True),
    Shape("plane", 6, "CRN", planted="ridge", gap=0.02),
)
"""Their noise is small where a blow-up or a tilt makes the spread large."""
SUITE: tuple[Case, ...] = (
    *SMOOTH,
    *AWKWARD,
    textbook.cvar(),
    textbook.probability(),
    textbook.rare_loss(100),
    textbook.rare_peak(100),
)


class Outcome(NamedTuple):
    finding: Finding
    runs: int
    has_false_witness: bool


def check(case: Case, seed: int, budget: int) -> Outcome:
    """`diagnose` without its surrogate."""
    function = case.build(seed)
    subject = make_subject(function, function.bounds, integer=function.integer)
    study, points = (
        Study(subject.oracle(seed), subject.region, budget, seed=seed),
        check_design("chords", subject.region, seed),
    )
    (finding,) = assess(study, subject, points, Procedure()).findings
    is_false = (w := finding.witness) is not None and function.mean(
        w.point
    ) <= w.weights @ function.mean(w.points)
    return Outcome(finding, study.spent, bool(is_false))


def tally(outcomes: list[Outcome]) -> dict[str, int]:
    verdicts = [outcome.finding.verdict for outcome in outcomes]
    return {name: verdicts.count(name) for name in get_args(Verdict)}
