"""Lim's queues: one server (§4.1.2), three in tandem (§4.1.3), and two with costs (§4.2)."""

from typing import ClassVar

import numpy as np
from pydantic import BaseModel, Field

from problems.arrays import Floats
from problems.compiled import kernel
from problems.simopt.base_classes import BoxProblem, ModelFactors, VectorModel

INTERARRIVAL_RANGE, SERVICE_RANGE = (2.92, 2.98), (2.85, 2.91)


@kernel
def tandem(shifts: Floats, scales: Floats, draws: Floats, warmup: int) -> Floats:
    """Lindley's recursion through first-come, first-served stations that start empty.

    At point p, customer c's interarrival time (k = 0) and service times (k ≥ 1) are
    shifts[p, k] + scales[p, k] × draws[c, k]. Returns rows of the last customer's wait and
    sojourn, and the mean sojourn after the warm-up.
    """
    count, width = shifts.shape
    results, leaves = np.zeros((3, count)), np.empty(width)
    for p in range(count):
        leaves[:] = 0.0
        for c in range(len(draws)):
            leaves[0] += shifts[p, 0] + scales[p, 0] * draws[c, 0]
            wait = 0.0
            for k in range(1, width):
                wait += max(leaves[k] - leaves[k - 1], 0.0)
                leaves[k] = (
                    max(leaves[k], leaves[k - 1]) + shifts[p, k] + scales[p, k] * draws[c, k]
                )
            results[0, p], results[1, p] = wait, leaves[width - 1] - leaves[0]
            if c >= warmup:
                results[2, p] += results[1, p] / (len(draws) - warmup)
    return results


class SingleServerFactors(ModelFactors):
    customers: int = Field(default=100, ge=1, description="the customer who is observed")


class TandemFactors(ModelFactors):
    customers: int = Field(default=600, ge=1, description="the customer who is observed")


class UniformQueue(VectorModel):
    """x holds the mean interarrival time, then each mean service time; all are uniform ± ½."""

    class_name_abbr: ClassVar[str] = "GG1"
    class_name: ClassVar[str] = "Queue with Uniform Times"
    config_class: ClassVar[type[BaseModel]] = SingleServerFactors
    servers: ClassVar[int] = 1
    n_responses: ClassVar[int] = 2

    def typical_point(self) -> tuple[float, ...]:
        return (2.93, *[2.88] * self.servers)

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        draws = rng.random((self.factors["customers"], points.shape[1]))
        wait, sojourn, _ = tandem(
            np.subtract(points, 0.5, order="C"), np.ones(points.shape), draws, 0
        )
        return {"wait": wait, "sojourn": sojourn}


class UniformTandem(UniformQueue):
    class_name_abbr: ClassVar[str] = "TANDEM"
    class_name: ClassVar[str] = "Tandem Queue with Uniform Times"
    config_class: ClassVar[type[BaseModel]] = TandemFactors
    servers: ClassVar[int] = 3


class MinWait(BoxProblem):
    class_name_abbr: ClassVar[str] = "GG1-1"
    class_name: ClassVar[str] = "Min Wait of the 100th Customer at One Server"
    model_class: ClassVar[type[VectorModel]] = UniformQueue
    objective: ClassVar[str] = "wait"

    def box(self) -> list[tuple[float, float]]:
        return [INTERARRIVAL_RANGE, SERVICE_RANGE]


class MinSojourn(BoxProblem):
    class_name_abbr: ClassVar[str] = "TANDEM-1"
    class_name: ClassVar[str] = "Min Sojourn of the 600th Customer at Three Servers"
    model_class: ClassVar[type[VectorModel]] = UniformTandem
    objective: ClassVar[str] = "sojourn"

    def box(self) -> list[tuple[float, float]]:
        return [(2.92, 2.94), SERVICE_RANGE, SERVICE_RANGE, SERVICE_RANGE]


class CostFactors(ModelFactors):
    arrival_rate: float = Field(default=0.25, gt=0, description="of the Poisson arrivals")
    customers: int = Field(default=100, ge=1, description="whose sojourns are averaged")
    warmup: int = Field(default=0, ge=0, description="customers before those")
    rate_costs: tuple[float, float] = Field(
        default=(1.0, 2.0), description="per unit of each service rate"
    )


class ExponentialTandem(VectorModel):
    """x holds the two mean service times. As in the paper, the mean sojourn of 100 customers from
    an empty start stands for the steady state; under heavy load it is lower."""

    class_name_abbr: ClassVar[str] = "TANDEMCOST"
    class_name: ClassVar[str] = "Tandem Queue with Service Costs"
    config_class: ClassVar[type[BaseModel]] = CostFactors
    n_responses: ClassVar[int] = 2

    def typical_point(self) -> tuple[float, ...]:
        return (0.8, 2.8)

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        factors = self.factors
        draws = rng.standard_exponential((factors["warmup"] + factors["customers"], 3))
        means = np.empty((len(points), 3))
        means[:, 0], means[:, 1:] = 1 / factors["arrival_rate"], points
        sojourn = tandem(np.zeros(means.shape), means, draws, factors["warmup"])[2]
        return {"cost": sojourn + (factors["rate_costs"] / points).sum(axis=1), "sojourn": sojourn}


class MinCost(BoxProblem):
    class_name_abbr: ClassVar[str] = "TANDEMCOST-1"
    class_name: ClassVar[str] = "Min Waiting and Service Cost at Two Servers"
    model_class: ClassVar[type[VectorModel]] = ExponentialTandem
    objective: ClassVar[str] = "cost"

    def box(self) -> list[tuple[float, float]]:
        return [(0.3, 2.8)] * 2

    def default_start(self) -> tuple[float, ...]:
        return self.model.typical_point()
