"""Finds each variable's own scale, where the bounds are far wider than the problem.

The searches are made for a region over which the objective changes by a few times its noise. Where
it changes by far more, single runs can be compared, so each axis is searched in geometric steps.
That stalls in a slanting valley, so where the variables interact a `Cloud` takes over.
"""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from solvers_adapter.models.box import Box
from solvers_adapter.solvers.trust_region.cloud import Cloud

RISE = 3.0
"""In standard deviations of one run. A fitting radius brings about this rise, and noise seldom."""
TOO_WIDE = 10
"""Radii up to so many times the fitting ones are left alone: the searches cope with those."""
PROBES = 2
"""The runs that it takes to see that, one on each side."""
REPLICATIONS_FOR_THE_NOISE = 8
"""They give its size within a factor of two, which is less than one step of the search."""
SHRINK, GROW = 0.3, 2.0
"""Of a step. No power of one undoes the other, so a step cannot keep straddling the optimum."""
SWEEPS = 2
"""The first moves the centre, and the second finds the radii for the noise there."""
MOST_ZOOM = 1e9
"""At one time. Without noise there is no other end to the search of an axis."""
RUNS_PER_VARIABLE = 60
"""About what the sweeps take. With fewer left, the search does better to carry on."""
INTERACTION = 0.01
"""Of the rises along the axes. If their sum misses the joint rise by more, variables interact."""
GENERATIONS = 10
"""Of the cloud, between two looks at the noise."""
SERIES = "scan"
"""Not the searches' own, whose replications are then the same whether or not a zoom is tried."""


