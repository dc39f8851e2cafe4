"""One macroreplication as our solvers see it: arrays in, losses out, every run on the budget."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.regions.domain import Domain
from problems.simopt.api import Problem, Solution, Solver
from problems.simopt.inferred_region import own_bounds
from problems.simopt.replication import as_solution_tuple, gradients_of, integer_variables
from problems.simopt.solver_domain import domain_of
from problems.simopt.streams import attach_generators, numpy_generator


class SessionSolver(Solver):
    """A SimOpt solver that meets SimOpt only through a `Session`."""

    def solve(self, problem: Problem) -> None:
        self.search(Session(self, problem))

    @abstractmethod
    def search(self, session: "Session") -> None:
        """One macroreplication."""


class Session:
    """All randomness comes from the generators that SimOpt attached to the solver."""

    def __init__(self, solver: Solver, problem: Problem) -> None:
        if not solver.rng_list:  # Run bare, outside an experiment.
            attach_generators(solver, problem, 0)
        self.solver, self.problem = solver, problem
        self.lower, self.upper = own_bounds(problem)
        self.integer = integer_variables(problem)
        self.start = np.array(problem.factors["initial_solution"], dtype=float)
        self.sign = -float(problem.minmax[0])
        self.rng = numpy_generator(solver.rng_list[1])
        self._longest = 0

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.problem)

    @property
    def constraints(self) -> int:
        return int(self.problem.n_stochastic_constraints)

    @property
    def used(self) -> int:
        return int(self.solver.budget.used)

    @property
    def remaining(self) -> int:
        return int(self.solver.budget.remaining)

    def refresh(self) -> None:
        """Move on to replications that no point has had. Until then, all points share theirs."""
        for rng in self.solver.solution_progenitor_rngs:
            for _ in range(self._longest):
                rng.advance_subsubstream()
        self._longest = 0

    def simulate(
        self, x: Floats, count: int, after_each: Callable[[], None] | None = None
    ) -> Solution:
        self.solver.budget.request(count)
        solution = self.solver.create_new_solution(self.as_tuple(x), self.problem)
        if after_each is None:
            self.problem.simulate(solution, count)
        else:
            for _ in range(count):
                self.problem.simulate(solution, 1)
                after_each()
        self._longest = max(self._longest, count)
        if not (finite := np.isfinite(solution.objectives[:, 0].astype(float))).all():
            raise ModelError.at(x, int(finite.argmin()), "returned NaN or infinity")
        return solution

    def run(self, points: Floats, count: int, *, with_gradients: bool = False) -> Floats:
        """Points by replications by: the loss, the constraints, and the loss's gradient."""
        blocks = []
        for x in points:
            solution = self.simulate(x, count)
            sides = solution.stoch_constraints.astype(float).reshape(count, -1)
            if not (finite := np.isfinite(sides).all(axis=1)).all():
                raise ModelError.at(x, int(finite.argmin()), "returned NaN or infinity")
            gradients = [self.sign * gradients_of(solution)] if with_gradients else []
            losses = self.sign * solution.objectives.astype(float)
            blocks.append(np.hstack([losses, sides, *gradients]))
        return np.array(blocks)

    def recommend(self, x: Floats) -> None:
        known = self.solver.recommended_solns
        if not known or known[-1].x != self.as_tuple(x):
            known.append(Solution(self.as_tuple(x), self.problem))
            self.solver.intermediate_budgets.append(self.used)

    def allows(self, x: Floats) -> bool:
        return bool(self.problem.check_deterministic_constraints(self.as_tuple(x)))

    def random_solutions(self, count: int) -> Floats:
        """Drawn, not simulated. No rows if the problem gives none."""
        with contextlib.suppress(Exception):  # Many users' problems leave it as a stub.
            draws = [
                self.problem.get_random_solution(self.solver.rng_list[0]) for _ in range(count)
            ]
            return np.array(draws, dtype=float).reshape(count, len(self.start))
        return np.empty((0, len(self.start)))

    def as_tuple(self, x: Floats) -> tuple:
        return as_solution_tuple(x, self.integer)
