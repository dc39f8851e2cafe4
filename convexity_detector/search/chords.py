"""The chords tried so far, and a race that gives the promising ones more replications."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.probe import Probe
from problems.arrays import Floats, Ints
from problems.oracles.oracle import Request

RACE_HEATS = 3
LINES_PER_REPLICATION = 8


def promise(gaps: Floats, squared_lengths: Floats) -> Floats:
    """Ranks chords by their gap, or by curvature while the gap is negative.

    By gap alone, the best chord of a convex stretch would be the shortest.
    """
    return np.where(gaps > 0, gaps, gaps / np.maximum(squared_lengths, 1e-12))


@dataclass(eq=False)
class Chord:
    suspect: Suspect
    squared_length: float
    gaps: Floats
    """The gap in each replication so far."""
    gap: float = 0.0
    error: float = 0.0

    def add(self, gaps: Floats, noise: float) -> None:
        self.gaps = np.concatenate([self.gaps, gaps])
        count = len(self.gaps)
        self.gap = float(self.gaps.sum() / count)
        # The design's noise counts as two observations, so one replication has an error too.
        variance = (((self.gaps - self.gap) ** 2).sum() + 2 * noise**2) / (count + 1)
        self.error = float(np.sqrt(variance / count))


class ChordPool:
    def __init__(self, probe: Probe, scale: Scale) -> None:
        self.probe, self.scale = probe, scale
        self.chords: list[Chord] = []
        self.tried = 0

    def try_lines(self, lines: list[Floats], depth: int, stage: str) -> None:
        """Simulate evenly spaced lines `depth` times, and keep the least convex triple of each."""
        groups = [
            lines[k : k + LINES_PER_REPLICATION]
            for k in range(0, len(lines), LINES_PER_REPLICATION)
        ]
        requests = [Request(np.vstack(group), self.probe.fresh(stage, depth)) for group in groups]
        for group, values in zip(groups, self.probe.sample_each(requests), strict=True):
            starts = np.cumsum([len(line) for line in group])[:-1]
            for line, columns in zip(group, np.split(values, starts, axis=1), strict=True):
                self.chords.append(self._best_triple(line, columns))
        self.tried += len(lines)

    def race(self, runs: int, depth: int) -> None:
        """Successive halving among the chords whose gap may yet exceed the tolerance."""
        for heat in range(RACE_HEATS):
            replications = 2 * depth * 4**heat
            open_chords = [c for c in self.chords if c.gap + 2.5 * c.error > self.scale.tolerance]
            open_chords.sort(key=lambda chord: -(chord.gap + chord.error))
            self.replicate(open_chords[: runs // (RACE_HEATS * 3 * replications)], replications)

    def replicate(self, chords: list[Chord], replications: int) -> None:
        if chords:
            points = np.vstack([chord.suspect.all_points for chord in chords])
            values = self.probe.sample(points, self.probe.fresh("search", replications))
            for chord, columns in zip(chords, np.split(values, len(chords), axis=1), strict=True):
                chord.add(chord.suspect.gaps(columns), self.scale.noise)
                self.probe.shocks.notice(np.column_stack([chord.gaps, 0 * chord.gaps]))

    def leaders(self, count: int, caution: float) -> list[Chord]:
        """The most promising chords, each marked down by `caution` standard errors."""
        gaps = np.array([chord.gap - caution * chord.error for chord in self.chords])
        scores = promise(gaps, np.array([chord.squared_length for chord in self.chords]))
        return [self.chords[k] for k in np.argsort(-scores, kind="stable")[:count]]

    def _best_triple(self, line: Floats, values: Floats) -> Chord:
        (first, middle, last), share = _triples(len(line))
        mean = values.mean(axis=0)
        gaps = mean[middle] - (1 - share) * mean[first] - share * mean[last]
        step = np.diff(self.probe.region.to_unit(line[:2]), axis=0)
        lengths = (last - first) ** 2 * (step**2).sum()
        k = promise(gaps, lengths).argmax()
        ends = [first[k], last[k]]
        suspect = Suspect(line[ends], np.array([1 - share[k], share[k]]), line[middle[k]])
        chord = Chord(suspect, float(lengths[k]), np.empty(0))
        chord.add(suspect.gaps(values[:, [*ends, middle[k]]]), self.scale.noise)
        return chord


@functools.cache
def _triples(size: int) -> tuple[Ints, Floats]:
    """Every ordered triple of `size` evenly spaced points, and how far along its middle is."""
    first, middle, last = triples = np.array(list(itertools.combinations(range(size), 3))).T
    return triples, (middle - first) / (last - first)