class Zoom:
    def __init__(self, box: Box, replications: int) -> None:
        """So many `replications` are needed to see the noise, if it has a rare cost."""
        self.box, self.study = box, box.study
        self._count = max(replications, REPLICATIONS_FOR_THE_NOISE)

    def is_needed(self, radii: Floats) -> bool:
        """Whether a small share of these radii, either way, changes the loss beyond its noise."""
        box, study = self.box, self.study
        if study.remaining < RUNS_PER_VARIABLE * (len(radii) + 1):
            return False
        known = self._losses_here(REPLICATIONS_FOR_THE_NOISE)
        # Each on its own replication, or one that was unusual would speak for both.
        losses = [
            study.sample(box.point(step), study.fresh(1, SERIES)) for step in self._both_ways(radii)
        ]
        return bool((np.abs(np.ravel(losses) - np.median(known)) > RISE * _noise(known)).all())

    def attempt(self, radii: Floats) -> Floats | None:
        """`fitting_radii`, unless single runs have led to a worse place, as they do where a cost is
        too rare to show at the centre. Then it goes back."""
        origin, before = self.box.centre, self._losses_here(REPLICATIONS_FOR_THE_NOISE)
        narrow = self.fitting_radii(radii)
        after = self._losses_here(REPLICATIONS_FOR_THE_NOISE)
        if after.mean() - before.mean() <= RISE * _noise(before):
            return narrow
        self.box.move(origin)
        return None

    def fitting_radii(self, radii: Floats, first_steps: Floats | None = None) -> Floats:
        """No wider than these. It moves the centre on the way, for as long as the runs last."""
        steps = (radii if first_steps is None else first_steps).copy()
        for _ in range(SWEEPS):
            noise, replication = self._noise_here(), self.study.fresh(1, SERIES)
            for k, most in enumerate(radii):
                steps[k] = self._search_axis(k, steps[k], most, noise, replication)
        # All the variables add to the noise, so each has only its share of the rise.
        shared = np.maximum(steps / np.sqrt(len(radii)), self.box.least_radii)
        return np.where(steps < radii, shared, radii)

    def _both_ways(self, radii: Floats) -> Floats:
        """Two short steps in all the variables. One that is at a bound goes inwards in both."""
        box = self.box
        way = (
            radii / box.radii / TOO_WIDE * self.study.generator(SERIES).choice([-1, 1], len(radii))
        )
        steps, (down, up) = np.array([way, -way]), box.limits(np.inf)
        return np.where((down <= steps) & (steps <= up), steps, steps[::-1])

    def variables_interact(self, radii: Floats) -> bool:
        box, step = self.box, self._both_ways(radii)[0]
        if len(step) == 1 or self.study.remaining < RUNS_PER_VARIABLE * len(step):
            return False
        points = [box.point(own) for own in (0 * step, step, *np.diag(step))]
        here, joint, *each = self.study.sample(points, self.study.fresh(1, SERIES))[0]
        rises = np.array(each) - here
        doubt = INTERACTION * np.abs(rises).sum() + RISE * self._noise_here() * len(step)
        return self.study.domain.is_cut or bool(abs(joint - here - rises.sum()) > doubt)

    def follow_cloud(self, radii: Floats, least: Floats, most: Floats) -> Floats:
        """From these radii until its losses and gains sink into the noise. The centre moves only
        if that pays. Returns the radii that fit there, up to the `most`."""
        study = self.study
        cloud = Cloud(replace(self.box, radii=radii), least / len(radii))
        # The last sweeps keep their runs.
        while study.remaining >= GENERATIONS * cloud.count + RUNS_PER_VARIABLE * len(radii) / 2:
            for _ in range(GENERATIONS):
                losses = cloud.advance(study.fresh(1, SERIES))
            own = study.sample(
                cloud.centre, numbers := study.fresh(REPLICATIONS_FOR_THE_NOISE, SERIES)
            )
            gain = study.sample(self.box.centre, numbers[:1])[0] - own[0]
            if gain > 0:
                self.box.move(cloud.centre)
            if losses.std() <= RISE * _noise(own) and gain <= _noise(own):
                break
        return self.fitting_radii(most, least)

    def _noise_here(self) -> float:
        return _noise(self._losses_here(min(self._count, self.study.remaining // TOO_WIDE)))

    def _search_axis(self, k: int, step: float, most: float, noise: float, one: range) -> float:
        """Moves the centre to the lowest place on this axis. Returns the step that fits there."""
        box, known = self.box, dict[bytes, float]()
        least = max(box.least_radii[k], most / MOST_ZOOM)

        def loss(z: Floats) -> float:
            if z.tobytes() not in known:
                known[z.tobytes()] = float(self.study.sample(z, one)[0])
            return known[z.tobytes()]

        has_moved = has_shrunk = False
        while self.study.remaining >= 3:
            way = step * (np.arange(len(box.centre)) == k) / box.radii
            sides = [box.point(own.clip(*box.limits(np.inf))) for own in (way, -way)]
            rises = np.array([loss(z) - loss(box.centre) for z in sides])
            # A side that a bound has cut short says nothing of the step's length.
            is_whole = np.array([abs(z[k] - box.centre[k]) > step / 2 for z in sides])
            if rises.min() < 0:
                box.move(sides[int(rises.argmin())])
                step, has_moved = min(most, step * GROW**has_moved), True
            elif (rises[is_whole] > RISE * noise).all() and step > least:
                step, has_moved, has_shrunk = max(least, step * SHRINK), False, True
            elif not has_shrunk and step < most and rises.max() <= noise:
                step = min(most, step / SHRINK)
            else:
                break
        return step

    def _losses_here(self, count: int) -> Floats:
        """All that the table has at the centre, made up to so many."""
        study, x = self.study, self.study.domain.full(self.box.centre)
        known = study.runs.at(x)[:, 0] if study.runs.blocks else np.empty(0)
        if (lacking := min(max(count, 2) - len(known), study.remaining)) > 0:
            known = np.r_[known, study.sample(x, study.fresh(lacking, SERIES))]
        return known


def _noise(losses: Floats) -> float:
    """Without randomness, there is still rounding."""
    return float(max(losses.std(), 1e-12 * np.abs(losses).max()))
