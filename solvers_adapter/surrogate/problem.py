"""A surrogate as a SimOpt problem, which solvers run on at no simulation cost."""

from random import Random
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import BaseModel
from simopt.base import ConstraintType, Model, Objective, RepResult, StochasticConstraint

from problems.arrays import Floats
from problems.simopt.base_classes import ModelFactors
from problems.simopt.function_problem import BoundedProblem
from problems.simopt.replication import as_solution_tuple, numpy_generator

if TYPE_CHECKING:
    from solvers_adapter.surrogate.surface import Surrogate


class SurrogateModel(Model):
    class_name_abbr: ClassVar[str] = "SURROGATE"
    class_name: ClassVar[str] = "Convex Surrogate"
    config_class: ClassVar[type[BaseModel]] = ModelFactors
    n_rngs: ClassVar[int] = 1
    n_responses: ClassVar[int] = 1

    surrogate: "Surrogate"

    def before_replicate(self, rng_list: list[Random]) -> None:
        """It has no noise."""

    def replicate(self) -> tuple[dict, dict]:
        x = self.factors["x"]
        return {"value": self.surrogate(x)}, {"value": {"x": self.surrogate.gradient(x)}}


class SurrogateProblem(BoundedProblem):
    """Its bounds are the tested region, for that is where the surrogate holds. Other constraints
    are the original's: deterministic ones as they were, and stochastic ones as fitted."""

    class_name_abbr: ClassVar[str] = "SURROGATE-1"
    class_name: ClassVar[str] = "Optimise a Convex Surrogate"
    model_class: ClassVar[type[Model]] = SurrogateModel
    gradient_available: ClassVar[bool] = True

    def __init__(self, surrogate: "Surrogate", start: Floats, budget: int) -> None:
        self._region, self._constraints = region, _ = surrogate._region, surrogate._constraints
        name = f"{surrogate._origin.name}-surrogate"
        super().__init__(name, (region.lower, region.upper), region.integer, start, budget)
        self.model.surrogate = surrogate
        if self._constraints:
            kind = ConstraintType.STOCHASTIC
        else:
            kind = ConstraintType.BOX if region.anchors is None else ConstraintType.DETERMINISTIC
        self.declare(
            minmax=(1 if surrogate.maximize else -1,),
            constraint_type=kind,
            n_stochastic_constraints=len(self._constraints),
        )

    def replicate(self, x: tuple, /) -> RepResult:
        responses, gradients = self.model.replicate()
        point = np.array([x], dtype=float)
        constraints = [
            StochasticConstraint(float(planes(point)[0]), planes.subgradient(point)[0])
            for planes in self._constraints
        ]
        objective = Objective(responses["value"], gradients["value"]["x"])
        return RepResult([objective], constraints or None)

    def check_deterministic_constraints(self, x: tuple, /) -> bool:
        return bool(self._region.contains(np.array([x], dtype=float))[0])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        point = self._region.sample(1, numpy_generator(rand_sol_rng))[0]
        return as_solution_tuple(point, self.integer)

    def _identity(self) -> tuple[Any, ...]:
        planes = self.model.surrogate._planes
        return *super()._identity(), planes.points.tobytes(), planes.values.tobytes()
