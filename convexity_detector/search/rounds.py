"""The search's rounds, cheapest first, so that a plain counterexample costs few runs."""

from collections.abc import Iterator

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.probe import Probe
from convexity_detector.sampling.rare_events import REPLICATIONS_TO_TELL
from convexity_detector.search import proposals
from convexity_detector.search.chords import Chord, ChordPool
from convexity_detector.search.descent import descend
from convexity_detector.search.emulator import Emulator
from convexity_detector.search.survey import MOST_POINTS, Survey, survey
from convexity_detector.thresholds import MODEL_PRECISION, VISIBLE_GAP
from problems.arrays import Floats

# Shares of the search's runs.
SCAN, SURVEY, FOLLOW_UP, DESCENT, RAYS, CLIMB = 0.14, 0.32, 0.12, 0.14, 0.10, 0.18
GENERATIONS = 6
LINE_POINTS = 5
SURVEY_BLOCK = 16
MOST_DIMENSIONS_SURVEYED = 150
MOST_LINES = 400
SCREENING = 16
OUTLIERS = 6


def runs_for_curvature(dim: int) -> int:
    """Survey runs that determine a full quadratic: a pair and a half for each coefficient."""
    return 3 * dim * (dim + 1) // 2 + 3 * SURVEY_BLOCK


