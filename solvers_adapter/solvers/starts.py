"""Where a solver starts after a check."""

from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.subject import Subject
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.surrogate.surface import Surrogate

CLEARANCE = 1e-3
"""Of a variable's range: how far a start is kept from its bounds."""


def best_start(
    subject: Subject,
    surrogate: Surrogate | None,
    best_point: Floats | None,
    *,
    has_constraints: bool,
) -> Floats | None:
    """None if the problem's own start is the better one."""
    if Kind.of_subject(subject).traces:  # Its own start comes from a model, which beats a search.
        return None
    if not has_constraints:
        return best_point if surrogate is None else surrogate.optimum
    # The search pays no heed to stochastic constraints, and a fit may be wrong about them.
    best = surrogate.best if surrogate else None
    sides = best.constraint_intervals if best else ()
    return best.point.copy() if best and sides and all(high <= 0 for _, high in sides) else None


def warm_problem(subject: Subject, start: Floats | None, solver: Any, budget: int | None) -> Any:
    problem = subject.as_problem(start, budget)
    if start is None:
        return problem
    return subject.as_problem(subject.region.coordinates.of(safe_start(solver, problem)), budget)


def safe_start(solver: Any, problem: Any) -> Floats:
    """The problem's start, moved in from where SimOpt's solvers crash: those that take finite
    differences on a bound, and NELDMD if its first simplex would cross an upper one."""
    start = np.array(problem.factors["initial_solution"], dtype=float)
    lower, upper = np.array([problem.lower_bounds, problem.upper_bounds], dtype=float)
    name = getattr(solver, "class_name_abbr", None)
    if Kind.of(problem).variables != "continuous" or name in ("SURROGATE", "PSEUDOGRADIENT"):
        return start
    bounded = np.isfinite(upper - lower)
    width = np.where(bounded, upper - lower, np.maximum(np.abs(start), 1))
    simplex = solver.factors["initial_spread"] * bounded if name == "NELDMD" else 0.0
    moved = start.clip(lower + CLEARANCE * width, upper - (CLEARANCE + simplex) * width)
    return moved if problem.check_deterministic_constraints(tuple(moved.tolist())) else start
