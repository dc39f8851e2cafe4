"""Deterministic constraints that cut off the cheapest point, or pass near it."""

from dataclasses import dataclass
from operator import mul
from typing import Any, Literal

from numpy.random import Generator
from scipy.optimize import LinearConstraint

from problems.arrays import Floats
from problems.shapes.drawn.outputs import SIDE, Point

Form = Literal["declared", "function"]


@dataclass(frozen=True)
class Rule:
    """weights @ x ≥ least, in natural units."""

    weights: list[float]
    least: float
    form: Form

    @classmethod
    def draw(cls, rng: Generator, cheapest: Point, form: Form) -> "Rule":
        weights = [float(own) for own in rng.integers(1, 6, len(cheapest))]
        free, most = sum(map(mul, weights, cheapest)), SIDE * sum(weights)
        return cls(weights, round(free + (most - free) * rng.uniform(-0.1, 0.4)), form)

    def spare(self, x: Point) -> float:
        return sum(map(mul, self.weights, x)) - self.least

    def as_given(self, units: Floats, *, integer: bool) -> Any:
        """A function of whole numbers may well convert them, which gives its edge steps."""
        if self.form == "declared":
            return LinearConstraint([self.weights / units], lb=self.least)
        return lambda x: self.spare((x.astype(int) if integer else x / units).tolist()) >= 0
