"""The `Diagnosis`, from a check of a model."""

from typing import Any

from problems.regions.coordinates import storable
from simconvex.report.shape_text import shape_note
from simconvex.report.snippet import solving_snippet
from simconvex.results import in_values
from simconvex.results.diagnosis import Details, Diagnosis
from simconvex.workflows import cautions, failing
from solvers_adapter.check import Check
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.solving.edges import wider_bounds
from solvers_adapter.valleys.shape import SIMPLE

PAYOFFS = {"convex": "gap_bound", "not_convex": "local_optima"}
"""What `solve` can add to its answer, by the verdict."""


def diagnosis_of(check: Check, reproduce: str, *, crn: bool, has_default_sense: bool) -> Diagnosis:
    subject, study, assessment = check.subject, check.study, check.assessment
    region, reason, own = subject.region, check.reason, subject.region.coordinates
    objective, *constraints = (in_values.finding(found, own) for found in assessment.findings)
    evidence = in_values.evidence(assessment.evidence, own)
    if check.verdict == "not_convex" and subject.response is not None and has_default_sense:
        reason += " If more of this response is better, check it as maximised instead."
    wider = wider_bounds(subject, check.best_point)
    shape, trap = check.shape_name, check.shape and check.shape.trap
    is_local = check.verdict == "not_convex" and shape in SIMPLE
    payoff = None if constraints else "local_check" if is_local else PAYOFFS.get(check.verdict)
    policy: dict[str, Any] = {}
    if study.supply.on_failure != "stop":
        policy["on_failure"] = study.supply.on_failure
    policy |= {"tolerance": check.request.tolerance}
    overall: dict[str, Any] = {
        "verdict": check.verdict,
        "reason": reason,
        "rarest_event": check.rarest_event,
    }
    return Diagnosis(
        **vars(objective) | overall,
        problem=study.name,
        maximize=study.maximize,
        bounds=region.in_values.bounds,
        steps=[step if step > 1 else None for step in own.steps] or None,
        choices=storable(own.choices),
        bounds_source=region.source,
        integer=region.whole.tolist(),
        log=region.logs.names,
        constrained=region.anchors is not None or subject.constraints is not None,
        objective=objective,
        constraints=tuple(constraints),
        surrogate=in_values.surrogate(check.surrogate, own),
        seed=study.seed,
        budget=study.budget,
        simulations=study.spent,
        simulations_by_stage=study.spent_on,
        crn=crn and study.conduct.is_repeatable,
        columns=None,
        advice=advise(Kind.of_subject(subject), check.verdict, region.dim, shape),
        snippet=solving_snippet(subject.model, subject.settings() | policy, payoff),
        variables=subject.variables,
        failures=failing.counts(study),
        warnings=cautions.warnings(check, wider),
        shape=shape,
        shape_note=shape_note(check.shape, subject) if check.shape else "",
        largest_gap=check.shape.gap if check.shape else None,
        valleys=own.values(trap.ends).tolist() if trap and shape == "several_valleys" else [],
        advised_log=check.advised_log,
        effects=check.effects.labels,
        details=Details(
            subject,
            evidence,
            reproduce,
            study.simulation_seconds,
            wider_bounds=wider,
            effects=check.effects,
        ),
    )
