"""Bounds a point's gap by the sharpest method whose assumption the runs support."""

import contextlib

from problems.arrays import Floats
from problems.errors import ConvergenceError
from solvers_adapter.bound.by_neighbours import bound_by_neighbours
from solvers_adapter.bound.by_tangents import bound_by_tangents
from solvers_adapter.bound.result import Bound
from solvers_adapter.solvers.simulation import Simulation
from solvers_adapter.solvers.slopes import Slopes

RISK = 0.025
"""Half of the 5% that is promised; the rest allows for gains that are far from normal."""
FEWEST_RUNS = 40


def bound_gap(
    simulation: Simulation, z: Floats, *, has_gradients: bool, risk: float = RISK
) -> Bound | None:
    """On new replications, within the simulation's domain. None if its runs are too few."""
    if simulation.remaining < FEWEST_RUNS:
        return None
    if not simulation.integer.any():  # A model cannot be run between whole numbers.
        (anywhere,) = simulation.random_solutions(1)  # At z the slope may be 0, or have a kink.
        differences = Slopes(simulation, simulation.domain.scale / 4)
        for slopes in [Slopes(simulation)] * has_gradients + [differences]:
            with contextlib.suppress(ConvergenceError):
                if slopes.can_be_found(anywhere) and (bound := bound_by_tangents(slopes, z, risk)):
                    return bound
    with contextlib.suppress(ConvergenceError):
        return bound_by_neighbours(simulation, z, risk)
    return None
