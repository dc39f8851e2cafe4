"""A SimOpt problem with other bounds, another sense, or one of its responses as the objective."""

import functools
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

from problems.regions.region import Region
from problems.simopt.api import ConstraintType, Objective, Problem, RepResult
from problems.simopt.replication import ResponseTap, as_solution_tuple
from problems.simopt.streams import numpy_generator

if TYPE_CHECKING:
    from problems.simopt.api import Problem as Mixin
else:
    Mixin = object


def varied(
    problem: Problem, region: Region | None, maximize: bool, response: str | None
) -> Problem:
    """`problem` itself if nothing changes; otherwise a variant that shares its model."""
    changes: dict[str, Any] = {}
    if response is not None or maximize != (problem.minmax[0] > 0):
        changes["minmax"] = (1 if maximize else -1,)
    if response is not None:
        changes |= {"_variant_response": response, "gradient_available": False}
        changes["n_stochastic_constraints"] = 0
        if problem.constraint_type == ConstraintType.STOCHASTIC:
            changes["constraint_type"] = ConstraintType.DETERMINISTIC
    if region is not None:
        changes["_variant_region"] = region
        if problem.constraint_type == ConstraintType.UNCONSTRAINED:
            changes["constraint_type"] = ConstraintType.BOX
    if not changes:
        return problem
    variant = _blank(type(problem))
    vars(variant).update(vars(problem) | changes)
    return variant


class Variant(Mixin):
    """Mixed into the problem's own class: SimOpt's bounds are properties of the class."""

    original_class: type
    _variant_region: Region | None = None
    _variant_response: str | None = None
    optimal_value = optimal_solution = None

    @property
    def own_region(self) -> Region | None:
        """A function's constraints come first, since they lie within any bounds."""
        return getattr(super(), "own_region", None) or self._variant_region

    @property
    def lower_bounds(self) -> tuple:
        if (region := self._variant_region) is None:
            return super().lower_bounds
        return as_solution_tuple(region.lower, region.integer)

    @property
    def upper_bounds(self) -> tuple:
        if (region := self._variant_region) is None:
            return super().upper_bounds
        return as_solution_tuple(region.upper, region.integer)

    def check_deterministic_constraints(self, x: tuple, /) -> bool:
        if (region := self._variant_region) is None:
            return super().check_deterministic_constraints(x)
        return bool(region.contains(np.array([x], dtype=float))[0])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        if (region := self._variant_region) is None:
            return super().get_random_solution(rand_sol_rng)
        point = region.sample(1, numpy_generator(rand_sol_rng))[0]
        return as_solution_tuple(point, region.integer)

    def replicate(self, x: tuple, /) -> RepResult:
        if self._variant_response is None:
            return super().replicate(x)
        tap = ResponseTap(self, self._variant_response)
        try:
            super().replicate(x)
        finally:
            del self.model.replicate
        return RepResult([Objective(float(np.mean(tap.values)))])

    def __reduce_ex__(self, protocol: Any) -> tuple:
        return _blank, (self.original_class,), vars(self)


@functools.cache
def _variant_class(base: type) -> type:
    if issubclass(base, Variant):
        return base
    members = {"original_class": base, "is_variant": True, "__module__": __name__}
    return type("Variant", (Variant, base), members)


def _blank(base: type) -> Any:
    return object.__new__(_variant_class(base))
