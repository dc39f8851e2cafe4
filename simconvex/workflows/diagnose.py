"""The whole path: problem, oracle, design, verdict, surrogate."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from convexity_detector.bayes.posteriors import Covariance
from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import assess
from convexity_detector.verdict.overall import overall
from problems.arrays import Floats
from problems.execution.parallel import shared_among
from problems.execution.workers import Workers
from problems.oracles.ledger import Ledger
from problems.regions.bounds import Bounds
from problems.subject import Subject, make_subject
from problems.validation import choose, finite_number, require_callback, whole_number
from simconvex.defaults import CHECK_BUDGET
from simconvex.report.snippet import call_source, model_expression, solving_snippet
from simconvex.results.diagnosis import Details, Diagnosis
from simconvex.storage.folder import RunFolder, as_folder
from simconvex.storage.identity import constraints_of, factors_of
from simconvex.workflows import cautions
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.solvers.starts import best_start
from solvers_adapter.surrogate.choosing import METHODS, Method
from solvers_adapter.surrogate.from_model import fit_surrogate


def diagnose(
    problem: Any,
    bounds: Bounds | None = None,
    seed: int = 0,
    budget: int = CHECK_BUDGET,
    tolerance: float | None = None,
    maximize: bool | None = None,
    jobs: int = 1,
    *,
    rarest: int | None = None,
    crn: bool = True,
    response: str | None = None,
    around: ArrayLike | None = None,
    radius: float = 0.1,
    integer: Any = None,
    constraints: Any = None,
    limits: Mapping[str, Any] | None = None,
    surrogate: str | None = "auto",
    time_limit: float | None = None,
    design: str = "chords",
    posterior: str = "t",
    covariance: Covariance | None = None,
    estimator: str = "conditional",
    progress: Callable[[str, int], None] | None = None,
    out: str | os.PathLike | RunFolder | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
) -> Diagnosis:
    """Is the objective convex (concave, if maximised)? If so, fit a surrogate.

    Parameters
    ----------
    problem
        A name such as "SAN-1", a SimOpt `Problem`, a `Command`, or a function: f(x), f(x, rng),
        f(x, seed), or one with a parameter for each named bound. `rng` is a NumPy generator and
        `seed` an int. They, and the global generators, are the same at every x of a replication.
    bounds
        [(low, high), ...] or {name: (low, high)}. A function needs them; a problem's are inferred.
    budget
        The most runs of the model, everything counted. A check stops sooner once it is settled.
    tolerance
        The largest gap to accept, in the objective's units. By default any confirmed gap decides.
    maximize
        By default the problem's own sense; a function or a response is minimised.
    jobs
        Processes to simulate in, or -1 for every core. The numbers do not depend on it.
    rarest
        Allow for events as rare as 1 in this many replications; by default at least budget / 100.
    crn
        Whether points share their random numbers.
    response
        The output to check, of a function that returns a dict. Or a response of the SimOpt model,
        as "name" or "name[index]".
    around, radius
        Check only within `radius` times the region's width of the point `around`.
    integer
        For a function: whether its variables are whole numbers; one flag, one for each, or the
        names of those that are. By default, the parameters that are annotated `int`.
    constraints
        For a function: where it may be run. Text such as "a + 2*b <= 10", a function x -> bool,
        SciPy's `LinearConstraint` or `NonlinearConstraint`, or a list of those.
    limits
        On the means of a function's other outputs, as {name: most} or {name: (least, most)}.
    surrogate
        "lim" or "smooth" forces that fit; "auto" keeps the one that predicts better. None fits
        none, which saves its runs.
    time_limit
        Seconds after which to stop simulating and report what is known.
    design, posterior, covariance, estimator
        As in `sequential_test`.
    progress
        Called with the stage's name and the runs spent so far.
    out, resume, overwrite
        A folder for the report and for every run, saved as it comes; `load` reads it back. If it
        holds a run already, say whether to carry on with that or to discard it.
    scheduler
        The address of a Dask cluster to simulate on. The numbers do not depend on it.

    Raises `InputError` for a request that cannot be run, and `ModelError` if the model fails.
    """
    asked: dict[str, Any] = {
        "bounds": bounds,
        "seed": seed,
        "budget": budget,
        "tolerance": tolerance,
    }
    asked |= {"maximize": maximize, "crn": crn, "response": response, "around": around}
    asked |= {"radius": radius, "integer": integer, "time_limit": time_limit, "design": design}
    asked |= {
        "posterior": posterior,
        "covariance": covariance,
        "estimator": estimator,
        "rarest": rarest,
        "surrogate": surrogate,
    }
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 1)
    method = None if surrogate is None else choose("surrogate", surrogate, METHODS)
    require_callback("progress", progress)
    if tolerance is not None:
        tolerance = finite_number("tolerance", tolerance)
    if time_limit is not None:
        time_limit = finite_number("the time limit", time_limit, positive=True)
    folder = as_folder(out, resume=resume, overwrite=overwrite)
    subject = make_subject(
        problem,
        bounds,
        maximize=maximize,
        response=response,
        around=around,
        radius=radius,
        integer=integer,
        constraints=constraints,
        limits=limits,
    )
    asked |= {"constraints": subject.constraints, "limits": limits}
    if folder is not None and folder.resumes_without_seeds():
        subject = replace(subject, usage=replace(subject.usage, gives_seeds=False))
    oracle = subject.oracle(seed, crn, with_gradients=True)
    points = check_design(design, subject.region, seed)
    if posterior == "known" and covariance is None:
        covariance = subject.covariance(crn)
    procedure = Procedure(posterior, estimator, covariance=covariance)
    request = _Request(
        points, procedure, tolerance, rarest, seed, bool(crn), budget, maximize is None, method
    )
    reproduce = call_source(diagnose, model_expression(subject.model), asked)
    with contextlib.ExitStack() as stack:
        oracle = shared_among(stack.enter_context(Workers(jobs, scheduler)), oracle)
        if folder is not None:
            stack.enter_context(folder.held())
            identity = _identity(subject, request)
            oracle = store = stack.enter_context(folder.storing(oracle, subject, identity))
        ledger = Ledger(oracle, budget, time_limit=time_limit, progress=progress)
        diagnosis = _diagnosis(ledger, subject, request, reproduce)
        return diagnosis if folder is None else folder.save(diagnosis, store)


@dataclass(frozen=True, eq=False)
class _Request:
    points: Floats
    procedure: Procedure
    tolerance: float | None
    rarest: int | None
    seed: int
    crn: bool
    budget: int
    has_default_sense: bool
    surrogate: Method | None


def _identity(subject: Subject, request: _Request) -> dict[str, Any]:
    return {
        "problem": subject.name,
        "factors": factors_of(subject.model),
        "seed": request.seed,
        "crn": request.crn,
        "response": subject.response,
        "maximize": subject.maximize,
        "bounds": subject.region.bounds,
        "integer": subject.region.integer,
        "variables": subject.usage.names,
        "constraints": constraints_of(subject.region),
        "limits": list(map(str, subject.usage.limits)) or None,
    }


def _diagnosis(ledger: Ledger, subject: Subject, request: _Request, reproduce: str) -> Diagnosis:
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
        surrogate = fit_surrogate(
            probe, subject, assessment.requests, rarest or 1, request.surrogate
        )
    # The objective's own best point takes no account of stochastic constraints.
    best = surrogate.optimum if surrogate else None if constraints else objective.best_point
    wider = cautions.wider_bounds(subject, best)
    warnings = cautions.warnings(subject, assessment, ledger, wider)
    advice = advise(Kind.of_subject(subject), verdict, region.dim)
    start = best_start(subject, surrogate, objective.best_point, has_constraints=bool(constraints))
    solving = {"solver": advice[0].solver, "initial": subject.own_start if start is None else start}
    return Diagnosis(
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
        snippet=solving_snippet(subject.model, subject.settings() | solving),
        variables=subject.variables,
        warnings=warnings,
        details=Details(
            subject, assessment.evidence, reproduce, ledger.simulation_seconds, wider_bounds=wider
        ),
    )
