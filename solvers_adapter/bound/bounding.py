"""Bounds a point's gap by the sharpest method whose assumption the runs support."""

import contextlib

from problems.errors import ConvergenceError
from problems.study import Study
from solvers_adapter.bound.by_box import bound_by_box, suits_a_box
from solvers_adapter.bound.by_neighbours import bound_by_neighbours
from solvers_adapter.bound.by_tangents import bound_by_tangents
from solvers_adapter.bound.result import Bound
from solvers_adapter.solvers.slopes import Slopes

RISK = 0.025
"""Half of the 5% that is promised; the rest allows for gains that are far from normal."""
FEWEST_RUNS = 40
"""No method could use fewer, so none is spent on choosing between them."""


def bound_gap(study: Study, risk: float = RISK) -> Bound | None:
    """At the study's start, within its domain. None if its runs are too few."""
    z = study.domain.reduced(study.start)
    if study.remaining < FEWEST_RUNS:
        return None
    # A model cannot be run between whole numbers, and a replication with spares is not convex.
    if not study.domain.integer.any() and study.supply.keeps_replications_whole:
        # At z itself the slope may be 0, or have a kink.
        (anywhere,) = study.domain.reduced(study.random_points(1))
        differences = Slopes(study, study.domain.scale / 4)
        for slopes in [Slopes(study)] * study.has_gradients + [differences]:
            with contextlib.suppress(ConvergenceError):
                if slopes.can_be_found(anywhere) and (bound := bound_by_tangents(slopes, z, risk)):
                    return bound
    if suits_a_box(study.domain):
        return bound_by_box(study, z, risk)
    with contextlib.suppress(ConvergenceError):
        return bound_by_neighbours(study, z, risk)
    return None
