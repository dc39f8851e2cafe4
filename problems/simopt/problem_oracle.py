"""A SimOpt problem as an oracle."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.functions import global_generators
from problems.oracles.oracle import Request, Simulator, fingerprint
from problems.simopt.api import Problem
from problems.simopt.base_classes import is_vectorised
from problems.simopt.replication import (
    ResponseTap,
    as_solution_tuple,
    integer_variables,
    private_copy,
    ready_to_simulate,
    run_at,
)
from problems.simopt.streams import (
    FIRST_MACROREPLICATION_STREAM,
    WatchedGenerator,
    generators,
    numpy_generator,
)
from problems.validation import unknown, whole_number

STREAMS = 2**48


class SimOptOracle(Simulator):
    """Replication j is subsubstream j of stream 3 + seed, as in SimOpt's macroreplication `seed`.

    With `response`, the one output is that response of the model, to be minimised unless
    `maximize` says otherwise. The problem that is passed in is never changed.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        seed: int = 0,
        crn: bool = True,
        maximize: bool | None = None,
        response: str | None = None,
        with_gradients: bool = False,
    ) -> None:
        if problem.n_objectives != 1:
            raise InputError(
                f"{problem.name} has {problem.n_objectives} objectives; "
                "wrap the one to check as a function f(x, rng)"
            )
        self.problem = private_copy(problem)
        self.name, self.dim = problem.name, problem.dim
        self.crn, self.response = crn, response
        self.stream = FIRST_MACROREPLICATION_STREAM + seed % STREAMS
        self.block = 0
        self.integer = integer_variables(self.problem)
        own_sense = response is None and problem.minmax[0] > 0
        self.maximize = own_sense if maximize is None else maximize
        self.outputs = output_names(problem) if response is None else (response,)
        has_gradients = problem.gradient_available and not (response or self.integer.any())
        self.gives_gradients = bool(with_gradients and has_gradients)

    def on_substreams(self, stream: int, block: int) -> "SimOptOracle":
        """The same problem on the `block`-th set of another stream's substreams."""
        moved = copy.copy(self)
        moved.stream, moved.block = stream, block
        return moved

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        return [self.require_finite(self.simulate(*request), request) for request in requests]

    def simulate(self, points: Floats, replications: range) -> Floats:
        if self.crn and is_vectorised(self.problem) and not self.gives_gradients:
            return self._simulate_together(points, replications)
        # Simulating changes the model's factors, and leaves it holding unpicklable generators.
        problem = ready_to_simulate(self.problem)
        tap = None if self.response is None else ResponseTap(problem, self.response)
        columns = []
        for point in points:
            block = self.block if self.crn else 1 + fingerprint(point)
            rngs = generators(problem, self.stream, block, replications.start)
            x = as_solution_tuple(point, self.integer)
            columns.append(
                run_at(problem, x, rngs, replications, with_gradients=self.gives_gradients)
            )
        if tap is not None:
            # A problem may call its model several times in one replication.
            calls = np.reshape(tap.values, (len(points), len(replications), -1))
            return calls.mean(axis=2).T[:, :, None]
        values = np.stack(columns, axis=1)
        if extra := values.shape[2] - self.width:
            raise InputError(
                f"{self.name} declares {len(self.outputs) - 1} stochastic constraints but returns "
                f"{len(self.outputs) - 1 + extra}; correct its n_stochastic_constraints"
            )
        return values

    def exact_outputs(self, points: Floats) -> Floats | None:
        problem, before = ready_to_simulate(self.problem), global_generators.state()
        tap = None if self.response is None else ResponseTap(problem, self.response)
        rngs = [
            WatchedGenerator(s_ss_sss_index=[self.stream, k, 0])
            for k in range(problem.model.n_rngs)
        ]
        rows = [
            run_at(problem, as_solution_tuple(x, self.integer), rngs, range(1))[0] for x in points
        ]
        if any(rng.was_used for rng in rngs) or global_generators.state() != before:
            return None
        return (
            np.array(rows)
            if tap is None
            else np.reshape(tap.values, (len(points), -1, 1)).mean(axis=1)
        )

    def _simulate_together(self, points: Floats, replications: range) -> Floats:
        """Our own models draw a replication's random numbers once, for all the points."""
        (rng,) = generators(self.problem, self.stream, self.block, replications.start)
        name, values = self.response or self.problem.objective, []
        for _ in replications:
            responses = self.problem.model.responses(points, numpy_generator(rng))
            if name not in responses:
                raise unknown("response", name, responses)
            values.append(responses[name])
            rng.advance_subsubstream()
        return np.array(values, dtype=float)[:, :, None]


def output_names(problem: Problem) -> tuple[str, ...]:
    constraints = [f"constraint {k + 1}" for k in range(problem.n_stochastic_constraints)]
    return "objective", *(getattr(problem, "limit_names", None) or constraints)


def started_at(
    problem: Problem, start: ArrayLike | None = None, budget: int | None = None
) -> Problem:
    """A copy of `problem` with another initial solution, or budget."""
    copied = private_copy(problem)
    changes: dict[str, object] = {}
    if start is not None:
        integer = integer_variables(copied)
        changes["initial_solution"] = as_solution_tuple(np.asarray(start, float), integer)
    if budget is not None:
        changes["budget"] = whole_number("budget", budget, 1)
    copied.factors.update(changes)
    copied.config = copied.config.model_copy(update=changes)
    return copied
