"""The integer inventory of Jian and Henderson's introduction, with Poisson demand."""

import math
from random import Random
from typing import ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from problems.arrays import Floats
from problems.simopt.api import VariableType
from problems.simopt.base_classes import BoxProblem, ModelFactors, VectorModel


class NewsvendorFactors(ModelFactors):
    demand_mean: float = Field(default=50.0, gt=0, description="mean of the day's Poisson demand")
    price: float = Field(default=9.0, gt=0, description="for each unit sold")
    cost: float = Field(default=4.0, gt=0, description="of each unit stocked")
    salvage: float = Field(default=1.0, description="for each unit left over")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.salvage < self.cost < self.price:
            raise ValueError("salvage < cost < price must hold")
        return self


class Newsvendor(VectorModel):
    class_name_abbr: ClassVar[str] = "NEWSVENDOR"
    class_name: ClassVar[str] = "Integer Newsvendor"
    config_class: ClassVar[type[BaseModel]] = NewsvendorFactors
    n_responses: ClassVar[int] = 2

    def typical_point(self) -> tuple[float, ...]:
        return (round(self.factors["demand_mean"]),)

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        factors, stock = self.factors, points[:, 0]
        demand = rng.poisson(factors["demand_mean"])
        sold = np.minimum(stock, demand)
        income = factors["price"] * sold + factors["salvage"] * (stock - sold)
        return {"profit": income - factors["cost"] * stock, "lost_sales": demand - sold}


class MaxProfit(BoxProblem):
    class_name_abbr: ClassVar[str] = "NEWSVENDOR-1"
    class_name: ClassVar[str] = "Max Profit for Integer Newsvendor"
    model_class: ClassVar[type[VectorModel]] = Newsvendor
    objective: ClassVar[str] = "profit"
    minmax: ClassVar[tuple[int, ...]] = (1,)
    variable_type: ClassVar[VariableType] = VariableType.DISCRETE

    def box(self) -> list[tuple[float, float]]:
        return [(0, math.inf)]

    def default_start(self) -> tuple[float, ...]:
        return (0,)

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        return (rand_sol_rng.randint(0, math.ceil(2 * self.model.factors["demand_mean"]) + 4),)
