"""The whole path: problem, oracle, design, verdict, surrogate."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from convexity_detector.bayes.posteriors import Covariance
from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from problems.regions.bounds import Bounds
from problems.study import Study
from problems.study.failures import POLICIES
from problems.subject import Subject, make_subject
from problems.validation import choose, finite_number, flag, require_callback, whole_number
from simconvex.defaults import CHECK_BUDGET
from simconvex.report.snippet import call_source, model_expression
from simconvex.results.diagnosis import Diagnosis
from simconvex.storage.folder import RunFolder, as_folder
from simconvex.workflows.model_verdict import diagnosis_of
from simconvex.workflows.opening import as_stored, opened
from solvers_adapter.avoiding.avoider import Avoider
from solvers_adapter.check import Check, CheckRequest, check_model
from solvers_adapter.surrogate.choosing import METHODS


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
    log: Any = None,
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
    on_failure: str = "stop",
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
        A `range` in place of a pair gives its whole numbers, in its steps. A `Choice` gives its
        values, and convexity is then judged in the other variables for each of them.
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
        names or positions of those that are. By default, the parameters that are annotated `int`.
    log
        The variables in whose logarithms to judge convexity, named as for `integer`. Their bounds
        must be above 0. The model and the result still have your own values.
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
    on_failure
        If a run fails: "stop"; "skip" its replication, so that every claim is about the runs that
        finish; or "avoid" such points, as if they were infeasible.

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
        "on_failure": on_failure,
    }
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 1)
    method = None if surrogate is None else choose("surrogate", surrogate, METHODS)
    require_callback("progress", progress)
    on_failure = choose("on_failure", on_failure, POLICIES)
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
        log=log,
    )
    asked |= {"constraints": subject.constraints, "limits": limits}
    asked["log"] = subject.region.logs.names or None
    subject, crn = as_stored(subject, folder), flag("crn", crn)
    points = check_design(design, subject.region, seed)
    if posterior == "known" and covariance is None:
        covariance = subject.covariance(crn)
    if callable(of_values := covariance):
        covariance = lambda points: of_values(subject.region.coordinates.values(points))  # noqa: E731
    procedure = Procedure(posterior, estimator, covariance=covariance)
    request = CheckRequest(points, procedure, tolerance, rarest, method, design=design)
    reproduce = call_source(diagnose, model_expression(subject.model), asked)
    with opened(
        subject, folder, seed=seed, crn=crn, jobs=jobs, scheduler=scheduler, on_failure=on_failure
    ) as (
        store,
        files,
    ):
        study = Study(
            store, subject.region, budget, seed=seed, time_limit=time_limit, progress=progress
        )

        def checked(own: Subject) -> Check:
            chords = points if own is subject else check_design(design, own.region, seed)
            with study.clock.until(1.0):
                return check_model(study.within(), own, replace(request, points=chords))

        check = Avoider(study, subject).run(checked)
        diagnosis = diagnosis_of(check, reproduce, crn=crn, has_default_sense=maximize is None)
        return folder.save(diagnosis, files) if folder and files else diagnosis
