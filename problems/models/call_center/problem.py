"""How many agents of each group to put on each shift (Jian, §4.5).

The rest of this folder is imported only when the problem is used.
"""

from collections.abc import Sequence
from random import Random
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from problems.arrays import Floats
from problems.models.pseudo_gradient import apportion
from problems.simopt.api import (
    ConstraintType,
    Objective,
    RepResult,
    StochasticConstraint,
    VariableType,
)
from problems.simopt.base_classes import BoxProblem, ModelFactors, ProblemFactors, VectorModel
from problems.simopt.streams import numpy_generator


def _nested_tuples(value: Any) -> Any:
    """SimOpt hashes a problem's factors."""
    if isinstance(value, str) and "," in value:  # What a shell leaves of ["110", "011"].
        value = [part.strip() for part in value.strip("[]()").split(",")]
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(map(_nested_tuples, value)) if isinstance(value, list | tuple) else value


Rows = Annotated[tuple | None, BeforeValidator(_nested_tuples)]


class CentreFactors(ModelFactors):
    case: Literal[1, 2, 3, 4, 5, "schedule"] = Field(
        default=1, description="1 to 5, or schedule (synthetic); it gives the factors left unset"
    )
    arrival_rates: Rows = Field(default=None, description="per minute, periods by call types")
    service_rates: Rows = Field(default=None, description="per minute, groups by call types")
    routing: Rows = Field(default=None, description="groups by call types; 1 first, 0 never")
    costs: Rows = Field(default=None, description="of an agent by group; with periods, for 7.5 h")
    shifts: Rows = Field(default=None, description="shifts by periods; 1 where on duty")
    period: float | None = Field(default=None, gt=0, description="minutes in a period")
    warmup: float | None = Field(default=None, ge=0, description="minutes before the first")
    patience: float | None = Field(default=None, ge=0, description="mean minutes; 0 for endless")
    answer_seconds: float = Field(default=20, ge=0, description="longest wait that is in time")
    target: float = Field(default=0.8, gt=0, lt=1, description="least share answered in time")


class StaffingFactors(ProblemFactors):
    budget: int = Field(default=15_000, gt=0, description="most replications for a solver to take")


class CallCenter(VectorModel):
    """x holds the first group's agents on each shift, then the second group's, and so on."""

    class_name_abbr: ClassVar[str] = "CALLCENTER"
    class_name: ClassVar[str] = "Multi-skill Call Centre"
    config_class: ClassVar[type[BaseModel]] = CentreFactors
    n_responses: ClassVar[int] = 3

    last_record: Any = None
    _centre: Any = None

    @property
    def centre(self) -> Any:
        from problems.models.call_center.centre import centre_of

        self._centre = self._centre or centre_of(self.factors)
        return self._centre

    def typical_point(self) -> tuple[float, ...]:
        """Generous: the largest total, spread evenly over the groups and a cover of the day."""
        centre = self.centre
        weights = np.zeros(centre.costs.shape)
        weights[:, centre.covering_shifts] = 1
        total = min(centre.totals[1], int(centre.most_agents.sum()))
        return tuple(apportion(weights.ravel(), total, 0, centre.most_agents).tolist())

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        from problems.models.call_center.simulation import answer_calls, draw_calls, shares

        centre, results = self.centre, np.empty((len(points), 3))
        calls = draw_calls(centre, rng)
        for row, point in zip(results, points, strict=True):
            self.last_record = answer_calls(centre, calls, point.reshape(centre.costs.shape))
            row[:] = (point * centre.costs.ravel()).sum(), *shares(centre, self.last_record)
        return dict(zip(("cost", "service_level", "abandoned"), results.T, strict=True))


class MinCost(BoxProblem):
    class_name_abbr: ClassVar[str] = "CALLCENTER-1"
    class_name: ClassVar[str] = "Min Cost at a Service Level for a Multi-skill Call Centre"
    config_class: ClassVar[type[BaseModel]] = StaffingFactors
    model_class: ClassVar[type[VectorModel]] = CallCenter
    objective: ClassVar[str] = "cost"
    checks_its_start: ClassVar[bool] = True
    n_stochastic_constraints: ClassVar[int] = 1
    constraint_type: ClassVar[ConstraintType] = ConstraintType.STOCHASTIC
    variable_type: ClassVar[VariableType] = VariableType.DISCRETE

    def box(self) -> list[tuple[float, float]]:
        return [(0, most) for most in self.model.centre.most_agents.tolist()]

    def default_start(self) -> tuple[float, ...]:
        return self.model.typical_point()

    def result(self, x: tuple, responses: dict, gradients: dict) -> RepResult:
        shortfall = StochasticConstraint(self.model.factors["target"] - responses["service_level"])
        return RepResult([Objective(stochastic=0.0, deterministic=responses["cost"])], [shortfall])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        rng = numpy_generator(rand_sol_rng)
        total = int(rng.integers(*self.totals(), endpoint=True))
        return tuple(self.with_total(rng.exponential(size=self.dim), total).tolist())

    def trace(self) -> Floats:
        from problems.models.call_center.simulation import service_level_changes

        return service_level_changes(self.model.centre, self.model.last_record)

    def pseudo_gradient(self, x: Floats, traces: Sequence[Floats]) -> Floats:
        return np.mean(traces, axis=0)

    def trial(
        self, x: Floats, gradient: Floats, size: int, price: float, rng: np.random.Generator
    ) -> Floats | None:
        from problems.models.call_center.moves import moved_agents

        return moved_agents(self.model.centre, x, gradient, size, price, rng)

    def totals(self) -> tuple[int, int]:
        low, high = self.model.centre.totals
        most = int(self.model.centre.most_agents.sum())
        return min(low, most), min(high, most)

    def with_total(self, x: Floats, total: int) -> Any:
        return apportion(x, total, 0, self.model.centre.most_agents)
