"""The watch for rare events. It needs many different replications, not many runs in each."""

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.search import proposals
from convexity_detector.search.chords import ChordPool
from problems.study import Request

BATCH = 250
"""Chords that are drawn at a time. It is fixed, so that they are the same at every budget."""
KEPT = 0.05
"""The share of the chords, those with the largest gaps, that join the search's pool."""
MOST_COUNTED = 2000
"""Chords beyond so many add none to the pool, and no runs to its race."""
HALVES = np.array([0.5, 0.5])


class Guard:
    """Random chords of three points, each on a replication of its own."""

    def __init__(self, pool: ChordPool) -> None:
        self.pool, self._rng = pool, pool.study.generator("guard")
        self._waiting = np.empty((0, 3, len(pool.study.region.lower)))

    def watch(self, count: int) -> None:
        study = self.pool.study
        # Drawn in batches of one size, so that the k-th chord is the same at every budget.
        batches = [self._waiting]
        while sum(map(len, batches)) < count and len(batch := self._batch()):
            batches.append(batch)
        triples, self._waiting = np.split(np.concatenate(batches), [count])
        requests = [Request(triple[[0, 2, 1]], study.planned(1, "guard")) for triple in triples]
        blocks = study.sample_each(requests)
        for triple in triples[:BATCH]:
            self.pool.note_varied(triple)
        gaps = np.array([block[0, 2] - block[0, :2].mean() for block in blocks])
        for k in np.argsort(-gaps, kind="stable")[: 1 + int(KEPT * min(count, MOST_COUNTED))]:
            points, replications = requests[k]
            self.pool.add(Suspect(points[:2], HALVES, points[2]), blocks[k], replications)

    def _batch(self) -> np.ndarray:
        region, rng = self.pool.study.region, self._rng
        starts, ends = region.sample(BATCH, rng), region.sample(BATCH, rng)
        triples = region.triples(starts, ends)
        axial = proposals.along_axes(region, BATCH // 2, rng)
        both = np.concatenate(
            [triples, region.triples(region.snap(axial[:, 0]), region.snap(axial[:, 1]))]
        )
        return rng.permutation(both)
