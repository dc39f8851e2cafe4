"""The search: the same steps in every round, on ever more runs."""

from collections.abc import Callable, Iterator

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.values import DesignRuns
from convexity_detector.search import proposals
from convexity_detector.search.chords import Chord, ChordPool
from convexity_detector.search.descent import descend
from convexity_detector.search.emulator import Emulator
from convexity_detector.search.guard import MOST_COUNTED, Guard
from convexity_detector.search.ladders import Ladders
from convexity_detector.search.landmarks import landmarks, lines_at
from convexity_detector.search.lattice import try_neighbourhoods
from convexity_detector.search.profiles import Lead
from convexity_detector.search.scans import Scans, axis_leads
from convexity_detector.search.survey import MOST_POINTS, Survey, survey
from convexity_detector.thresholds import VISIBLE_GAP
from problems.arrays import Floats

LANDMARKS, SCATTER, SCANS, SURVEY, LEADS = 0.04, 0.05, 0.25, 0.25, 0.13
FAVOURITES, DESCENT, NEARBY, LATTICE, CLIMB = 0.08, 0.06, 0.08, 0.1, 0.06
"""Shares of a round's runs. Scans and the survey get most, since the resolution rests on them."""
LINE_POINTS = 5
"""On a chord at its first look. Five hold ten triples."""
SURVEY_BLOCK = 16
"""Points that share a replication, whose common noise the fit removes."""
MOST_DIMENSIONS_SURVEYED = 150
"""In more, fitting a survey takes longer than the runs that it saves."""
MOST_LINES = 200
"""Proposed at a time. Only those that the runs can pay for are simulated."""
OUTLIERS = 6
"""The survey's points furthest above its fit, or below, through which chords are tried."""
LEAST_LEAD, LEADS_FOLLOWED = 2.5, 3
"""Standard errors that earn a lead any runs, and how many leads share those of a round."""
ERRORS_OF_A_LEAD = 5
"""A lead is replicated until its size would be so many standard errors."""
RUNS_FOR_AXIS_LEADS = 300
"""Of the survey. With fewer, most values of a variable have under five points."""
PARENTS = 6
"""The best chords, whose random changes are tried."""
FIRST_REACH = 0.25
"""Of the region's width, for the descent: the survey has already chosen a well."""
CLEAR_LEAD = 3.8
"""Standard errors that noise seldom reaches, in the hundreds of places that a line offers."""


def runs_for_curvature(dim: int) -> int:
    """Survey runs that determine a full quadratic: a pair and a half for each coefficient."""
    return 3 * dim * (dim + 1) // 2 + 3 * SURVEY_BLOCK


