"""Finds where one replication stops finishing, by bisection along rays from a point where it does.

On one replication that boundary is sharp, even for a model whose failures are partly chance.
"""

import contextlib

import numpy as np

from problems.arrays import Floats
from problems.regions.fence import Face, behind, faces_between
from problems.regions.region import Region
from problems.study import OutOfRuns, OutOfTime, Study

HALVINGS = 9
ROUNDS, RAYS_PER_VARIABLE, AIM = 5, 2, 0.3
"""`AIM` is how far rays stray from one that matters, relative to their length."""
BEYOND = 0.04
"""Of the way from the inside: how far past a face, or a failure, a run is tried."""


class Boundary:
    def __init__(self, study: Study, region: Region, replication: int) -> None:
        self.faces: list[Face] = []
        self.lone_failures = 0
        """Those where the replication finishes just before and just beyond."""
        self.loses_good_points = False
        self._study, self._region, self._replication = study, region, replication
        self._losses: dict[bytes, float] = {}
        self._kept: Floats = np.empty((0, len(region.lower)))
        self._rng = np.random.default_rng([study.seed, 5, replication])

    @property
    def good(self) -> Floats:
        """The points where it finished, the best first."""
        keys = [key for key, loss in self._losses.items() if not np.isnan(loss)]
        return self._points(sorted(keys, key=self._losses.__getitem__))

    @property
    def inside(self) -> Floats:
        """A point well within the faces."""
        middle = self._region.to_unit(self._kept).mean(axis=0, keepdims=True)
        return self._region.pull(self._kept[0], middle)[0]

    def fails_at(self, points: Floats) -> np.ndarray:
        new = {x.tobytes(): x for x in points if x.tobytes() not in self._losses}
        if new:
            losses = self._study.trial(np.array(list(new.values())), self._replication)
            self._losses.update(zip(new, losses.tolist(), strict=True))
        return np.isnan([self._losses[x.tobytes()] for x in points])

    def trace(self, failed: Floats) -> None:
        """Refines the faces, starting from some points where it fails, while the runs last."""
        with contextlib.suppress(OutOfRuns, OutOfTime):
            failed = failed[self.fails_at(failed)]
            self._fit()
            if not len(failed):
                return
            self._close_in(failed[:1])
            self._fit()
            self._note_if_lone(failed[0])
            for _ in range(ROUNDS):
                if not self._is_surprised(failed[0]):
                    break
                self._fit()
        self._fit()

    def _is_surprised(self, failed: Floats) -> bool:
        """Whether a run fails just within the faces, or finishes a little beyond them."""
        region, inside = self._region, self.inside
        start, count = region.to_unit(inside), RAYS_PER_VARIABLE * region.dim
        aims = region.to_unit(np.vstack([failed, self._kept[0]])).repeat(count // 2, axis=0) - start
        strays = self._rng.normal(size=(2 * count, region.dim)) / np.sqrt(region.dim)
        strays[:count] = aims + AIM * strays[:count] * np.linalg.norm(aims, axis=1, keepdims=True)
        faces = [face.moved_towards(start, 0.5**HALVINGS) for face in self.faces]
        within = behind(region, faces).reach(inside, strays)
        beyond = self._past(within)
        beyond = beyond[~behind(region, self.faces).contains(beyond)]
        fails, passes = within[self.fails_at(within)], beyond[~self.fails_at(beyond)]
        ends = region.reach(inside, region.to_unit(passes) - start)
        self._close_in(np.vstack([fails, ends[self.fails_at(ends)]]))
        return bool(len(fails) or (len(passes) and not self.loses_good_points))

    def _past(self, points: Floats) -> Floats:
        """A little further from the inside; at least a step, for whole numbers."""
        region = self._region
        way = (units := region.to_unit(points)) - region.to_unit(self.inside)
        steps = np.abs(way * region.steps).max(axis=1, keepdims=True)
        return region.pull(points, units + way * np.maximum(BEYOND, 1 / np.maximum(steps, 1)))

    def _close_in(self, failed: Floats) -> None:
        region, far = self._region, failed.copy()
        near = np.tile(self.inside, (len(far), 1))
        for _ in range(HALVINGS * bool(len(far))):
            middles = region.pull(near, (region.to_unit(near) + region.to_unit(far)) / 2)
            fails = self.fails_at(middles)
            far[fails], near[~fails] = middles[fails], middles[~fails]

    def _note_if_lone(self, failed: Floats) -> None:
        (beyond,) = self._past(failed[None])
        before = self._region.pull(failed, self._region.to_unit((2 * failed - beyond)[None]))
        self.lone_failures += not self.fails_at(np.vstack([before, beyond])).any()

    def _fit(self) -> None:
        good, to_unit = self.good, self._region.to_unit
        bad = self._points([key for key, loss in self._losses.items() if np.isnan(loss)])
        self.faces, kept = faces_between(to_unit(good), to_unit(bad))
        self._kept, self.loses_good_points = good[:kept], kept < len(good)

    def _points(self, keys: list[bytes]) -> Floats:
        return np.frombuffer(b"".join(keys)).reshape(-1, len(self._region.lower))
