"""One check of a model on a ledger, as `diagnose` and `solve` both make it."""

from dataclasses import dataclass
from typing import Literal

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.examination.outputs import Assessment, assess
from convexity_detector.verdict.overall import overall
from problems.arrays import Floats
from problems.oracles.ledger import Ledger
from problems.subject import Subject
from simconvex.report.snippet import solving_snippet
from simconvex.results.diagnosis import Details, Diagnosis
from simconvex.workflows import cautions
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.surrogate.choosing import Method
from solvers_adapter.surrogate.from_model import fit_surrogate, quick_surrogate

PAYOFFS = {"convex": "gap_bound", "not_convex": "local_optima"}
"""What `solve` can add to its answer, by the verdict."""


@dataclass(frozen=True, eq=False)
class CheckRequest:
    points: Floats
    procedure: Procedure
    tolerance: float | None
    rarest: int | None
    seed: int
    crn: bool
    budget: int
    has_default_sense: bool
    surrogate: Method | Literal["quick"] | None


def check_model(
    ledger: Ledger, subject: Subject, request: CheckRequest, reproduce: str
) -> tuple[Diagnosis, Assessment]:
    region, points, seed, budget = subject.region, request.points, request.seed, request.budget
    assessment = assess(
        ledger,
        subject,
        points,
        request.procedure,
        tolerance=request.tolerance,
        rarest=request.rarest,
        seed=seed,
    )
    objective, *constraints = assessment.findings
    verdict, reason = overall(objective, constraints, region)
    if verdict == "not_convex" and subject.response is not None and request.has_default_sense:
        reason += " If more of this response is better, check it as maximised instead."
    # A pass is for every output, so it allows only for what all of them do.
    rarities = [f.rarest_event for f in assessment.findings[: None if verdict == "convex" else 1]]
    rarest = min(filter(None, rarities), default=None)
    surrogate = None
    if verdict == "convex" and assessment.design and request.surrogate is not None:
        probe = assessment.design.probe
        if request.surrogate == "quick":
            surrogate = quick_surrogate(probe, subject, assessment.requests)
        else:
            fitting = rarest or 1, request.surrogate
            surrogate = fit_surrogate(probe, subject, assessment.requests, *fitting)
    # The objective's own best point takes no account of stochastic constraints.
    best = surrogate.optimum if surrogate else None if constraints else objective.best_point
    wider = cautions.wider_bounds(subject, best)
    warnings = cautions.warnings(subject, assessment, ledger, wider)
    advice = advise(Kind.of_subject(subject), verdict, region.dim)
    payoff = None if constraints else PAYOFFS.get(verdict)
    diagnosis = Diagnosis(
        **{**vars(objective), "verdict": verdict, "reason": reason, "rarest_event": rarest},
        problem=ledger.name,
        maximize=bool(ledger.maximize),
        bounds=region.bounds,
        bounds_source=region.source,
        integer=region.integer.tolist(),
        constrained=region.anchors is not None or subject.constraints is not None,
        objective=objective,
        constraints=tuple(constraints),
        surrogate=surrogate,
        seed=seed,
        budget=budget,
        simulations=ledger.spent,
        simulations_by_stage=dict(ledger.spent_on),
        crn=request.crn and assessment.is_repeatable,
        columns=None,
        advice=advice,
        snippet=solving_snippet(subject.model, subject.settings(), payoff),
        variables=subject.variables,
        warnings=warnings,
        details=Details(
            subject, assessment.evidence, reproduce, ledger.simulation_seconds, wider_bounds=wider
        ),
    )
    return diagnosis, assessment
