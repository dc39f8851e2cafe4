"""The walkers so far, and where another might find a new valley."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats, Ints
from solvers_adapter.valleys.ground import Ground
from solvers_adapter.valleys.walker import WIDE, Walker, settled, step_together

PLACES_ON_AN_AXIS = np.r_[0, 0.02, np.linspace(0.12, 0.88, 7), 0.98, 1]
"""Set-up costs and discounts jump at a face, so there is a place just inside each."""
PLACES_NEARBY = np.geomspace(0.004, 0.2, 22)
ON_FACES = 0.25
"""So many more starts, for each random one, have some of their variables moved to a bound."""
MOST_JUMPS = 3
"""To a lower valley that the axes show, after which they are scanned again."""


class Dip(NamedTuple):
    """A point on a line through the best one, with a higher point between the two."""

    x: Floats
    depth: float


class Land:
    def __init__(self, ground: Ground, known: Floats) -> None:
        """`known` are points that may be good, such as the best of a check."""
        self.ground, region = ground, ground.region
        self.ends: list[Walker] = []
        """The walkers that did not meet another's trail."""
        self.lines: list[Floats] = []
        """Rows of points on a straight line, in order, that have been run."""
        self.starts = 0
        self._trails: list[Floats] = []
        corners = region.pull(region.centre, np.outer([0, 1], np.ones(region.dim)))
        self._waiting = np.vstack([known, corners])

    @property
    def best(self) -> Floats:
        return self.ranked()[0].x

    def ranked(self) -> list[Walker]:
        return sorted(self.ends, key=lambda own: own.height)

    def survey(self, count: int) -> None:
        """About so many more points to start from."""
        region, rng = self.ground.region, self.ground.study.rng
        points = self.ground.survey(max(1, int(count / (1 + ON_FACES))))
        inner = points[: int(ON_FACES * len(points))]
        units = region.to_unit(inner)
        is_moved = rng.random(units.shape) < rng.uniform(0.3, 1.3, (len(units), 1))
        faces = region.pull(inner, np.where(is_moved, units.round(), units))
        self._waiting = np.unique(np.vstack([self._waiting, points, faces]), axis=0)

    def new_walkers(self, count: int) -> list[Walker]:
        """From the points that are farthest from any lower one (Preuss, 2010). The very first is
        thus the lowest."""
        ground, waiting = self.ground, self._waiting
        seen = np.vstack([waiting, *self._trails])
        heights, units = ground.heights(seen), ground.region.to_unit(seen)
        ranks = heights.argsort(kind="stable").argsort()
        distances = cdist(units[: len(waiting)], units)
        apart = distances.min(axis=1, where=ranks < ranks[: len(waiting), None], initial=np.inf)
        chosen = np.argsort(-apart, kind="stable")[:count]
        self._waiting = np.delete(waiting, chosen, axis=0)
        return [Walker(ground, x, WIDE) for x in waiting[chosen]]

    def walk(self, walkers: list[Walker]) -> list[Walker]:
        """Until each has settled or met a lower trail. Returns those that settled."""
        settled = []
        while walkers:
            step_together(self.ground, walkers)
            for own in sorted(walkers, key=lambda walker: walker.height):
                if (has_met := self._meets_a_trail(own, walkers)) or own.has_settled:
                    walkers = [other for other in walkers if other is not own]
                    self._trails += own.trail
                    self.starts += own.widest == WIDE
                    settled += [own] * (not has_met)
                    self.ends += [own] * (not has_met)
        return settled

    def dips(self, ways: Iterable[Floats] = ()) -> list[Dip]:
        """Along each axis through the best point, and along these `ways`: the deepest first. If
        those lines hold a lower valley, a walker goes there, and the lines move with it."""
        found: list[Dip] = []
        for _ in range(MOST_JUMPS):
            best, before = self.best, self.ranked()[0].height
            lines = self._lines_through(best, ways)
            self.ground.heights(np.vstack(lines))
            self.lines += lines
            found = [dip for line in lines for dip in self._dips_on(line, best)]
            lowest = self._lowest_mix(best, lines)
            if self.ground.heights(lowest[None])[0] >= before - 2 * self.ground.roughness:
                break
            self.ends.append(jumped := settled(self.ground, lowest))
            self._trails += jumped.trail
        return sorted(found, key=lambda dip: -dip.depth)

    def small_dips(self, axes: Ints) -> list[Dip]:
        """The same on finer scales, beside the best point. Walkers stride over such hollows."""
        region, best, found = self.ground.region, self.best, []
        here = region.to_unit(best)
        for k in axes:
            way = np.eye(region.dim)[k] * (1 if here[k] < 0.5 else -1)
            line = np.vstack([best, region.pull(best, here + np.outer(PLACES_NEARBY, way))])
            found += self._dips_on(line, best)
        return sorted(found, key=lambda dip: -dip.depth)

    def _meets_a_trail(self, walker: Walker, walking: list[Walker]) -> bool:
        lower = [own.x for own in walking if own.height < walker.height]
        if not len(others := np.array([*self._trails, *lower])):
            return False
        near = others[self.ground.distances(others, walker.x) <= walker.widest]
        return bool((self.ground.heights(near) <= walker.height).any())

    def _lines_through(self, x: Floats, ways: Iterable[Floats]) -> list[Floats]:
        region, lines = self.ground.region, []
        here = region.to_unit(x)
        for way in (*np.eye(region.dim), *ways):
            first, last = region.to_unit(region.reach(np.array([x, x]), np.array([-way, way])))
            points = region.pull(x, first + np.outer(PLACES_ON_AN_AXIS, last - first))
            points = np.unique(np.vstack([x, points]), axis=0)
            lines.append(points[((region.to_unit(points) - here) @ way).argsort()])
        return lines

    def _dips_on(self, line: Floats, x: Floats) -> list[Dip]:
        """The deepest on each side of `x`."""
        heights, place = self.ground.heights(line), int((line == x).all(axis=1).argmax())
        found = []
        for side in (slice(place, None), slice(place, None, -1)):
            depths = np.maximum.accumulate(heights[side]) - heights[side].clip(heights[place])
            found += [Dip(line[side][depths.argmax()], depths.max())] * bool(depths.max() > 0)
        return found

    def _lowest_mix(self, x: Floats, lines: list[Floats]) -> Floats:
        """The lowest point of the lines, or the lowest place on every axis at once."""
        region = self.ground.region
        lowest = np.array([line[self.ground.heights(line).argmin()] for line in lines])
        mixed = region.pull(x, region.to_unit(lowest[: region.dim]).diagonal()[None])
        points = np.vstack([lowest, mixed])
        return points[self.ground.heights(points).argmin()]
