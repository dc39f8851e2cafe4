"""Finds a low point by fitting quadratics on a box that moves and shrinks."""

import numpy as np

from convexity_detector.search.survey import Quadratic, survey
from problems.arrays import Floats
from problems.study import Study

ROUNDS = 20
"""At most. By then the box has shrunk to the lattice's step."""
SHRINK, GROW = 0.65, 1.15
"""A variable's reach, after it has turned or stopped, and after it has gone onward."""
BLOCK = 10
"""Points that share a replication, whose common noise the fit removes."""
ONWARD = 0.7
"""Of its reach: a variable that moves further has not found its valley yet."""
FINAL_SHARE = 0.15
"""Of the runs: for comparing the last few points directly, since a fit can mislead."""


def descend(
    study: Study, starts: Floats, radius: float, runs: int, stage: str, rng: np.random.Generator
) -> Floats:
    """The best feasible point found from `starts[0]` in `runs` runs; all `starts` compete."""
    region, dim = study.region, study.region.dim
    modelling = int(runs * (1 - FINAL_SHARE))
    rounds = min(ROUNDS, modelling // max(2 * BLOCK, 4 * dim + BLOCK))
    visited, reach, heading = [starts[0]], np.full(dim, radius), np.zeros(dim)
    for _ in range(rounds):
        centre, reach = region.to_unit(visited[-1]), np.clip(reach, 1 / region.steps, 0.5)
        box = np.clip([centre - reach, centre + reach], 0, 1)
        data = survey(study, box, modelling // rounds, BLOCK, stage, rng)
        fit = Quadratic.fit(data, interactions=len(data.units) >= 2 * (dim + 1) * (dim + 2))
        visited.append(region.pull(visited[-1], fit.lowest_point()[None])[0])
        # Kesten's rule: a variable keeps its reach only while it keeps its direction.
        step = (region.to_unit(visited[-1]) - centre) / reach
        onward = (np.abs(step) > ONWARD) & (step * heading >= 0)
        reach, heading = reach * np.where(onward, GROW, SHRINK), step
    late = visited[len(visited) // 2 :]
    average = region.pull(visited[-1], region.to_unit(np.array(late)).mean(axis=0)[None])
    finalists = np.unique(np.vstack([late[::-2], average, starts]), axis=0)
    replications = int(runs * FINAL_SHARE) // len(finalists)
    if replications == 0:
        return visited[-1]
    return finalists[
        study.sample(finalists, study.planned(replications, stage)).mean(axis=0).argmin()
    ]
