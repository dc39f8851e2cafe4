"""What was checked, as a SimOpt problem to solve: within its bounds, for its response and sense."""

import functools
from random import Random
from typing import Any

import numpy as np
from simopt.base import ConstraintType, Objective, Problem, RepResult

from problems.arrays import Floats
from problems.regions.region import Region
from problems.simopt import replication as bridge
from problems.simopt.function_problem import as_problem
from problems.simopt.problem_oracle import started_at


def solvable(
    checked: Any,
    region: Region,
    *,
    maximize: bool,
    response: str | None = None,
    start: Floats | None = None,
    budget: int | None = None,
) -> Problem:
    """`checked` is a `Problem` or a function. Only bounds that the user chose confine a solver."""
    if not isinstance(checked, Problem):
        integer = region.integer
        return as_problem(checked, region.bounds, start, budget or 1000, maximize, integer=integer)
    confined = region.is_chosen
    if start is None and confined:
        start = region.nearest(np.array(checked.factors["initial_solution"], dtype=float))
    problem = started_at(checked, start, budget)
    changes: dict[str, Any] = {}
    if response is not None or maximize != (problem.minmax[0] > 0):
        changes["minmax"] = (1 if maximize else -1,)
    if response is not None:
        changes |= {"response": response, "gradient_available": False}
        changes["n_stochastic_constraints"] = 0
        if problem.constraint_type == ConstraintType.STOCHASTIC:
            changes["constraint_type"] = ConstraintType.DETERMINISTIC
    if confined:
        changes["region"] = region
        if problem.constraint_type == ConstraintType.UNCONSTRAINED:
            changes["constraint_type"] = ConstraintType.BOX
    if changes:
        problem.__class__ = _variant_class(problem.__class__)
        problem._variant_region = changes.pop("region", vars(problem).get("_variant_region"))
        problem._variant_response = changes.pop("response", vars(problem).get("_variant_response"))
        vars(problem).update(changes)
    return problem


@functools.cache
def _variant_class(base: Any) -> type:
    """SimOpt's bounds are properties of the class, so only a subclass can change them."""
    if hasattr(base, "_variant_region"):
        return base

    class Variant(base):
        _variant_region: Region | None = None
        _variant_response: str | None = None
        optimal_value = optimal_solution = None

        @property
        def lower_bounds(self) -> tuple:
            region = self._variant_region
            return (
                super().lower_bounds
                if region is None
                else bridge.as_solution_tuple(region.lower, region.integer)
            )

        @property
        def upper_bounds(self) -> tuple:
            region = self._variant_region
            return (
                super().upper_bounds
                if region is None
                else bridge.as_solution_tuple(region.upper, region.integer)
            )

        def check_deterministic_constraints(self, x: tuple, /) -> bool:
            if self._variant_region is None:
                return super().check_deterministic_constraints(x)
            return bool(self._variant_region.contains(np.array([x], dtype=float))[0])

        def get_random_solution(self, rand_sol_rng: Random) -> tuple:
            if (region := self._variant_region) is None:
                return super().get_random_solution(rand_sol_rng)
            point = region.sample(1, bridge.numpy_generator(rand_sol_rng))[0]
            return bridge.as_solution_tuple(point, region.integer)

        def replicate(self, x: tuple, /) -> RepResult:
            if self._variant_response is None:
                return super().replicate(x)
            tap = bridge.ResponseTap(self, self._variant_response)
            try:
                super().replicate(x)
            finally:
                del self.model.replicate
            return RepResult([Objective(float(np.mean(tap.values)))])

        def __reduce_ex__(self, protocol: Any) -> tuple:
            return _blank, (base,), vars(self)

    return Variant


def _blank(base: type) -> Any:
    return object.__new__(_variant_class(base))