class Search:
    def __init__(self, design: DesignRuns, start: Floats | None = None) -> None:
        """`design` gives the scale, and may grow meanwhile. `start` is the problem's own."""
        self.study = study = design.study
        self.design, self.start, self._watch = design, start, design.watch
        self.pool, self.scans = ChordPool(design), Scans(study)
        self.guard = Guard(self.pool)
        self.best = design.points[design.mean().argmin()]
        """The lowest point found so far."""
        self.runs = 0.0
        """As planned for the steps that are done; some may not have been needed."""
        self.surveyed: Survey | None = None
        self.emulator: Emulator | None = None
        self._rng, self._survey_rng = study.generator("search"), study.generator("survey")
        self._scatter_rng = study.generator("scatter")
        self._ladders = Ladders(self.pool, self._rng)
        self._size, self._noise = 0, 0.0

    @property
    def scale(self) -> Scale:
        return self.design.scale()

    @property
    def has_seen_curvature(self) -> bool:
        """Whether the survey determines a full quadratic, so that no saddle can hide."""
        points = 0 if self.surveyed is None else len(self.surveyed.units)
        return points + SURVEY_BLOCK > runs_for_curvature(self.study.region.dim)

    def round(self, size: int) -> Iterator[None]:
        """About `size` runs, cheapest steps first. It pauses after each."""
        self._size = size
        self.pool.prune(self._noise)
        steps: tuple[tuple[Callable[[int], None], float], ...] = (
            (self._try_landmarks, LANDMARKS),
            (self._scatter, SCATTER),
            (self._scan, SCANS),
            (self._survey, SURVEY),
            (self._follow_leads, LEADS),
            (self._try_favourites, FAVOURITES),
            (self._descend, DESCENT),
            (self._try_nearby, NEARBY),
            (self._climb, CLIMB),
        )
        for step, share in steps:
            step(int(share * size))
            self.runs += share * size
            yield

    def watch(self, count: int) -> None:
        """`count` more replications across the region, for the sake of rare events."""
        self.guard.watch(count)
        self._race(min(count, MOST_COUNTED) // 4)

    def has_suspect(self, errors: float, threshold: float) -> bool:
        self.pool.screen(threshold, errors, self._noise, self.scale.noise)
        return bool(self.pool.ahead(threshold, errors))

    def suspect(self, errors: float, threshold: float) -> Chord | None:
        """Takes out the chord that most deserves a test, if one is ahead by so many errors."""
        if not self.has_suspect(errors, threshold):
            return None
        self._widen(self.pool.ahead(threshold, errors)[0])
        for _ in range(2):  # A test is dear, and a larger gap tells the user more.
            self._climb(20 if self.study.is_exact else 50)
        self.pool.screen(threshold, errors, self._noise, self.scale.noise)
        for chord in self.pool.ahead(threshold, errors)[:3]:
            self.pool.chords.remove(chord)
            events = chord.suspect.gaps(self._watch.in_rare_events(chord.suspect.all_points))
            if chord.gap + events.sum() / max(self._watch.replications, 1) > threshold:
                return chord
        return None

    def suspect_without_runs(self, errors: float) -> Chord | None:
        """`suspect`, from what is known already."""
        for chord in self.pool.ahead(self.scale.threshold, errors)[:1]:
            self.pool.chords.remove(chord)
            return chord
        return None

    def rare_suspect(self) -> Chord | None:
        """Looks again at the oddest results since the last call. Takes out a chord whose gap was
        large in a rare event alone, since a race would drop it."""
        chord, scale = self.pool.take_oddest(), self.scale
        if self.study.is_exact:
            return None
        self._watch.revisit_widest(1.5 * np.ptp(self.design.values, axis=1).max())
        if chord is None or chord.largest <= max(5 * scale.noise, 2 * VISIBLE_GAP * scale.spread):
            return None
        replication = chord.first_look[chord.gaps[: len(chord.first_look)].argmax()]
        return chord if self._watch.was_rare_event(chord.suspect.all_points, replication) else None

    def find_best(self, survey_runs: int, descent_runs: int) -> Floats:
        if self.surveyed is None:  # Stopped early: see the whole region before choosing a well.
            self._extend_survey(survey_runs)
        self._descend(descent_runs)
        return self.best

    def _try_landmarks(self, runs: int) -> None:
        region, rng = self.study.region, self._scatter_rng
        marks = landmarks(region, self.start)
        if runs >= 6 * len(marks) or not self.runs:
            far = 1.0 * (region.to_unit(marks) < 0.5)
            targets = far + (1 - 2 * far) * rng.random(far.shape) * (0.9 if self.runs else 0)
            lines = [
                line
                for pair in zip(marks, targets, strict=True)
                for line in lines_at(region, *pair)
            ]
            self.pool.try_lines(lines, max(1, runs // (3 * len(lines) + 1)), "scatter")

    def _scatter(self, runs: int) -> None:
        region, rng = self.study.region, self._scatter_rng
        self._try(proposals.along_axes(region, MOST_LINES, rng), runs // 2, "scatter", size=7)
        marks = np.clip(region.to_unit(landmarks(region, self.start)), 0, 1)
        ends = np.vstack(
            [proposals.scattered(region, MOST_LINES, rng), proposals.rays(marks, MOST_LINES, rng)]
        )
        self._try(rng.permutation(ends), runs // 2, "scatter")

    def _scan(self, runs: int) -> None:
        self.scans.extend(runs, self.scale.spread)
        # On one replication a steep curve looks rough too; the design has several to go by.
        self._noise = min(self.scans.rough_noise(), 2 * self.scale.noise)
        for line in self.scans.lines:
            self.pool.note_varied(line)

    def _survey(self, runs: int) -> None:
        needed = runs_for_curvature(self.study.region.dim)
        if needed <= MOST_POINTS and not self.has_seen_curvature:
            done = 0 if self.surveyed is None else len(self.surveyed.units)
            runs = max(runs, min(needed - done, int(0.7 * self._size)))
        self._extend_survey(runs)

    def _extend_survey(self, runs: int) -> None:
        """Add to the survey, fit it, and move `best` if it shows a lower point."""
        region = self.study.region
        if runs < SURVEY_BLOCK or region.dim > MOST_DIMENSIONS_SURVEYED:
            return
        box = np.array([np.zeros(region.dim), np.ones(region.dim)])
        data = survey(self.study, box, runs, SURVEY_BLOCK, "survey", self._survey_rng)
        self.surveyed = data = data if self.surveyed is None else self.surveyed.joined(data)
        self.emulator = Emulator(data, interactions=self.has_seen_curvature)

    def _follow_leads(self, runs: int) -> None:
        """Simulate the likeliest bumps and steps, each often enough to tell if it is real."""
        threshold, noise = self.scale.threshold, max(self._noise, self.scans.misleading_noise())
        found: list[Lead] = self.scans.leads(threshold)
        if (
            noise > threshold
            and self.surveyed
            and self.emulator
            and self.surveyed.runs > RUNS_FOR_AXIS_LEADS
        ):
            found += axis_leads(self.study, self.surveyed, self.emulator, threshold)
        likeliest = sorted(
            (lead for lead in found if lead.score > LEAST_LEAD), key=lambda lead: -lead.score
        )[:LEADS_FOLLOWED]
        for lead in likeliest:
            wanted = (ERRORS_OF_A_LEAD * noise / lead.size) ** 2
            share = runs // 2 if lead.score > CLEAR_LEAD else runs // 6
            self.pool.pursue(
                lead.points, int(max(2, min(wanted, share / (2 if lead is likeliest[0] else 4))))
            )
        self._race(runs // 2)

    def _try_favourites(self, runs: int) -> None:
        """What the survey's fit suggests: its saddles, its least convex chords, its outliers."""
        region, rng, emulator, data = self.study.region, self._rng, self.emulator, self.surveyed
        if emulator is None or data is None:
            return
        saddles = emulator.saddles(3)
        seeds = [
            saddles,
            proposals.scattered(region, 300, rng),
            proposals.along_axes(region, 100, rng),
            proposals.rays(region.to_unit(self.best[None]), 100, rng),
        ]
        climbed = emulator.least_convex(region, np.vstack(seeds), min(1, self._size / 2000), rng)
        favourites = np.vstack(
            [climbed[:1], saddles[:1], climbed[1:3], saddles[1:6], climbed[3::4]]
        )
        self._try(favourites, runs * 3 // 4, depth=3)
        highest = data.units[np.argsort(-emulator.residuals)[:OUTLIERS]]
        self._try(proposals.across(highest, 60, rng), runs // 4)

    def _descend(self, runs: int) -> None:
        region, starts = self.study.region, self.best[None]
        if self.emulator is not None and self.surveyed is not None:
            trust = 1.0 if self.scale.noise < VISIBLE_GAP * self.scale.spread / 5 else 0.0
            heights = self.emulator(self.surveyed.units) + trust * self.emulator.residuals
            starts = np.vstack(
                [starts, region.pull(region.centre, self.surveyed.units[[heights.argmin()]])]
            )
            values = self.study.sample(starts, self.study.planned(max(1, runs // 20), "search"))
            starts = starts[np.argsort(values.mean(axis=0), kind="stable")]
        self.best = descend(self.study, starts, FIRST_REACH, runs, "search", self._rng)

    def _try_nearby(self, runs: int) -> None:
        """Round the best point at every scale, and out from it and from unusually low points."""
        self.best = self._ladders.climb_down(self.best, runs, self.scale)
        rng, here = self._rng, self.study.region.to_unit(self.best)
        origins = np.tile(here, (3 * OUTLIERS, 1))
        if self.emulator is not None and self.surveyed is not None:
            origins = np.vstack(
                [origins, self.surveyed.units[np.argsort(self.emulator.residuals)[:OUTLIERS]]]
            )
        self._try(proposals.rays(rng.permutation(origins), MOST_LINES, rng), runs // 2)
        self._try(proposals.around(here, MOST_LINES, rng), runs // 4)
        try_neighbourhoods(self.pool, self.best, int(LATTICE * self._size), self._depth, rng)

    def _widen(self, chord: Chord) -> None:
        """A short chord shows only a part of a long bend, so look further along its line."""
        if len(chord.suspect.points) == 2:
            size = 2 * LINE_POINTS - 1
            ends = proposals.stretched(self.study.region.to_unit(chord.suspect.points))
            self._try(ends, 2 * size * self._depth * len(ends), size=size)

    def _climb(self, runs: int) -> None:
        """Random changes to the best chords so far."""
        generations = int(np.clip(runs // 60, 1, 4))
        for _ in range(generations):
            if parents := self.pool.leaders(PARENTS, self._noise):
                ends = self.study.region.to_unit(np.array([c.suspect.points for c in parents]))
                favoured = np.minimum(self._rng.geometric(0.4, MOST_LINES // 2), len(ends)) - 1
                self._try(proposals.mutate(ends[favoured], self._rng), runs // generations)

    @property
    def _depth(self) -> int:
        """Replications of a chord's first look: in a large round, enough for a visible gap."""
        wanted = (
            self._noise / max(VISIBLE_GAP * self.scale.spread, 1e-3 * self._noise, 1e-300)
        ) ** 2
        return int(np.clip(np.ceil(wanted), 1, max(1, self._size // 1200)))

    def _try(
        self,
        ends: Floats,
        runs: int,
        purpose: str = "search",
        size: int = LINE_POINTS,
        depth: int = 1,
    ) -> None:
        """Spend runs on these chords: a first look at many, then a race among the promising."""
        is_noisy = bool(self.scale.noise)
        depth = self._depth * (depth if is_noisy and runs > 100 else 1)
        racing = runs // 3 if is_noisy else 0
        points = max((runs - racing) // depth, size)
        lines = proposals.to_lines(self.study.region, ends[: 2 * points // size + 1], size, points)
        self.pool.try_lines(lines, depth, purpose)
        self._race(racing)

    def _race(self, runs: int) -> None:
        self.pool.race(runs, self.scale.threshold, self._noise)
