"""The chords tried so far, and a race that gives the promising ones more replications."""

from dataclasses import dataclass

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.design.values import DesignRuns
from convexity_detector.search.profiles import all_triples
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Flags, Floats
from problems.statistics import standard_error
from problems.study import Request

HEATS = 3
"""Of a race. Each doubles the leaders' replications, so three cut their errors to about a third."""
FEWEST_TO_JUDGE, SCREENING = 3, 12
"""Replications after its first look on which a chord must hold up: to earn more, and a test."""
KEPT = 150
"""Chords that outlive a round: those that are ahead, and the best parents for new ones."""
WORTH_RACING = 0.7
"""Standard errors by which a chord must be ahead of the threshold to stay in the race."""
OUT_OF_THE_RACE = 4
"""Standard errors by which a chord is so far ahead that it needs a test, not more racing."""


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
    first_look: range
    """The replications on which it was chosen, and which flatter it."""
    rounding: float
    """What it adds to the threshold, since rounding grows with the size of the values."""

    def __post_init__(self) -> None:
        self.largest = float(self.gaps.max())
        """In its first look."""
        self.add(np.empty(0))

    def add(self, gaps: Floats) -> None:
        self.gaps = np.concatenate([self.gaps, gaps])
        self.gap = float(self.gaps.sum() / len(self.gaps))
        self.squares = float(((self.gaps - self.gap) ** 2).sum())

    @property
    def later_gaps(self) -> Floats:
        return self.gaps[len(self.first_look) :]

    def is_ahead(self, threshold: float, errors: float, fewest: int) -> bool:
        """By so many standard errors, on at least `fewest` replications after its first look."""
        if len(gaps := self.later_gaps) < fewest or self.gap <= threshold:
            return False
        return gaps.mean() - errors * standard_error(gaps) > threshold + self.rounding

    def error(self, noise: float) -> float:
        """The usual `noise` counts as two observations, so one replication has an error too."""
        count = len(self.gaps)
        return ((self.squares + 2 * noise**2) / (count + 1) / count) ** 0.5


