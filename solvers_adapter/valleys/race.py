"""The global search. Walkers start all over the region, and successive halving picks among them."""

import contextlib

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from problems.study import OutOfRuns, Study
from solvers_adapter.selection import halving
from solvers_adapter.valleys.ground import Ground
from solvers_adapter.valleys.land import PLACES_ON_AN_AXIS, Land
from solvers_adapter.valleys.ridges import least_ridge, ridge_between
from solvers_adapter.valleys.walker import NARROW, USUAL_STEPS, Walker, runs_for_a_step, settled

EXPLORING, REFINING, SCANNING, HALVING = 0.45, 0.3, 0.15, 0.3
"""Each is a share of the runs that are left by then. The last runs look between the best ends."""
MOST_SCANS = 3
SURVEY_SHARE, USUAL_STARTS, MOST_STARTS, STARTS_AT_A_TIME = 0.15, 20, 100, 4
SURVEYED_FOR_A_START = 8
TREND = 0.3
"""The radius of a walker that follows the whole region's slope, across any number of basins."""
FINALISTS, MOST_LISTED = 4, 6
FIRST_INSIDE, FURTHER_INSIDE = 0.001, 0.03
"""Of a range. Most of the rise from a face to the second comes by the first only at a jump."""
REPLICATIONS_AT_A_FACE, SURE_ERRORS = 12, 4


class Race:
    def __init__(self, study: Study, known: Floats) -> None:
        """`known` are points that may be good. The first stands if the runs are too few."""
        self._study, self._known = study, known
        self.ends = known[:1]
        """The lowest point first, and then the bottoms of other valleys."""

    def run(self) -> None:
        study, dim = self._study, self._study.region.dim
        walk = USUAL_STEPS * (2 * dim + 3)
        scan = len(PLACES_ON_AN_AXIS) * dim + walk
        with contextlib.suppress(OutOfRuns):
            ground = Ground(study, EXPLORING * study.remaining / (USUAL_STARTS * walk))
            field = self._halved(ground, self._explore(ground), HALVING / 2)
            ground.renew(REFINING * study.remaining / (FINALISTS * walk))
            field = self._halved(ground, self._refine(ground, field), HALVING)
            for _ in range(MOST_SCANS):
                ground.renew(SCANNING * study.remaining / scan)
                rivals = self._halved(ground, self._beside(ground, field[0]), HALVING)
                has_moved, field = (rivals[0] != field[0]).any(), np.vstack([rivals, field])
                if not has_moved:
                    break
            ground.renew(study.remaining / (MOST_LISTED * walk))
            self._list_the_others(ground, field[1:])

    def _explore(self, ground: Ground) -> Floats:
        study, land = self._study, Land(ground, self._known)
        with contextlib.suppress(OutOfRuns), study.capped(EXPLORING * study.remaining):
            count = int(SURVEY_SHARE * study.remaining) // ground.depth
            land.survey(min(count, SURVEYED_FOR_A_START * MOST_STARTS))
            land.walk([*land.new_walkers(1), Walker(ground, ground.region.centre, TREND)])
            land.dips()
            best, kept = land.best, 2 * USUAL_STEPS * runs_for_a_step(ground)
            while land.starts < MOST_STARTS and study.remaining > kept:
                count = min(STARTS_AT_A_TIME, study.remaining // kept)
                if not (walkers := land.new_walkers(count)):
                    break
                land.walk(walkers)
            if (land.best != best).any():
                land.dips()
        return np.array([*(own.x for own in land.ranked()), *self._known])

    def _refine(self, ground: Ground, field: Floats) -> Floats:
        """The finalists walk on, with more replications."""
        land = Land(ground, field)
        with contextlib.suppress(OutOfRuns), self._study.capped(REFINING * self._study.remaining):
            land.walk([Walker(ground, x, NARROW) for x in field[:FINALISTS]])
        return np.array([*(own.x for own in land.ranked()), *field[: 2 * FINALISTS]])

    def _beside(self, ground: Ground, x: Floats) -> Floats:
        """With the dips along its axes, whose worth noise may hide."""
        land, dips = Land(ground, x[None]), []
        land.ends.append(Walker(ground, x, NARROW))
        with contextlib.suppress(OutOfRuns), self._study.capped(HALVING * self._study.remaining):
            dips = [own.x for own in land.dips() if own.depth > least_ridge(ground)]
        return np.array([*(own.x for own in land.ends), *dips])

    def _halved(self, ground: Ground, points: Floats, share: float) -> Floats:
        points = np.array(list({x.tobytes(): x for x in points}.values()))
        points = points[halving(ground.fresh_heights, points, int(share * self._study.remaining))]
        self.ends = points[:1]
        return points

    def _list_the_others(self, ground: Ground, points: Floats) -> None:
        for x in points[: 3 * MOST_LISTED]:
            if len(self.ends) > MOST_LISTED or ground.distances(self.ends, x).min() <= NARROW:
                continue
            distances = ground.distances(self.ends, x := settled(ground, x).x)
            ends = np.array([self.ends[distances.argmin()], x])
            if distances.min() > NARROW and ridge_between(ground, ends):
                self.ends = np.vstack([self.ends, x])


def held_at_jumps(study: Study, x: Floats) -> Floats:
    """Bounds that fix each variable at a face where the objective jumps, as at a set-up cost. A
    solver's smooth model would wander off such a face."""
    region, bounds = study.region, np.array(study.region.bounds)
    here = region.to_unit(x)
    at_faces = np.flatnonzero(((here <= 0) | (here >= 1)) & ~region.integer[region.free])
    inward = np.eye(region.dim)[at_faces] * np.sign(0.5 - here)
    inside = region.pull(x, here + np.vstack([FIRST_INSIDE * inward, FURTHER_INSIDE * inward]))
    if len(inside):
        numbers = study.fresh(study.replications_in(REPLICATIONS_AT_A_FACE))
        values = study.sample(np.vstack([x, inside]), numbers)
        first, further = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        least = np.maximum(SURE_ERRORS * standard_error(first), further.mean(axis=0) / 2)
        held = region.free[at_faces[first.mean(axis=0) > least]]
        bounds[held] = x[held, None]
    return bounds
