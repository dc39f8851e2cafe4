"""All the way: check, search, bound the gap, and estimate the answer on fresh replications."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from convexity_detector.examination.request import budget_to_search
from convexity_detector.sampling.rare_events import replications_for
from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.bounds import Bounds
from problems.study import Study
from problems.study.failures import POLICIES
from problems.subject import Subject, make_subject
from problems.validation import choose, finite_number, require_callback, whole_number
from simconvex.defaults import SOLVE_BUDGET
from simconvex.results.answer import Answer
from simconvex.storage.folder import RunFolder, as_folder
from simconvex.workflows.answering import answer_of
from simconvex.workflows.opening import as_stored, opened
from simconvex.workflows.start import with_start
from solvers_adapter.solvers.registry import Kind, get_solver, refusal
from solvers_adapter.solving import gap
from solvers_adapter.solving.job import Job, solvers_space
from solvers_adapter.solving.search import ITS_OWN_RUNS
from solvers_adapter.solving.sequence import run_stages


def solve(
    problem: Any,
    bounds: Bounds | None = None,
    *,
    solver: Any = None,
    initial: Any = None,
    budget: int = SOLVE_BUDGET,
    seed: int = 0,
    target_gap: float | None = None,
    tolerance: float | None = None,
    rarest: int | None = None,
    maximize: bool | None = None,
    response: str | None = None,
    integer: Any = None,
    log: Any = None,
    constraints: Any = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int = 1,
    time_limit: float | None = None,
    progress: Callable[[str, int], None] | None = None,
    out: str | os.PathLike | RunFolder | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    on_failure: str = "stop",
) -> Answer:
    """Check the problem, and optimise it. After a pass, the answer comes with a bound on how far it
    is from the optimum; after a counterexample, the search is global.

    Parameters
    ----------
    solver, initial
        A solver (a name, or a SimOpt `Solver`) and a start of your own. With both, the check is
        skipped unless there is a `target_gap`. So it is for a problem that has a pseudo-gradient
        and too many variables to pass.
    budget
        Single runs of the model, everything counted.
    target_gap
        Stop as soon as the bound is under this, in the objective's units.
    tolerance
        The largest gap from convexity that the check accepts, in the objective's units. The bound
        then allows for it.
    rarest
        The check and the final estimate allow for events as rare as 1 in this many replications.
    time_limit
        Seconds. The stages shrink to fit.

    The other arguments are those of `diagnose`.
    """
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 100)
    require_callback("progress", progress)
    on_failure = choose("on_failure", on_failure, POLICIES)
    if target_gap is not None:
        target_gap = finite_number("the target gap", target_gap, positive=True)
    if tolerance is not None:
        tolerance = finite_number("tolerance", tolerance)
    if time_limit is not None:
        time_limit = finite_number("the time limit", time_limit, positive=True)
    if rarest is not None:
        _require_runs_for(rarest := whole_number("rarest", rarest, 1), budget)
    folder = as_folder(out, resume=resume, overwrite=overwrite)
    about: dict[str, Any] = {"maximize": maximize, "response": response, "integer": integer}
    subject = make_subject(
        problem, bounds, constraints=constraints, limits=limits, log=log, **about
    )
    if tolerance and target_gap and target_gap <= tolerance and not subject.region.integer.all():
        raise InputError(
            f"a bound that allows for a tolerance of {tolerance:g} is several times that, so it "
            f"cannot reach {target_gap:g}; raise the target gap, or lower the tolerance"
        )
    subject, start = with_start(subject, initial)
    subject = as_stored(subject, folder)
    chosen, no_check = _solver(solver, subject, start), None
    if on_failure == "avoid" and chosen is not None:
        raise InputError(
            f"{chosen.name} cannot keep clear of points that fail; leave the choice of solver to "
            "solve, or state where the model runs with bounds or constraints"
        )
    if Kind.of_subject(subject).traces and math.isinf(budget_to_search(subject.region.dim)):
        no_check = gap.TOO_LARGE_TO_CHECK
    elif solver is not None and start is not None and target_gap is None:
        no_check = gap.NO_CHECK
    own_start = subject.own_start if start is None else start
    with opened(
        subject, folder, seed=seed, jobs=jobs, scheduler=scheduler, on_failure=on_failure
    ) as (store, files):
        space = solvers_space(subject, own_start)
        study = Study(
            store,
            space,
            budget,
            seed=seed,
            start=own_start,
            time_limit=time_limit,
            progress=progress,
        )
        job = Job(subject, study, rarest, tolerance=tolerance)
        # One thread, so that the numbers do not depend on the machine's cores.
        with threadpool_limits(1):
            outcome = run_stages(job, chosen, start, target_gap, no_check)
        answer = answer_of(outcome, target_gap, has_default_sense=maximize is None)
        if not (folder and files):
            return answer
        unstored = [ITS_OWN_RUNS.format(answer.solver)] * outcome.searcher.loses_its_runs
        return folder.save_answer(replace(answer, warnings=answer.warnings + unstored), files)


def _solver(given: Any, subject: Subject, start: Floats | None) -> Any:
    """A SimOpt solver; or None for our own, which can then do without SimOpt."""
    if given is None and Kind.of_subject(subject).traces:
        given = "PSEUDOGRADIENT"
    if given is None or (isinstance(given, str) and given.upper() == "SURROGATE"):
        return None
    solver, ours = get_solver(given), get_solver("SURROGATE")
    if type(solver) is type(ours) and (solver.name, solver.factors) == (ours.name, ours.factors):
        return None
    if reason := refusal(solver, subject.as_problem(start)):
        raise InputError(f"{solver.name} {reason}; leave the choice to solve, or name another")
    return solver


def _require_runs_for(rarest: int, budget: int) -> None:
    if budget < (least := 4 * replications_for(rarest) + 100):
        raise InputError(
            f"allowing for events as rare as 1 in {rarest:,} takes a budget of at least {least:,} "
            "for the estimate alone; raise it, or ask for less"
        )
