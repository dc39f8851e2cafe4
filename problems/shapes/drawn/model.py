"""A drawn model: what `solve` is given, and the truth by which its answer is judged."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from problems.arrays import Floats
from problems.shapes.drawn.limits import Limit, Nearness
from problems.shapes.drawn.noise import unshared_uniforms
from problems.shapes.drawn.outputs import SIDE, Output, Point
from problems.shapes.drawn.rules import Rule

FLOAT_ERROR = 1e-11
"""Relative. Means that differ by less are the same."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DrawnModel:
    """Before rounding, its objective and its limits are convex. Its methods take and give numbers
    in the units that the user sees."""

    objective: Output
    cheapest: Point
    """The best point if there were no limits."""
    limited: list[tuple[Output, Limit]]
    nearness: Nearness | None
    """Of the first limit. A second one is never harder than binding."""
    units: Floats
    """Of each variable."""
    side: float
    """The upper bound in natural units: `SIDE`, or far more."""
    integer: bool
    shares_noise: bool
    rule: Rule | None = None

    is_convex = True

    def run(self, x: Floats, rng: Generator) -> float | dict[str, float]:
        point = self._natural(x)
        uniforms = rng.random if self.shares_noise else unshared_uniforms(x, rng)
        values = {out.name: out.shown(out.formula.sample(point, uniforms)) for out in self.outputs}
        return values if self.limited else values[self.objective.name]

    @cached_property
    def outputs(self) -> list[Output]:
        return [self.objective, *(output for output, _ in self.limited)]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(0.0, self.side * unit) for unit in self.units.tolist()]

    @property
    def maximize(self) -> bool:
        return self.objective.ceiling is not None

    @property
    def limits(self) -> dict[str, tuple[float | None, float | None]]:
        """The least and the most that each mean may be."""
        levels = [(output, output.shown(limit.level)) for output, limit in self.limited]
        return {o.name: (None, at) if o.ceiling is None else (at, None) for o, at in levels}

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that describe it to `solve` or `diagnose`."""
        about: dict[str, Any] = {"maximize": self.maximize, "integer": self.integer}
        if self.limited:
            about |= {"response": self.objective.name, "limits": self.limits}
        if self.rule is not None:
            about["constraints"] = self.rule.as_given(self.units, integer=self.integer)
        return about

    def means(self, x: ArrayLike) -> dict[str, float]:
        return {output.name: output.mean(self._natural(x)) for output in self.outputs}

    def value(self, x: ArrayLike) -> float:
        return self.objective.mean(self._natural(x))

    def allows(self, x: ArrayLike) -> bool:
        return self.rule is None or self.rule.spare(self._natural(x)) > 0

    def meets_limits(self, x: ArrayLike) -> bool:
        means = self.means(x)
        return all(
            (low is None or means[name] >= low - FLOAT_ERROR * abs(low))
            and (high is None or means[name] <= high + FLOAT_ERROR * abs(high))
            for name, (low, high) in self.limits.items()
        )

    @property
    def room(self) -> float:
        """By what share of its level the tightest limit can be beaten, short of generous bounds."""
        safest = [SIDE] * len(self.units)
        return min(1 - limit.formula.mean(safest) / limit.level for _, limit in self.limited)

    @property
    def rarity(self) -> float:
        return self.objective.formula.rarity

    @property
    def rarity_of_limits(self) -> float:
        return max(limit.rarity for _, limit in self.limited)

    @cached_property
    def best(self) -> Floats | None:
        """The best point that meets the limits, before rounding; None if there is none."""
        if any(math.isinf(limit.least_effort) for _, limit in self.limited):
            return None
        if self.integer:
            return self._best_on_lattice()
        is_free = self._spare_effort(self.cheapest).min(initial=0) >= 0
        return self.units * (self.cheapest if is_free else self._best_at_a_limit())

    def gap(self, x: ArrayLike) -> float:
        """How much worse than `best`, as a share of the `gap_scale`."""
        assert self.best is not None
        return (self.value(x) - self.value(self.best)) * (-1) ** self.maximize / self.gap_scale

    def gain_of_best_neighbour(self, x: ArrayLike) -> float:
        """One step away on the lattice, among those that are allowed and meet the limits."""
        axes = np.eye(len(self.units))
        gains = [
            (self.value(x) - self.value(near)) * (-1) ** self.maximize
            for near in (np.asarray(x) + np.vstack([axes, -axes]) if self.integer else ())
            if 0 <= near.min() <= near.max() <= self.side
            and (self.rule is None or self.rule.spare(near.tolist()) >= 0)
            and self.meets_limits(near)
        ]
        return max([0.0, *gains])

    @property
    def gap_scale(self) -> float:
        """What is lost by setting every variable to `SIDE`, which is safest under any limit."""
        cost = self.objective.formula.mean
        best = self.cheapest if self.best is None else self._natural(self.best)
        return self.objective.unit * (cost([SIDE] * len(best)) - cost(best))

    def _natural(self, x: ArrayLike) -> Point:
        return (np.asarray(x, float) / self.units).tolist()

    def _spare_effort(self, x: Point) -> Floats:
        spare = [limit.effort(x) - limit.least_effort for _, limit in self.limited]
        return np.array([*spare, self.rule.spare(x)] if self.rule else spare)

    def _best_on_lattice(self) -> Floats:
        points = map(list, product(np.arange(self.side + 1).tolist(), repeat=len(self.units)))
        ranked = sorted(points, key=self.objective.formula.mean)
        return np.array(next(x for x in ranked if self._spare_effort(x).min(initial=0) >= 0))

    def _best_at_a_limit(self) -> Floats:
        """The problem is smooth and convex, so a local solver is exact."""
        cost, safest = self.objective.formula.mean, [SIDE] * len(self.units)
        # The margin keeps the solver's own error on the feasible side.
        spare = {"type": "ineq", "fun": lambda x: self._spare_effort(x) - 1e-8}
        return minimize(
            lambda x: cost(x) / cost(safest),
            safest,
            method="SLSQP",
            bounds=[(0, self.side)] * len(safest),
            constraints=spare,
            options={"ftol": 1e-12, "maxiter": 500},
        ).x
