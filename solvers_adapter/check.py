"""One check of a model, as `diagnose` and `solve` both make it: the verdict, and what follows."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.effects.from_model import allowance, effects_of
from convexity_detector.effects.result import Effects
from convexity_detector.examination.by_choice import assess_by_choice
from convexity_detector.examination.outputs import Assessment, assess, without_a_verdict
from convexity_detector.search.logarithms import logs_that_may_pass
from convexity_detector.thresholds import VISIBLE_GAP
from convexity_detector.verdict.finding import Finding, Verdict
from convexity_detector.verdict.overall import overall
from problems.arrays import Floats
from problems.study import Study
from problems.subject import Subject
from solvers_adapter.solvers.starts import best_start
from solvers_adapter.surrogate.choosing import Method
from solvers_adapter.surrogate.from_model import fit_surrogate, quick_surrogate
from solvers_adapter.surrogate.surface import Surrogate
from solvers_adapter.tails import Chance
from solvers_adapter.valleys.shape import Shape, least_runs, shape_of

FOR_THE_SURROGATE_FIRST = 2000
"""Runs. It could take all that are left, so beyond these the effects' own are kept back."""


@dataclass(frozen=True, eq=False)
class CheckRequest:
    points: Floats | None = None
    """The design; by default the usual chords."""
    procedure: Procedure = field(default_factory=Procedure)
    tolerance: float | None = None
    rarest: int | None = None
    surrogate: Method | Literal["quick"] | None = None
    share: float = 1.0
    """Of a larger budget from the user, the part that the check would get."""
    design: str = "chords"
    """The kind of design to make where `points` will not do."""
    follows_up: bool = True
    """Whether a witness is worth more runs, to describe it."""


@dataclass(frozen=True, eq=False)
class Check:
    subject: Subject
    study: Study
    request: CheckRequest
    assessment: Assessment
    verdict: Verdict
    """On the whole problem, limits included."""
    reason: str
    rarest_event: int | None
    surrogate: Surrogate | None
    effects: Effects = field(default_factory=Effects)
    shape: Shape | None = None
    """Of an objective that is not quite convex."""
    advised_log: list[str] = field(default_factory=list)

    @property
    def has_fine_tolerance(self) -> bool:
        """Whether any gap that it accepts is small beside the spread."""
        return (self.request.tolerance or 0) <= VISIBLE_GAP * (self.objective.spread or 0)

    @property
    def shape_name(self) -> str | None:
        if self.shape is not None:
            return self.shape.name
        return "convex" if self.verdict == "convex" and self.has_fine_tolerance else None

    @property
    def objective(self) -> Finding:
        return self.assessment.findings[0]

    @property
    def best_point(self) -> Floats | None:
        """The objective's own takes no account of limits."""
        if self.surrogate is not None:
            return self.surrogate.optimum
        return None if self.study.limits else self.objective.best_point

    @property
    def good_points(self) -> list[Floats]:
        """Where a search might start, the likeliest first."""
        points = [*(self.shape.ends if self.shape else ()), self.objective.best_point]
        return [x for x in points if x is not None]

    @property
    def start(self) -> Floats | None:
        """Where a solver should start; None for the problem's own start."""
        found = self.surrogate, self.objective.best_point
        return best_start(self.subject, *found, has_constraints=bool(self.study.limits))


def withheld(check: Check) -> Check:
    """For a model whose runs depend on those before them."""
    found = (assessment := without_a_verdict(check.study)).findings[0]
    ruling = found.verdict, found.reason, found.rarest_event
    return Check(check.subject, check.study, check.request, assessment, *ruling, None)


def check_model(study: Study, subject: Subject, request: CheckRequest) -> Check:
    points, region, before = request.points, subject.region, study.spent
    # A check with only a share of the budget is part of a solve, which needs its runs itself.
    is_whole = request.share == 1
    settings = request.procedure, request.tolerance, request.rarest, request.share
    if has_choices := region.is_choice.any():
        assessment, region = assess_by_choice(study, subject, request.design, *settings)
    else:
        if points is None:
            points = check_design(request.design, region, study.seed)
        assessment = assess(study, subject, points, *settings, follows_up=request.follows_up)
    objective, *constraints = assessment.findings
    verdict, reason = overall(objective, constraints, region)
    # A pass is for every output, so it allows only for what all of them do.
    rarities = [f.rarest_event for f in assessment.findings[: None if verdict == "convex" else 1]]
    rarest, surrogate = min(filter(None, rarities), default=None), None
    for_verdict = study.spent - before
    for_effects = allowance(for_verdict, subject.region.dim) if is_whole else 0
    if verdict == "convex" and not has_choices and (method := request.surrogate) is not None:
        if method == "quick":
            surrogate = quick_surrogate(study, subject)
        else:
            with study.capped(max(study.remaining - for_effects, FOR_THE_SURROGATE_FIRST)):
                surrogate = fit_surrogate(study, subject, rarest or 1, method)
    best = objective.best_point if surrogate is None else surrogate.optimum
    check = Check(subject, study, request, assessment, verdict, reason, rarest, surrogate)
    if is_whole:
        if verdict == "not_convex" and (witness := objective.witness) is not None:
            logs = logs_that_may_pass(study, subject, witness, request.tolerance)
            check = replace(check, advised_log=logs or [])
        check = with_shape(check, study, max(for_verdict // 2, least_runs(subject.region.dim)))
    return replace(check, effects=effects_of(study, subject, for_effects, best))


def with_shape(check: Check, study: Study, runs: int) -> Check:
    """On so many of the study's runs, if a gap was confirmed or a coarse tolerance may hide one.

    A choice has no valleys, and a few replications show nothing of a chance's slope.
    """
    region, objective = study.region, check.objective
    witness = objective.witness or objective.minor_witness
    limits = enumerate(check.assessment.findings[1:], 1)
    has_bent_limit = any(own.witness and not Chance.of(study.runs, k) for k, own in limits)
    is_coarse = objective.spread is not None and not check.has_fine_tolerance
    if region.is_choice.any() or not (witness or has_bent_limit or is_coarse):
        return check
    if not (objective.witness or has_bent_limit or is_coarse):
        is_near = check.verdict == "convex"
        return replace(check, shape=Shape("nearly_convex", doubt=None)) if is_near else check
    if not objective.witness and runs < least_runs(region.dim):  # They would only be missed later.
        return check
    known = np.array([*check.good_points, region.nearest(study.start)])
    with study.spending_on("shape"):
        shape = shape_of(study, witness, known[region.contains(known)], runs)
    if shape.name == "one_valley" and not (witness or has_bent_limit):  # It may well be convex.
        shape = replace(shape, name=None)
    return replace(check, shape=shape)