class ChordPool:
    def __init__(self, design: DesignRuns) -> None:
        self.study, self._design = design.study, design
        self.chords: list[Chord] = []
        self.oddest: Chord | None = None
        """The one with the largest gap in a replication of its first look, since `take_oddest`."""
        self.varied: Flags = np.zeros(len(self.study.region.lower), dtype=bool)
        """The variables that changed along some line."""
        self.has_seen_a_gap = False
        """Whether any chord had one at its first look, be it only by noise or by rounding."""

    def try_lines(self, lines: list[Floats], depth: int, purpose: str) -> list[Floats]:
        """Simulate each line on `depth` replications of its own; keep its least convex triple."""
        requests = [Request(line, self.study.planned(depth, purpose)) for line in lines]
        blocks = self.study.sample_each(requests)
        for (line, replications), values in zip(requests, blocks, strict=True):
            self.add(*self._least_convex(line, values), replications)
            self.note_varied(line)
        return blocks

    def note_varied(self, line: Floats) -> None:
        self.varied |= line[0] != line[-1]

    def pursue(self, triple: Floats, replications: int) -> None:
        """More replications of the chord through three points, which may be in the pool already."""
        points = triple[[0, 2, 1]]
        chord = next((c for c in self.chords if np.array_equal(c.suspect.all_points, points)), None)
        if chord is None:
            self.try_lines([triple], 1, "search")
        self.replicate([chord or self.chords[-1]], [replications])

    def add(self, suspect: Suspect, values: Floats, replications: range) -> None:
        """`values` are at the suspect's `all_points`."""
        ends = self.study.region.to_unit(suspect.points)
        length, rounding = (np.ptp(ends, axis=0) ** 2).sum(), MODEL_PRECISION * np.ptp(values[0])
        scale, gaps = self._design.scale(), suspect.gaps(values)
        self.has_seen_a_gap |= bool(gaps.max() > rounding + scale.negligible)
        rounding += scale.last_digit_at(values) - scale.share_in_mean * scale.grain.finest
        self.chords.append(Chord(suspect, float(length), gaps, replications, rounding))
        if self.oddest is None or self.chords[-1].largest > self.oddest.largest:
            self.oddest = self.chords[-1]

    def take_oddest(self) -> Chord | None:
        oddest, self.oddest = self.oddest, None
        return oddest

    def race(self, runs: int, threshold: float, noise: float) -> None:
        """In each heat, the chords that are furthest ahead double their replications. One that has
        had a single look has no error of its own yet, so those race apart, by their gaps."""
        for heat in range(HEATS):
            field = [c for c in self.chords if c.gap > threshold + c.rounding]
            leads = [(c.gap - threshold) / (c.error(noise) + c.rounding + 1e-300) for c in field]
            ranked = [field[k] for k in np.argsort(leads)[::-1] if leads[k] > WORTH_RACING]
            new = sorted((c for c in ranked if len(c.gaps) == 1), key=lambda c: -c.gap)
            old = [
                c
                for c in ranked
                if len(c.gaps) > 1 and not c.is_ahead(threshold, OUT_OF_THE_RACE, SCREENING)
            ]
            chosen, room = new[: runs // 18 * (heat == 0)], runs // (HEATS - heat)
            for chord in old:
                if room > 0 and 3 * len(chord.gaps) <= runs:
                    chosen.append(chord)
                    room -= 3 * len(chord.gaps)
            if not chosen:
                return
            runs -= self.replicate(chosen, [max(3, len(chord.gaps)) for chord in chosen])

    def judge_alone(self, chord: Chord, threshold: float) -> None:
        """Replicate it for as long as it holds up by its own noise, which at the bottom of a
        blow-up may be far less than the usual."""
        if chord.gap > threshold + chord.rounding:
            self.replicate([chord], [FEWEST_TO_JUDGE])
            if chord.is_ahead(threshold, 2, FEWEST_TO_JUDGE):
                self.replicate([chord], [SCREENING - FEWEST_TO_JUDGE])

    def screen(self, threshold: float, errors: float, noise: float, long_noise: float) -> None:
        """The best of many flatters itself, so a chord that looks clear is looked at again.

        `noise` is that of a gap on a short chord, and `long_noise` on one across the region.
        """
        clear = [
            chord
            for chord in self.chords
            if len(chord.later_gaps) < SCREENING
            and chord.gap - chord.rounding - (errors - 1) * chord.error(noise) > threshold
            and (len(chord.gaps) > 1 or chord.gap > 2 * long_noise)
        ]
        for chord in sorted(clear, key=lambda chord: -chord.gap)[:1]:
            self.replicate([chord], [SCREENING - len(chord.later_gaps)])

    def prune(self, noise: float) -> None:
        ahead = sorted(
            (c for c in self.chords if c.gap > 0), key=lambda c: -c.gap * len(c.gaps) ** 0.5
        )
        self.chords = list(dict.fromkeys([*ahead[:KEPT], *self.leaders(KEPT // 10, noise)]))

    def replicate(self, chords: list[Chord], counts: list[int]) -> int:
        """Returns the runs that were asked for."""
        requests = [
            Request(chord.suspect.all_points, self.study.planned(count, "search"))
            for chord, count in zip(chords, counts, strict=True)
        ]
        for chord, values in zip(chords, self.study.sample_each(requests), strict=True):
            chord.add(chord.suspect.gaps(values))
        return sum(request.runs for request in requests)

    def leaders(self, count: int, noise: float) -> list[Chord]:
        """The most promising chords of two ends, each marked down by a standard error."""
        chords = [chord for chord in self.chords if len(chord.suspect.points) == 2]
        gaps = np.array([chord.gap - chord.error(noise) for chord in chords])
        scores = promise(gaps, np.array([chord.squared_length for chord in chords]))
        return [chords[k] for k in np.argsort(-scores, kind="stable")[:count]]

    def ahead(self, threshold: float, errors: float) -> list[Chord]:
        """The one with the largest sure gap comes first."""
        found = [chord for chord in self.chords if chord.is_ahead(threshold, errors, SCREENING)]
        return sorted(found, key=lambda chord: 2 * chord.error(0.0) - chord.gap)

    def _least_convex(self, line: Floats, values: Floats) -> tuple[Suspect, Floats]:
        units = self.study.region.to_unit(line)
        places = np.sqrt(((units - units[0]) ** 2).sum(axis=1))
        (first, middle, last), mean = all_triples(len(line)), values.mean(axis=0)
        lengths = places[last] - places[first]
        share = (places[middle] - places[first]) / lengths
        gaps = mean[middle] - (1 - share) * mean[first] - share * mean[last]
        k = promise(gaps, lengths**2).argmax()
        used = [first[k], last[k], middle[k]]
        weights = np.array([1 - share[k], share[k]])
        return Suspect(line[used[:2]], weights, line[used[2]]), values[:, used]
