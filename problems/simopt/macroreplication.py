"""One run of a solver, on the streams that SimOpt's `run_solver` would give it."""

import contextlib
import copy
import itertools
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from problems.errors import summarise
from problems.simopt.api import BudgetExhaustedError, Problem, Solution, Solver
from problems.simopt.replication import ready_to_simulate
from problems.simopt.streams import attach_generators

OnRuns = Callable[[int], None]


@dataclass(frozen=True)
class Trace:
    """What a solver recommended, and how much of its budget it had spent by then."""

    budgets: list[int]
    solutions: list[list[float]]
    runs: int
    own_seconds: float
    """Processor time outside the simulation."""
    error: str | None = None


class Meter:
    """Stands in for a problem's `simulate`, to time it and to hold the solver to its budget.

    SimOpt leaves the counting to each solver, and STRONG takes up to four times what it charges.
    """

    def __init__(self, problem: Problem, solver: Solver, on_runs: OnRuns | None) -> None:
        self.runs, self.seconds = 0, 0.0
        self.recommended_at: list[int] = []
        """The runs that had been taken when each solution was recommended."""
        self._solver, self._on_runs, self._limit = solver, on_runs, problem.factors["budget"]
        self._simulate, problem.simulate = problem.simulate, self

    def __call__(self, solution: Solution, num_macroreps: int = 1) -> None:
        new = len(self._solver.recommended_solns) - len(self.recommended_at)
        self.recommended_at += [self.runs] * new
        if self.runs + num_macroreps > self._limit:
            raise BudgetExhaustedError
        started = time.process_time()
        self._simulate(solution, num_macroreps)
        self.runs += num_macroreps
        self.seconds += time.process_time() - started
        if self._on_runs is not None:
            self._on_runs(self.runs)


def run_macroreplication(
    problem: Problem,
    solver: Solver,
    number: int,
    on_runs: OnRuns | None = None,
    simulate: Callable[[Solution, int], None] | None = None,
    prepare: Callable[[Problem], None] | None = None,
) -> Trace:
    """If the solver fails, the trace holds what it had recommended by then, and says why.

    `simulate` takes the place of the problem's own. `prepare` gets the copy that is run.
    """
    problem, solver = ready_to_simulate(problem), copy.deepcopy(solver)
    attach_generators(solver, problem, number)
    if prepare is not None:
        prepare(problem)
    problem.simulate = simulate or problem.simulate
    meter, error = Meter(problem, solver, on_runs), None
    # One thread, so that the numbers do not depend on how many workers share the machine.
    with threadpool_limits(1), _quiet():
        started = time.process_time()
        try:
            table = solver.run(problem)
            charged, solutions = list(table["budget"]), list(table["solution"])
        except (Exception, SystemExit) as failure:
            error, charged = summarise(failure), solver.intermediate_budgets
            solutions = [getattr(solution, "x", solution) for solution in solver.recommended_solns]
        seconds = time.process_time() - started - meter.seconds
    steps = [(0, _numbers(problem.factors["initial_solution"]))]
    taken = itertools.chain(meter.recommended_at, itertools.repeat(meter.runs))
    for budget, runs, x in zip(charged, taken, solutions, strict=False):
        if len(_numbers(x)) != problem.dim:
            error = error or f"it recommended {x}, which is not {problem.dim} finite numbers"
            break
        if budget <= problem.factors["budget"]:
            steps.append((max(int(budget), runs, steps[-1][0]), _numbers(x)))
    return Trace([at for at, _ in steps], [x for _, x in steps], meter.runs, seconds, error)


def _numbers(x: Any) -> list[float]:
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(values := np.array(x, dtype=float).ravel()).all():
            return values.tolist()
    return []


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """SimOpt's solvers log a warning at every division that they guard."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
