"""SimOpt's classes, filled in once for models that simulate many points at a time."""

from abc import abstractmethod
from random import Random
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, Field

from problems.arrays import Floats
from problems.errors import InputError
from problems.simopt.api import ConstraintType, Model, Objective, Problem, RepResult, VariableType
from problems.simopt.streams import numpy_generator


class ModelFactors(BaseModel):
    x: tuple[float, ...] = Field(default=(), description="the decision variables")


class ProblemFactors(BaseModel):
    initial_solution: tuple[float, ...] = Field(default=(), description="where solvers start")
    budget: int = Field(default=1000, gt=0, description="most replications for a solver to take")


class VectorModel(Model):
    """SimOpt's one-point `replicate` is `responses` on one row, so both routes agree exactly."""

    n_rngs: ClassVar[int] = 1
    n_responses: ClassVar[int] = 1

    _rng: Any = None
    """Set for each replication. A model with no noise runs without."""

    @abstractmethod
    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """One replication of each response at every point, on the same random numbers."""

    def typical_point(self) -> tuple[float, ...]:
        """Where the model runs on its own, if no problem has set the factor x."""
        raise InputError(f"{self.class_name_abbr} has no point to run at; set its factor x")

    def gradients(self, point: Floats) -> dict[str, Floats]:
        """Of the responses that have one."""
        return {}

    def before_replicate(self, rng_list: list[Random]) -> None:
        self._rng = numpy_generator(rng_list[0])

    def replicate(self) -> tuple[dict, dict]:
        point = np.array(tuple(self.factors["x"]) or self.typical_point(), dtype=float)
        responses = self.responses(point[None], self._rng)
        return (
            {name: float(values[0]) for name, values in responses.items()},
            {name: {"x": gradient} for name, gradient in self.gradients(point).items()},
        )


class BoxProblem(Problem):
    """Optimises one response of a `VectorModel` over a box."""

    objective: ClassVar[str]
    checks_its_start: ClassVar[bool] = False
    """For integer problems whose solver only ever moves from one feasible point to another."""
    config_class: ClassVar[type[BaseModel]] = ProblemFactors
    n_objectives: ClassVar[int] = 1
    n_stochastic_constraints: ClassVar[int] = 0
    minmax: ClassVar[tuple[int, ...]] = (-1,)
    constraint_type: ClassVar[ConstraintType] = ConstraintType.BOX
    variable_type: ClassVar[VariableType] = VariableType.CONTINUOUS
    gradient_available: ClassVar[bool] = False
    model_default_factors: ClassVar[dict] = {}
    model_decision_factors: ClassVar[set[str]] = {"x"}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # The dimension may be a factor, so the default start cannot be a constant.
        start = self.factors["initial_solution"] or self.default_start()
        if len(start) != self.dim:
            raise ValueError(f"initial_solution must have {self.dim} entries")
        if self.factors["initial_solution"] and self.checks_its_start:
            if any(value % 1 for value in start) or not self.check_deterministic_constraints(start):
                raise InputError(f"initial_solution is not feasible for {self.name}; correct it")
            start = tuple(map(int, start))
        self.factors["initial_solution"] = self.model.factors["x"] = start

    @abstractmethod
    def box(self) -> list[tuple[float, float]]:
        """(low, high) for each variable."""

    def default_start(self) -> tuple[float, ...]:
        return tuple(0.25 * low + 0.75 * high for low, high in self.box())

    @property
    def dim(self) -> int:
        return len(self.box())

    @property
    def lower_bounds(self) -> tuple[float, ...]:
        return tuple(low for low, _ in self.box())

    @property
    def upper_bounds(self) -> tuple[float, ...]:
        return tuple(high for _, high in self.box())

    def vector_to_factor_dict(self, vector: tuple) -> dict:
        return {"x": tuple(vector)}

    def factor_dict_to_vector(self, factor_dict: dict) -> tuple:
        return tuple(factor_dict["x"])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        return tuple(rand_sol_rng.uniform(low, high) for low, high in self.box())

    def replicate(self, x: tuple, /) -> RepResult:
        return self.result(x, *self.model.replicate())

    def result(self, x: tuple, responses: dict, gradients: dict) -> RepResult:
        """The objective, and any stochastic constraints, from one replication's responses."""
        return RepResult([Objective(stochastic=responses[self.objective])])


def is_vectorised(problem: Problem) -> bool:
    """Whether `responses` may stand in for `simulate`: not if a subclass has changed the steps."""
    steps = [
        (problem, BoxProblem, name)
        for name in ("simulate", "before_replicate", "replicate", "result", "vector_to_factor_dict")
    ]
    steps += [
        (problem.model, VectorModel, name)
        for name in ("model_created", "before_replicate", "replicate")
    ]
    return problem.before_replicate_override is None and all(
        getattr(getattr(instance, name), "__func__", None) is getattr(cls, name)
        for instance, cls, name in steps
    )
