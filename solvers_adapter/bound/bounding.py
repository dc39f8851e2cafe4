"""Bounds a point's gap by the method that suits its variables."""

import contextlib

from problems.errors import ConvergenceError
from problems.study import Study
from solvers_adapter.bound.planes.bounding import bound_by_planes
from solvers_adapter.bound.planes.draws import FalseTangent
from solvers_adapter.bound.planes.room import NoRoom
from solvers_adapter.bound.result import Bound
from solvers_adapter.bound.stars.bounding import bound_by_stars
from solvers_adapter.bound.stars.uneven import bound_by_uneven_stars

RISK = 0.02
"""The central plane and the sides each take it. The rest of the 5% that is promised allows for
gains that are far from normal."""


def bound_gap(
    study: Study, risk: float = RISK, search_runs: int | None = None, tolerance: float = 0.0
) -> Bound | None:
    """At the study's start, within its domain. None if its runs are too few, or have no room.

    Given the `search_runs` that found the start, it may put a better point in its place. The mean
    may lie up to the `tolerance` above a convex function.
    """
    z = study.domain.reduced(study.start)
    with contextlib.suppress(ConvergenceError, NoRoom):
        if study.domain.whole_logs:
            return bound_by_uneven_stars(study, z, risk, tolerance)
        if study.domain.integer.any():
            return bound_by_stars(study, z, risk, tolerance)
        # Only the objective has gradients, and a replication with spares is not convex.
        has_gradients = study.has_gradients and study.supply.keeps_replications_whole
        if has_gradients and not (study.limits or tolerance):
            with contextlib.suppress(FalseTangent):
                found = bound_by_planes(study, z, risk, has_gradients=True, search_runs=search_runs)
                if found is not None:
                    return found
        return bound_by_planes(
            study, z, risk, has_gradients=False, search_runs=search_runs, tolerance=tolerance
        )
    return None
