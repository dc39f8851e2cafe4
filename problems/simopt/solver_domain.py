"""Where a solver may go on a SimOpt problem: its own bounds, which may be infinite."""

from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.regions.region import Region
from problems.simopt.api import ConstraintType, Problem
from problems.simopt.function_problem import FunctionProblem
from problems.simopt.inferred_region import (
    DeterministicConstraints,
    equalities,
    own_bounds,
    stepped_region,
)
from problems.simopt.replication import integer_variables, random_solutions
from problems.simopt.variant import Variant
from problems.study.space import Space

DRAWS, TRIALS = 100, 400


class ProblemSpace(Space):
    """`region` is where random points are drawn. By default it has the problem's own bounds."""

    def __init__(self, problem: Problem, region: Region | None = None) -> None:
        if region is None:
            integer = integer_variables(problem)
            feasible = DeterministicConstraints(problem, integer)
            region = Region(*own_bounds(problem), integer, "problem", feasible)
        super().__init__(region)
        self.problem = problem

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.problem)


def domain_of(problem: Problem) -> Domain:
    if (stepped := stepped_region(problem)) is not None:
        return Domain.of(stepped)
    if isinstance(problem, FunctionProblem | Variant) and problem.own_region is not None:
        return Domain.of(problem.own_region)
    box, integer = own_bounds(problem), integer_variables(problem)
    start = np.array(problem.factors["initial_solution"], dtype=float)
    feasible = DeterministicConstraints(problem, integer)
    scale = np.where(np.isfinite(box[1] - box[0]), box[1] - box[0], np.maximum(np.abs(start), 1))
    if problem.constraint_type in (ConstraintType.UNCONSTRAINED, ConstraintType.BOX):
        return Domain(box, integer, feasible, None, start, scale, is_cut=False)
    draws = random_solutions(problem, DRAWS + len(start))
    plane = equalities(draws, integer, feasible)
    known = np.array([x for x in (start, *draws) if feasible(x)]).reshape(-1, len(start))
    if plane is None:
        known = np.vstack([known, _scattered(start, scale, box, integer, feasible)])
    inside = known.mean(axis=0) if len(known) else start
    return Domain(box, integer, feasible, plane, inside, scale, is_cut=True)


def _scattered(
    start: Floats,
    scale: Floats,
    box: tuple[Floats, Floats],
    integer: np.ndarray,
    feasible: DeterministicConstraints,
) -> Floats:
    """Feasible points from a random walk, since a problem may offer no random solutions."""
    rng, walk = np.random.default_rng(0), [start]
    for _ in range(TRIALS):
        moving = rng.random(len(start)) < rng.choice([1, 2 / len(start)])
        x = walk[-1] + moving * scale * rng.choice([0.2, 0.02]) * rng.normal(size=len(start))
        x = np.where(integer, x.round(), x).clip(*box)
        if feasible(x):
            walk.append(x)
    return np.array(walk[1:]).reshape(-1, len(start))
