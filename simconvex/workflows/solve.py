"""All the way: diagnose, choose a solver, solve, and estimate the answer on fresh replications."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from convexity_detector.examination.request import budget_to_search
from problems.arrays import Floats
from problems.errors import InputError, ModelError, TooFewRuns
from problems.execution.workers import worker_count
from problems.regions.bounds import Bounds, in_order
from problems.simopt.macroreplication import run_macroreplication
from problems.subject import Subject, make_subject
from problems.validation import finite_array, require_callback, whole_number
from simconvex.defaults import SOLVE_BUDGET
from simconvex.results.answer import Answer
from simconvex.results.diagnosis import start_of
from simconvex.workflows import cautions
from simconvex.workflows.diagnose import diagnose
from solvers_adapter.scoring import Judge, interval
from solvers_adapter.solvers.registry import Kind, get_solver, refusal
from solvers_adapter.solvers.starts import warm_problem

CHECK_SHARE, ESTIMATE_SHARE = 2 / 3, 1 / 30
FEWEST_ESTIMATE_REPLICATIONS = 10
SOLVER_STREAMS = 2**40
"""The solver's stream lies this far beyond the check's, so that it sees other replications."""


def solve(
    problem: Any,
    bounds: Bounds | None = None,
    *,
    solver: Any = None,
    initial: Any = None,
    budget: int = SOLVE_BUDGET,
    seed: int = 0,
    maximize: bool | None = None,
    response: str | None = None,
    integer: Any = None,
    constraints: Any = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int = 1,
    progress: Callable[[str, int], None] | None = None,
) -> Answer:
    """Diagnose, run the solver that is advised first from the best point found, and estimate.

    Parameters
    ----------
    solver, initial
        A solver (a name, or a SimOpt `Solver`) and a start of your own. With both, there is
        nothing left for a diagnosis to decide, and it is skipped. So it is for a problem that has
        a pseudo-gradient and too many variables to pass.
    budget
        Single runs of the model, everything counted. The diagnosis gets up to two thirds, the
        estimate a thirtieth, and the solver the rest.
    jobs
        Processes for the diagnosis. A solver runs in one.

    The other arguments are those of `diagnose`.
    """
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 100)
    require_callback("progress", progress)
    worker_count(jobs)
    report = progress or (lambda stage, done: None)
    shared: dict[str, Any] = {"maximize": maximize, "response": response, "integer": integer}
    shared |= {"constraints": constraints, "limits": limits}
    subject = make_subject(problem, bounds, **shared)
    start = None if initial is None else _valid_start(initial, subject)
    cold = subject.as_problem(start)
    chosen = None if solver is None else get_solver(solver)
    if chosen is not None and (reason := refusal(chosen, cold)):
        raise InputError(f"{chosen.name} {reason}; leave the choice to solve, or name another")
    diagnosis, runs = None, {"check": 0}
    if Kind.of_subject(subject).traces and math.isinf(budget_to_search(subject.region.dim)):
        chosen = chosen or get_solver("PSEUDOGRADIENT")  # A check could change nothing.
    elif chosen is None or start is None:
        share = int(CHECK_SHARE * budget)
        try:
            diagnosis = diagnose(problem, bounds, seed, share, jobs=jobs, progress=report, **shared)
        except TooFewRuns as error:
            raise InputError(f"the check gets two thirds of the budget, and {error}") from None
        runs["check"] = diagnosis.simulations
        chosen = chosen or get_solver(diagnosis.advice[0].solver)
        start = start_of(diagnosis) if start is None else start
    replications = max(FEWEST_ESTIMATE_REPLICATIONS, int(ESTIMATE_SHARE * budget / 2))
    warm = warm_problem(subject, start, chosen, budget - runs["check"] - 2 * replications)
    trace = run_macroreplication(
        warm,
        chosen,
        SOLVER_STREAMS + seed % SOLVER_STREAMS,
        lambda n: report("solve", runs["check"] + n),
    )
    judge = Judge(cold, seed % SOLVER_STREAMS)
    # Solvers do stray: ASTRODF moves a fixed variable, for one.
    x = next((x for x in reversed(trace.solutions) if judge.allows(x)), trace.solutions[0])
    if trace.error is not None:
        raise ModelError(
            f"{chosen.name} stopped after {trace.runs:,} runs with {trace.error}. It had reached "
            f"{x}; go on from there with another solver, or narrower bounds"
        )
    runs["solve"] = trace.runs
    report("estimate", sum(runs.values()))
    outputs = judge.outputs(x, replications)
    gains = judge.losses(judge.start, replications) - judge.losses(x, replications)
    runs["estimate"] = replications * (1 if x == judge.start else 2)
    return Answer(
        problem=cold.name,
        maximize=subject.maximize,
        solver=chosen.name,
        start=np.array(trace.solutions[0]),
        x=np.array(x),
        value=float(outputs[:, 0].mean()),
        interval=interval(outputs[:, 0]),
        improvement=float(gains.mean()),
        improvement_interval=interval(gains),
        constraint_intervals=[interval(column) for column in outputs.T[1:]],
        replications=replications,
        seed=seed,
        budget=budget,
        simulations=sum(runs.values()),
        simulations_by_stage=runs,
        diagnosis=diagnosis,
        variables=subject.variables,
        constraint_names=list(judge.oracle.outputs[1:]),
        warnings=cautions.on_an_answer(diagnosis, outputs),
    )


def _valid_start(initial: ArrayLike, subject: Subject) -> Floats:
    start = finite_array("initial", in_order(initial, subject.variables, "initial")).ravel()
    problem = subject.as_problem(None)
    if len(start) != problem.dim:
        raise InputError(f"initial has {len(start)} numbers; give {problem.dim}")
    if (start[subject.region.integer] % 1).any() or not Judge(problem, 0).allows(start.tolist()):
        raise InputError(
            f"initial {start.tolist()} is outside the bounds, infeasible or not whole where it "
            "must be; move it"
        )
    return start
