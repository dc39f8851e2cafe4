"""Everything that depends on how SimOpt 1.2 runs a replication.

SimOpt's next release changes `replicate`, `before_replicate` and `factor_dict_to_vector`.
"""

import re
from random import Random
from typing import Any

import numpy as np
from mrg32k3a.rust import MRG32k3a
from simopt.base import Problem, Solution, VariableType

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError, raised
from problems.validation import unknown

POSTREPLICATION_STREAM = 0
FIRST_MACROREPLICATION_STREAM = 3
RESERVED_STREAM = 2
RANDOM_SOLUTIONS = 1000


class Generator(MRG32k3a):
    """SimOpt's generator on its compiled backend: the same numbers, up to 2.6 times sooner."""

    gauss_next = None

    def advance_subsubstream(self) -> None:
        super().advance_subsubstream()
        self.gauss_next = None  # gauss() keeps a spare draw, which would cross replications.

    def __deepcopy__(self, memo: dict) -> "Generator":
        twin = Generator()
        twin.rng = self.rng.clone()
        return twin


def generators(problem: Problem, stream: int, block: int, replication: int) -> list[Generator]:
    """One generator for each of the model's, on the `block`-th set of substreams."""
    count = problem.model.n_rngs
    return [
        Generator(s_ss_sss_index=[stream, block * count + index, replication])
        for index in range(count)
    ]


def attach_generators(solver: Any, problem: Problem, macroreplication: int) -> None:
    """Those that SimOpt's `run_solver` gives a solver: the model's, and then three of its own."""
    stream, count = FIRST_MACROREPLICATION_STREAM + macroreplication, problem.model.n_rngs
    rngs = [Generator(s_ss_sss_index=[stream, substream, 0]) for substream in range(count + 3)]
    solver.solution_progenitor_rngs, solver.rng_list = rngs[:count], rngs[count:]


def numpy_generator(rng: Random) -> np.random.Generator:
    """A NumPy generator seeded from SimOpt's, so that it follows the same streams."""
    return np.random.default_rng([int(rng.random() * 2**32) for _ in range(3)])


def as_solution_tuple(point: Floats, integer: Flags) -> tuple:
    """Models index and count with their integer variables, so these must be Python ints."""
    return tuple(
        int(value) if whole and value.is_integer() else value
        for value, whole in zip(point.tolist(), integer.tolist(), strict=True)
    )


def run_at(problem: Problem, x: tuple, rngs: list[Generator], replications: range) -> Floats:
    """The objective and the stochastic constraints at `x`, one row a replication."""
    solution = None
    try:
        solution = Solution(x, problem)
        solution.attach_rngs(rngs, copy=False)
        problem.simulate(solution, len(replications))
        objective = solution.objectives.astype(float).reshape(len(replications), 1)
        if not solution.stoch_constraints.size:
            return objective
        return np.hstack([objective, solution.stoch_constraints.astype(float)])
    except (InputError, ModelError):
        raise
    except (Exception, SystemExit) as error:
        done = 0 if solution is None else min(solution.n_reps, len(replications) - 1)
        raise ModelError.at(x, replications[done], raised(error)) from error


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
