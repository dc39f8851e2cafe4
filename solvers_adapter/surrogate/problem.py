"""A surrogate as a SimOpt problem, which solvers run on at no simulation cost."""

from random import Random
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from problems.arrays import Floats
from problems.regions.region import Region
from problems.simopt.api import ConstraintType, Model, Objective, RepResult, StochasticConstraint
from problems.simopt.base_classes import ModelFactors, VectorModel
from problems.simopt.function_problem import BoundedProblem
from problems.simopt.replication import as_solution_tuple
from problems.simopt.streams import numpy_generator
from problems.subject import Subject
from solvers_adapter.regression.planes import Convex, Planes


class Surface(Protocol):
    """What the problem needs of a `Surrogate`."""

    @property
    def subject(self) -> Subject: ...
    @property
    def planes(self) -> Planes: ...
    @property
    def sides(self) -> tuple[Convex, ...]: ...
    def predict(self, X: ArrayLike) -> Floats: ...
    def gradient(self, x: ArrayLike) -> Floats: ...


class SurrogateModel(VectorModel):
    class_name_abbr: ClassVar[str] = "SURROGATE"
    class_name: ClassVar[str] = "Convex Surrogate"
    config_class: ClassVar[type[BaseModel]] = ModelFactors

    surrogate: Surface

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        return {"value": self.surrogate.predict(points)}

    def gradients(self, point: Floats) -> dict[str, Floats]:
        return {"value": self.surrogate.gradient(point)}


class SurrogateProblem(BoundedProblem):
    """Its bounds are the tested region, for that is where the surrogate holds. Other constraints
    are the original's: deterministic ones as they were, and stochastic ones as fitted."""

    class_name_abbr: ClassVar[str] = "SURROGATE-1"
    class_name: ClassVar[str] = "Optimise a Convex Surrogate"
    model_class: ClassVar[type[Model]] = SurrogateModel
    gradient_available: ClassVar[bool] = True

    def __init__(self, surrogate: Surface, start: Floats, budget: int) -> None:
        subject, region = surrogate.subject, surrogate.subject.region
        self._region, self._constraints = region, surrogate.sides
        if self._constraints:
            kind = ConstraintType.STOCHASTIC
        else:
            is_box = region.anchors is None and not region.in_coordinates.coordinates
            kind = ConstraintType.BOX if is_box else ConstraintType.DETERMINISTIC
        super().__init__(
            f"{subject.name}-surrogate",
            (region.lower, region.upper),
            region.integer,
            start,
            budget,
            subject.maximize,
            constraint_type=kind,
            n_stochastic_constraints=len(self._constraints),
        )
        self.model.surrogate = surrogate

    @property
    def own_region(self) -> Region:
        return self._region

    def result(self, x: tuple, responses: dict, gradients: dict) -> RepResult:
        point = np.array([x], dtype=float)
        constraints = [
            StochasticConstraint(float(side(point)[0]), side.subgradient(point)[0])
            for side in self._constraints
        ]
        objective = Objective(responses["value"], gradients["value"]["x"])
        return RepResult([objective], constraints or None)

    def check_deterministic_constraints(self, x: tuple, /) -> bool:
        return bool(self._region.contains(np.array([x], dtype=float))[0])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        point = self._region.sample(1, numpy_generator(rand_sol_rng))[0]
        return as_solution_tuple(point, self.integer)

    def identity(self) -> tuple[Any, ...]:
        planes = self.model.surrogate.planes
        return *super().identity(), planes.points.tobytes(), planes.values.tobytes()
