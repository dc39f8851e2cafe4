"""A `Study` inside one of SimOpt's experiments, on SimOpt's budget and generators."""

import contextlib
import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.oracles.oracle import Request, Simulator
from problems.simopt.api import Problem, Solution, Solver
from problems.simopt.inferred_region import stepped_region
from problems.simopt.problem_oracle import SimOptOracle, output_names
from problems.simopt.replication import as_solution_tuple, integer_variables, rows_of
from problems.simopt.solver_domain import ProblemSpace
from problems.simopt.streams import POSTREPLICATION_STREAM, attach_generators, numpy_generator
from problems.study import OutOfRuns, Study
from problems.study.replications import SERIES, SERIES_LENGTH

SEARCHES_FIRST = SERIES.index("solve") * SERIES_LENGTH


class StudySolver(Solver):
    """A SimOpt solver that meets SimOpt only through a `Study`."""

    def solve(self, problem: Problem) -> None:
        if not self.rng_list:  # Run bare, outside an experiment.
            attach_generators(self, problem, 0)
        with contextlib.suppress(OutOfRuns):
            self.search(ExperimentStudy(self, problem), problem)

    @abstractmethod
    def search(self, study: "ExperimentStudy", problem: Problem) -> None:
        """One macroreplication. The problem is for its facts; runs come from the study."""


class ExperimentStudy(Study):
    """All randomness comes from the generators that SimOpt attached to the solver."""

    def __init__(self, solver: Solver, problem: Problem) -> None:
        self._solver, self._model = solver, _SolversOracle(solver, problem)
        space = _SolversSpace(solver, problem)
        start = space.region.coordinates.of(start_of(problem))
        super().__init__(self._model, space, solver.budget.remaining, start=start)
        self.rng = numpy_generator(solver.rng_list[1])

    def recommend(self, x: Floats) -> None:
        before = len(self.path)
        super().recommend(x)
        for _, point in self.path[before:]:
            values = self._model.as_tuple(self.region.coordinates.values(point))
            self._solver.recommended_solns.append(Solution(values, self._model.problem))
            self._solver.intermediate_budgets.append(self._solver.budget.used)

    def traced(self, x: Floats, replications: range) -> tuple[Floats, list[Any]]:
        """`outputs` at one point, and the problem's `trace` after each replication."""
        model, traces = self._model, list[Any]()
        self.pay_for(len(replications))
        request = Request(x[None], replications)
        values = model.at(request, lambda: traces.append(model.problem.trace()))
        return (values[:, 0] * self._signs)[:, : 1 + self.limits], traces


def postreplication_study(problem: Problem, block: int) -> Study:
    """On the `block`-th set of substreams of the stream that SimOpt keeps for scoring."""
    oracle = SimOptOracle(problem).on_substreams(POSTREPLICATION_STREAM, block)
    return Study(oracle, ProblemSpace(oracle.problem), start=start_of(problem))


def start_of(problem: Problem) -> Floats:
    return np.array(problem.factors["initial_solution"], dtype=float)


class _SolversSpace(ProblemSpace):
    def __init__(self, solver: Solver, problem: Problem) -> None:
        super().__init__(problem, stepped_region(problem))
        self._rng = solver.rng_list[0]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """No rows if the problem gives none."""
        with contextlib.suppress(Exception):  # Many users' problems leave it as a stub.
            draws = [self.problem.get_random_solution(self._rng) for _ in range(count)]
            values = np.array(draws, dtype=float).reshape(count, self.problem.dim)
            return self.region.coordinates.of(values)
        return np.empty((0, self.problem.dim))


class _SolversOracle(Simulator):
    """A search's j-th replication is j subsubstreams on from the solver's generators. Each other
    series has substreams of its own, past those that SimOpt gave the model and the solver."""

    def __init__(self, solver: Solver, problem: Problem) -> None:
        self.solver, self.problem, self._integer = solver, problem, integer_variables(problem)
        self.name, self.dim, self.outputs = problem.name, problem.dim, output_names(problem)
        self.maximize = problem.minmax[0] > 0
        wants_gradients = solver.factors.get("use_gradients", False)
        self.gives_gradients = bool(problem.gradient_available and wants_gradients)
        self._generators = {SEARCHES_FIRST: solver.solution_progenitor_rngs}

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        return [self.at(request) for request in requests]

    def at(self, request: Request, after_each: Callable[[], None] | None = None) -> Floats:
        count, columns = len(request.replications), []
        self._move_to(request.replications.start)
        for point in request.points:
            self.solver.budget.request(count)
            solution = self.solver.create_new_solution(self.as_tuple(point), self.problem)
            if after_each is None:
                self.problem.simulate(solution, count)
            else:
                for _ in range(count):
                    self.problem.simulate(solution, 1)
                    after_each()
            columns.append(rows_of(solution, with_gradients=self.gives_gradients))
        return self.require_finite(np.stack(columns, axis=1), request)

    def as_tuple(self, x: Floats) -> tuple:
        return as_solution_tuple(x, self._integer)

    def _move_to(self, number: int) -> None:
        if not self.solver.factors["crn_across_solns"]:
            return  # SimOpt then gives every solution substreams of its own.
        if (first := number - number % SERIES_LENGTH) not in self._generators:
            rngs = self._generators[first] = copy.deepcopy(self._generators[SEARCHES_FIRST])
            for rng in rngs:
                for _ in range(
                    (1 + first // SERIES_LENGTH) * (len(rngs) + len(self.solver.rng_list))
                ):
                    rng.advance_substream()
        if number not in self._generators:
            nearest = max(known for known in self._generators if known < number)
            rngs = self._generators[number] = copy.deepcopy(self._generators[nearest])
            for rng in rngs:
                for _ in range(number - nearest):
                    rng.advance_subsubstream()
        self.solver.solution_progenitor_rngs = self._generators[number]
