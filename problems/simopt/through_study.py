"""A problem's `simulate` that takes its runs from a study, so that any solver's are stored."""

import numpy as np

from problems.simopt.api import (
    BudgetExhaustedError,
    Objective,
    Problem,
    RepResult,
    Solution,
    StochasticConstraint,
)
from problems.simopt.function_problem import FunctionProblem
from problems.study import OutOfRuns, OutOfTime, Request, Study

PER_SUBSTREAM = 10**7
"""Replication numbers for each substream, which a solver moves on by when it wants no CRN."""


class SimulateOn:
    """The solver's first replication is the study's number `first`."""

    def __init__(self, study: Study, problem: Problem, first: int) -> None:
        self._study, self._problem, self._first = study, problem, first

    def __call__(self, solution: Solution, num_macroreps: int = 1) -> None:
        problem, rngs = self._problem, solution.rng_list
        point = self._study.region.coordinates.of(np.array([solution.x], dtype=float))
        if isinstance(problem, FunctionProblem):
            problem.require_feasible(solution.x)
        _, substream, number = rngs[0].s_ss_sss_index if rngs else (0, 0, solution.n_reps)
        first, study = self._first + substream * PER_SUBSTREAM + number, self._study
        try:
            (block,) = study.run([Request(point, range(first, first + num_macroreps))])
        except (OutOfRuns, OutOfTime):
            raise BudgetExhaustedError from None
        gradients = block.gradients[:, 0]
        if study.region.logs and study.has_gradients:
            gradients = gradients / study.region.coordinates.rates(point)
        for row, gradient in zip(block.outputs[:, 0].tolist(), gradients, strict=True):
            own_gradient = study.sign * gradient if study.has_gradients else None
            objective = Objective(study.sign * row[0], own_gradient)
            sides = [StochasticConstraint(side) for side in row[1:]]
            solution.add_replicate_result(RepResult([objective], sides or None))
            for rng in rngs:
                rng.advance_subsubstream()
