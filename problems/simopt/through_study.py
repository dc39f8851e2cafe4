"""A problem's `simulate` that takes its runs from a ledger, so that any solver's are stored."""

import numpy as np

from problems.oracles.ledger import Ledger, OutOfTime
from problems.oracles.oracle import Request
from problems.simopt.api import (
    BudgetExhaustedError,
    Objective,
    Problem,
    RepResult,
    Solution,
    StochasticConstraint,
)
from problems.simopt.function_problem import FunctionProblem

PER_SUBSTREAM = 10**7
"""Replication numbers for each substream, which a solver moves on by when it wants no CRN."""


class LedgerRuns:
    """The solver's first replication is the ledger's number `first`."""

    def __init__(self, ledger: Ledger, problem: Problem, first: int) -> None:
        self._ledger, self._problem, self._first = ledger, problem, first

    def __call__(self, solution: Solution, num_macroreps: int = 1) -> None:
        problem, rngs, point = self._problem, solution.rng_list, np.array([solution.x], dtype=float)
        if isinstance(problem, FunctionProblem):
            problem.require_feasible(solution.x)
        _, substream, number = rngs[0].s_ss_sss_index if rngs else (0, 0, solution.n_reps)
        first, count = self._first + substream * PER_SUBSTREAM + number, len(self._ledger.outputs)
        try:
            (rows,) = self._ledger.run([Request(point, range(first, first + num_macroreps))])
        except OutOfTime:
            raise BudgetExhaustedError from None
        for row in rows[:, 0]:
            objective = Objective(float(row[0]), row[count:] if len(row) > count else None)
            sides = [StochasticConstraint(float(side)) for side in row[1:count]]
            solution.add_replicate_result(RepResult([objective], sides or None))
            for rng in rngs:
                rng.advance_subsubstream()