class Search:
    def __init__(self, probe: Probe, scale: Scale, runs: int, best: Floats) -> None:
        self.probe, self.scale, self.runs = probe, scale, runs
        self.pool = ChordPool(probe, scale)
        self.best = best
        """The lowest point found so far."""
        self.descended = False
        self.blur = 0.0
        """A gap that noise could have kept the survey from seeing; 0 if its fit is clear."""
        self._rng, self._survey_rng = probe.generator("search"), probe.generator("survey")
        self._negligible = scale.rounding + MODEL_PRECISION * scale.spread
        self.surveyed: Survey | None = None
        wanted = scale.noise_over(VISIBLE_GAP * scale.spread) ** 2
        self._depth = int(np.clip(np.ceil(wanted), 1, max(1, runs // 2500)))

    def build_on(self, earlier: "Search") -> None:
        """Take over its chords, and its survey unless that is much noisier than ours will be."""
        self.pool.chords, self.blur = earlier.pool.chords, earlier.blur
        if SURVEY * self.runs <= 2 * MOST_POINTS:
            self.surveyed = earlier.surveyed

    def suspects(self) -> Iterator[Suspect]:
        """Run the rounds, pausing whenever a chord looks surely above the tolerance."""
        return self._pausing(self._rounds(scan=True))

    def more_suspects(self, runs: int) -> Iterator[Suspect]:
        """Go round again with `runs` more runs, building on the survey and the chords so far."""
        self.runs, self.descended = int(runs / (1 - SCAN)), False
        return self._pausing(self._rounds(scan=False))

    def _pausing(self, rounds: Iterator[None]) -> Iterator[Suspect]:
        for _ in rounds:
            if (chord := self._clear_leader()) is not None:
                self.pool.chords.remove(chord)
                yield chord.suspect

    def finalist(self) -> Suspect | None:
        """The best chord that is left. Testing it also gives rare events a chance to show."""
        for chord in self.pool.leaders(1, caution=1):
            if self.scale.noise or chord.gap + chord.error > self._negligible:
                self.pool.chords.remove(chord)
                return chord.suspect
        return None

    def find_best(self) -> Floats:
        if self.surveyed is None:  # Stopped early: see the whole region before choosing a well.
            self._fit_survey(self._share(SURVEY / 4))
        if not self.descended:
            runs = self._share(DESCENT)
            self.best = descend(self.probe, self.best[None], 0.3, runs, "search", self._rng)
            self.descended = True
        return self.best

    def _rounds(self, *, scan: bool) -> Iterator[None]:
        region, rng = self.probe.region, self._rng
        if scan:
            shared = self.probe.generator("scan")
            self._try(proposals.along_axes(region, MOST_LINES, shared), SCAN / 2, "scan", size=7)
            self._try(proposals.scattered(region, MOST_LINES, shared), SCAN / 2, "scan")
            yield
        lows = self._survey()
        yield
        origins = np.vstack([np.tile(region.to_unit(self.find_best()), (3 * OUTLIERS, 1)), lows])
        self._try(proposals.rays(rng.permutation(origins), MOST_LINES, rng), RAYS)
        yield
        for _ in range(GENERATIONS):
            self._climb(CLIMB / GENERATIONS)
            yield

    def _fit_survey(self, runs: int) -> Emulator | None:
        """Add to the survey, fit it, and move `best` to its lowest point."""
        region = self.probe.region
        if runs < 2 * SURVEY_BLOCK or region.dim > MOST_DIMENSIONS_SURVEYED:
            return None
        box = np.array([np.zeros(region.dim), np.ones(region.dim)])
        data = survey(self.probe, box, runs, SURVEY_BLOCK, "survey", self._survey_rng)
        self.surveyed = data = data if self.surveyed is None else self.surveyed.joined(data)
        enough = len(data.units) + SURVEY_BLOCK > runs_for_curvature(region.dim)
        emulator = Emulator(data, interactions=enough)
        self.blur = self._blur(emulator, data)
        trust = 1.0 if self.scale.noise < VISIBLE_GAP * self.scale.spread / 5 else 0.0
        lowest = np.argmin(emulator(data.units) + trust * emulator.residuals)
        self.best = region.pull(region.centre, data.units[[lowest]])[0]
        return emulator

    def _survey(self) -> Floats:
        """Survey the region and try what its fit suggests. Returns unusually low points."""
        region, rng = self.probe.region, self._rng
        runs, needed = self._share(SURVEY), runs_for_curvature(region.dim)
        if self.surveyed is None and needed <= min(0.6 * self.runs, MOST_POINTS):
            runs = min(max(runs, needed), self.probe.remaining)
        if (emulator := self._fit_survey(runs)) is None or (data := self.surveyed) is None:
            return np.empty((0, region.dim))
        self._revisit_oddest_block(data, emulator.residuals)
        order = np.argsort(emulator.residuals)
        saddles = emulator.saddles(3)
        seeds = np.vstack(
            [
                saddles,
                proposals.scattered(region, 300, rng),
                proposals.along_axes(region, 100, rng),
                proposals.rays(region.to_unit(self.best[None]), 100, rng),
            ]
        )
        climbed = emulator.least_convex(region, seeds, rng)
        favourites = np.vstack([climbed[:3], saddles[:6], climbed[3::4]])
        self._try(favourites, FOLLOW_UP * 0.7, depth=3 * self._depth if self.scale.noise else 1)
        self._try(proposals.across(data.units[order[-OUTLIERS:]], 60, rng), FOLLOW_UP * 0.3)
        return data.units[order[:OUTLIERS]]

    def _revisit_oddest_block(self, data: Survey, residuals: Floats) -> None:
        """Other replications tell whether its oddness was the function's, or a rare event."""
        if self.probe.remaining >= 20 * REPLICATIONS_TO_TELL * SURVEY_BLOCK:
            first = np.ptp(residuals.reshape(-1, data.block), axis=1).argmax() * data.block
            rows = slice(first, first + data.block)
            again = self.probe.fresh("search", REPLICATIONS_TO_TELL)
            values = self.probe.sample(self.probe.region.snap(data.units[rows]), again)
            self.probe.shocks.notice(np.vstack([data.values[rows], values]))

    def _blur(self, emulator: Emulator, data: Survey) -> float:
        """Noise moves a fitted curvature's eigenvalues by about 2 σ √(d / N), as for a Wigner
        matrix. If that could explain a negative one, it could as well be hiding a real one."""
        dim, runs = data.units.shape[1], data.runs
        shift = 2 * self.scale.noise * np.sqrt(dim / runs)
        lowest = np.linalg.eigvalsh(emulator.quadratic.curvature)[0]
        return float(shift * max(1, dim / 3)) if lowest < 0 else 0.0

    def _climb(self, share: float) -> None:
        parents = self.pool.leaders(6, caution=1)
        if parents:
            ends = self.probe.region.to_unit(np.array([chord.suspect.points for chord in parents]))
            favoured = np.minimum(self._rng.geometric(0.4, MOST_LINES // 2), len(ends)) - 1
            self._try(proposals.mutate(ends[favoured], self._rng), share)

    def _try(
        self,
        ends: Floats,
        share: float,
        stage: str = "search",
        size: int = LINE_POINTS,
        depth: int | None = None,
    ) -> None:
        """Spend a share of the runs on these chords: a first look at many, then a race."""
        runs, depth = self._share(share), depth or self._depth
        racing = int(runs * min(0.5, self.scale.noise_over(0.1 * self.scale.spread)))
        points = (runs - racing) // depth
        lines = proposals.to_lines(self.probe.region, ends[: 2 * points // size + 1], size, points)
        self.pool.try_lines(lines, depth, stage)
        self.pool.race(racing, depth)

    def _share(self, share: float) -> int:
        return min(int(share * self.runs), self.probe.remaining)

    def _clear_leader(self) -> Chord | None:
        def is_clear(chord: Chord, errors: float) -> bool:
            return chord.gap - errors * chord.error > self.scale.tolerance + self._negligible

        for chord in self.pool.leaders(1, caution=2):
            if is_clear(chord, 1.5) and self.probe.remaining >= 3 * SCREENING:
                # The best of many flatters itself: look again before spending a test on it.
                self.pool.replicate([chord], SCREENING)
                again = float(chord.gaps[-SCREENING:].mean())
                if is_clear(chord, 3) and again > self.scale.tolerance:
                    return chord
        return None
