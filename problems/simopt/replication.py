"""Simulating a SimOpt problem at one point, and reading what comes back."""

import copy
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError, raised, summarise
from problems.simopt.api import Problem, Solution, VariableType
from problems.simopt.streams import RESERVED_STREAM, Generator
from problems.validation import unknown

RANDOM_SOLUTIONS = 1000


def private_copy(problem: Problem) -> Problem:
    try:
        return copy.deepcopy(problem)
    except Exception as error:
        raise InputError(
            f"{problem.name} cannot be copied: {summarise(error)}; "
            "open files and connections inside replicate(), not in the constructor"
        ) from error


def ready_to_simulate(problem: Problem) -> Problem:
    """A copy whose model has installed its input models, as in SimOpt's `ProblemSolver`.

    Only copies that are about to run get the call, so that none gets it twice.
    """
    ready = private_copy(problem)
    try:
        ready.model.model_created()
    except Exception as error:
        raise ModelError(f"{problem.name}'s model_created() {raised(error)}; fix it") from error
    return ready


def as_solution_tuple(point: Floats, integer: Flags) -> tuple:
    """Models index and count with their integer variables, so these must be Python ints."""
    return tuple(
        int(value) if whole and value.is_integer() else value
        for value, whole in zip(point.tolist(), integer.tolist(), strict=True)
    )


def run_at(
    problem: Problem,
    x: tuple,
    rngs: Sequence[Generator],
    replications: range,
    *,
    with_gradients: bool = False,
) -> Floats:
    """The objective and the stochastic constraints at `x`, one row a replication; and then, if
    asked for, the objective's gradient."""
    solution, count = None, len(replications)
    try:
        solution = Solution(x, problem)
        solution.attach_rngs(rngs, copy=False)
        problem.simulate(solution, count)
        return rows_of(solution, with_gradients=with_gradients)
    except (InputError, ModelError):
        raise
    except (Exception, SystemExit) as error:
        done = 0 if solution is None else min(solution.n_reps, len(replications) - 1)
        raise ModelError.at(x, replications[done], raised(error)) from error


def rows_of(solution: Solution, *, with_gradients: bool) -> Floats:
    columns = [solution.objectives.astype(float).reshape(solution.n_reps, 1)]
    if solution.stoch_constraints.size:
        columns.append(solution.stoch_constraints.astype(float))
    return np.hstack([*columns, *([gradients_of(solution)] if with_gradients else [])])


def gradients_of(solution: Solution) -> Floats:
    """Of the objective, a row for each replication. One that is of no use is 0, as in SimOpt."""
    shape = solution.n_reps, len(solution.x)
    try:
        gradients = solution.objectives_gradients.astype(float).reshape(shape)
    except (TypeError, ValueError):
        return np.zeros(shape)
    return np.where(np.isfinite(gradients), gradients, 0.0)


class ResponseTap:
    """Records one of the model's responses, `name` or `name[index]`, as a problem simulates."""

    def __init__(self, problem: Problem, response: str) -> None:
        indexed = re.fullmatch(r"(.+)\[(\d+)\]", response)
        self.name: str = indexed[1] if indexed else response
        self.index: int | None = int(indexed[2]) if indexed else None
        self.values: list[float] = []
        self._replicate = problem.model.replicate
        problem.model.replicate = self

    def __call__(self) -> tuple[dict, dict]:
        responses, gradients = self._replicate()
        self.values.append(self.pick(responses))
        return responses, gradients

    def pick(self, responses: dict[str, Any]) -> float:
        if self.name not in responses:
            raise unknown("response", self.name, responses)
        try:
            entries = np.asarray(responses[self.name], dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"response {self.name} is not numeric; choose another") from None
        if entries.size == 1 and self.index:
            raise InputError(f"response {self.name} is one number; leave out the index")
        if entries.size != 1 if self.index is None else self.index >= entries.size:
            raise InputError(
                f"response {self.name} has {entries.size} entries; "
                f"choose one, from {self.name}[0] to {self.name}[{entries.size - 1}]"
            )
        return float(entries[self.index or 0])


def random_solutions(problem: Problem, count: int = RANDOM_SOLUTIONS) -> Floats:
    """Draws of `get_random_solution`, the same for every seed; no rows if it gives none."""
    rng = Generator(s_ss_sss_index=[RESERVED_STREAM, 0, 0])
    try:
        draws = [problem.get_random_solution(rng) for _ in range(count)]
        return np.array(draws, dtype=float).reshape(count, problem.dim)
    except Exception:
        return np.empty((0, problem.dim))  # Many users' problems leave it as a stub.


def integer_variables(problem: Problem) -> Flags:
    """SimOpt does not say which variables of a mixed problem are whole, so find out."""
    if problem.variable_type != VariableType.MIXED:
        return np.full(problem.dim, problem.variable_type == VariableType.DISCRETE)
    draws = random_solutions(problem)
    integer = (draws == draws.round()).all(axis=0) & (len(draws) > 0)
    fields = problem.model.config_class.model_fields.items()
    declared = {field.alias or name: field.annotation for name, field in fields}
    # Passing 0, 1, 2, ... as a solution shows which factor each variable becomes.
    for factor, positions in problem.vector_to_factor_dict(tuple(range(problem.dim))).items():
        if declared.get(factor) in (int, list[int], tuple[int, ...]):
            integer[np.intersect1d(np.ravel(positions), range(problem.dim)).astype(int)] = True
    return integer
