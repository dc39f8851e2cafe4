"""One output's examination: rounds that grow, until the verdict is settled or the runs are gone.

No round's size depends on the budget, so a larger budget repeats most runs of a smaller one.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.probability import make_estimator
from convexity_detector.bayes.sequential import Procedure, Step
from convexity_detector.design.suspect import Suspect
from convexity_detector.design.values import DesignRuns
from convexity_detector.examination.confirmation import Confirmer
from convexity_detector.examination.request import Rarity
from convexity_detector.sampling.rare_events import replications_for
from convexity_detector.sampling.watch import Watch
from convexity_detector.search.chords import Chord
from convexity_detector.search.resolution import resolution
from convexity_detector.search.rounds import Search
from convexity_detector.thresholds import (
    FEWEST_REPLICATIONS_TO_PASS,
    SETTLED_RESOLUTION,
    VISIBLE_GAP,
)
from convexity_detector.verdict.rules import passes
from convexity_detector.verdict.witness import is_decisive
from problems.arrays import Floats
from problems.study import OutOfRuns, OutOfTime, Study

FIRST_ROUND, GROWTH = 200, 1.6
"""Runs: few enough to find a plain witness cheaply; ten rounds fill a default budget."""
DESIGN_SHARE = 1.2
"""Of a round's size, for as long as the design has not passed."""
REPLICATIONS_FOR_A_SCALE = 4
"""Of the design, before the search starts: a rough spread and noise are all that it needs."""
REPLICATIONS_TO_STOP_EARLY = 30
"""Of the design, before a high probability is believed while there are runs to check it."""
RUNS_BEFORE_A_SMALL_WITNESS = 1000
"""The first gap that turns up is often a corner of a far larger one, which tells the user more."""
FINALISTS = 2
"""Chords that are tested at the end although they do not stand out clearly."""
MINOR_WITNESS_REPLICATIONS = 30
"""The first look at a gap below the tolerance, which is only mentioned."""
ERRORS_TO_TEST, ERRORS_TO_TEST_AT_THE_END, ERRORS_TO_TEST_ON_THE_DESIGN = 3.0, 1.8, 3.5
"""By which a suspect must stand out. A test is dear, but at the end the runs have no other use;
the design is looked at again and again, on runs that flatter its suspect."""
SLOWER_ONCE_PASSING = 3
"""A design that passes grows so many times more slowly, which leaves the runs to the search."""
RESERVE = 0.15
"""The share of the budget that is kept for the surrogate, or for finding a basin."""


class Refuted(Exception):
    """A witness has decided the matter."""


class Examination:
    def __init__(
        self,
        study: Study,
        points: Floats,
        procedure: Procedure,
        tolerance: float | None,
        rarity: Rarity,
        start: Floats | None,
        origin: float,
        earlier_suspects: int = 0,
    ) -> None:
        self.study, self.rarity, self._problems_start = study, rarity, start
        self._reserve = int(RESERVE * study.budget)
        self.watch = Watch(study, origin)
        self.design = DesignRuns(self.watch, points, tolerance)
        self.confirmer = Confirmer(self.watch, rarity, self._reserve, earlier_suspects)
        self.estimator = make_estimator(procedure.estimator, points, procedure.draws, study.seed)
        self.search: Search | None = None
        self.history: list[Step] = []
        self.timed_out = self.has_untested_suspect = self._can_search_no_more = False
        self._looked_at: tuple[int, float] | None = None
        self._prior = procedure.start(points)

    def run(self) -> None:
        try:
            self._pilot()
            self.search = search = Search(self.design, self._problems_start)
            self._run_rounds(search)
            self._finish(search)
        except OutOfTime:
            self.timed_out = True
        except (Refuted, OutOfRuns):
            pass  # After the latter, the verdict says what is missing.
        self._look()

    def belief(self) -> Belief | None:
        if self.design.replications < max(2, self._prior.missing):
            return None
        return replace(self._prior.updated(self.design.values).belief(), mean=self.design.mean())

    def _pilot(self) -> None:
        """In small steps, so that a time limit finds something to report."""
        study, design = self.study, self.design
        if not np.ptp(study.sample(design.points[:1], range(2))) and not study.is_exact:
            study.test_exactness(design.points)
        design.extend_to(2)
        design.extend_to(
            max(self._prior.missing, 2) if study.is_exact else REPLICATIONS_FOR_A_SCALE
        )
        self._look()

    def _run_rounds(self, search: Search) -> None:
        size = float(FIRST_ROUND)
        while size <= self.study.budget:
            spent = self.study.spent
            if not self._has_searched_enough(search):
                self._search_round(search, int(size))
            if not self._design_is_settled():
                self._grow_design(int(DESIGN_SHARE * size), self._kept_back(design=False))
            if self._has_searched_enough(search) and self._design_is_settled():
                self._guard(search, self.rarity.wanted, self._reserve)
                if self._design_is_settled():  # The watch may have seen a rare event.
                    return
            if self._can_search_no_more and self.study.spent == spent:
                return
            size *= GROWTH

    def _has_searched_enough(self, search: Search) -> bool:
        scale = self.design.scale()
        aim = max(SETTLED_RESOLUTION * scale.spread, scale.accepted / 2)
        return self._can_search_no_more or (search.has_seen_curvature and resolution(search) <= aim)

    def _design_is_settled(self) -> bool:
        design = self.design
        if self.study.is_exact:
            return True
        return (
            design.replications >= REPLICATIONS_TO_STOP_EARLY
            and self._design_would_pass()
            and not (design.rests_on_a_few_replications() or design.lacks_known_event())
        )

    def _design_would_pass(self) -> bool:
        """Without a tolerance from the user, a pass states everything as a share of the spread."""
        has_scale = bool(self.design.scale().accepted) or self.design.has_measured_spread()
        return has_scale and passes(self.history)

    def _search_round(self, search: Search, size: int) -> None:
        steps, done = search.round(size), object()
        while True:
            try:
                with self._spending("search", self._kept_back()):
                    if next(steps, done) is done:
                        break
            except OutOfRuns:
                self._can_search_no_more = True
                self._guard(search, self.rarity.least, 0)
                break
            self._test_next(search, large_only=search.runs < RUNS_BEFORE_A_SMALL_WITNESS)
        self._test_oddities(search)

    def _grow_design(self, runs: int, kept_back: int) -> None:
        design, scale = self.design, self.design.scale()
        size, before = len(design.points), design.replications
        wanted = before + max(
            1, runs // size // (SLOWER_ONCE_PASSING if self._design_would_pass() else 1)
        )
        wanted = max(wanted, FEWEST_REPLICATIONS_TO_PASS, self._prior.missing)
        design.extend_to(min(wanted, before + (self.study.remaining - kept_back) // size))
        if design.replications > before:
            self._look()
            suspect = design.suspect(scale.design_threshold, ERRORS_TO_TEST_ON_THE_DESIGN)
            self._test(suspect, design.replications // 2)

    def _guard(self, search: Search, rarity: int, kept_back: int) -> None:
        """Until there are replications enough for this rarity, in steps that double."""
        study = self.study
        while (
            not study.is_exact
            and (lacking := replications_for(rarity) - self.watch.replications) > 0
        ):
            before = self.watch.replications
            count = min(lacking, max(before, FIRST_ROUND), (study.remaining - kept_back) // 3)
            if count > 0:
                with contextlib.suppress(OutOfRuns), self._spending("guard", kept_back):
                    search.watch(count)
                self._test_next(search)
                self._test_oddities(search)
            if self.watch.replications == before:
                return

    def _finish(self, search: Search) -> None:
        """The least rarity, and then the chords that still look best."""
        self._guard(search, self.rarity.least, 0)
        if self.study.is_exact:
            self._test(self.design.suspect(self.design.scale().design_threshold, least_z=0), 0)
        for _ in range(FINALISTS):
            self._test_next(search, ERRORS_TO_TEST_AT_THE_END)
        if not (self.study.is_exact or self._design_would_pass()):  # Then no surrogate needs runs.
            self._grow_design(self.study.remaining, self._reserve // 4)
        if (scale := self.design.scale()).accepted:
            with contextlib.suppress(OutOfRuns), self._spending("search", self._reserve // 2):
                if chord := search.suspect(ERRORS_TO_TEST, scale.negligible):
                    self.confirmer.test(chord.suspect, scale, MINOR_WITNESS_REPLICATIONS)

    def _test_next(
        self, search: Search, errors: float = ERRORS_TO_TEST, *, large_only: bool = False
    ) -> None:
        scale = self.design.scale()
        threshold = max(scale.threshold, VISIBLE_GAP * scale.spread * large_only)
        try:
            with self._spending("search", self.confirmer.runs_for_next):
                chord = search.suspect(errors, threshold)
        except OutOfRuns:
            chord = search.suspect_without_runs(errors)
        self._test_chord(chord)

    def _test_oddities(self, search: Search) -> None:
        chord = None
        with contextlib.suppress(OutOfRuns), self._spending("search", 0):
            chord = search.rare_suspect()
        self._test_chord(chord)

    def _test_chord(self, chord: Chord | None) -> None:
        if chord is not None:
            self._test(chord.suspect, len(chord.gaps))

    def _test(self, suspect: Suspect | None, first_look: int) -> None:
        if suspect is None:
            return
        untested_before, self.has_untested_suspect = self.has_untested_suspect, True
        witness = self.confirmer.test(suspect, self.design.scale(), first_look)
        if witness is not None:
            self.has_untested_suspect = untested_before
            if is_decisive(witness, self.design.scale()):
                raise Refuted

    def _kept_back(self, *, design: bool = True) -> int:
        """Runs that a pass would still need; and the reserve, which can also confirm a witness."""
        study = self.study
        if study.is_exact:
            return self._reserve
        guard = 3 * max(0, replications_for(self.rarity.least) - self.watch.replications)
        lacking = max(0, FEWEST_REPLICATIONS_TO_PASS - self.design.replications) * design
        return (
            guard
            + lacking * len(self.design.points)
            + max(self._reserve, int(1.1 * self.confirmer.runs_for_next))
        )

    @contextlib.contextmanager
    def _spending(self, stage: str, kept_back: int) -> Iterator[None]:
        study = self.study
        with study.spending_on(stage), study.capped(study.remaining - kept_back):
            yield

    def _look(self) -> None:
        replications = self.study.replications_in(self.design.replications)
        if (belief := self.belief()) is None:
            return
        # Runs elsewhere can change the grain, and with it the tolerance.
        if self._looked_at != (now := (replications, self.design.scale().tolerance)):
            earlier = [step for step in self.history if step.replications < replications]
            self.history = [*earlier, Step.of(self.estimator(belief, now[1]), replications)]
            self._looked_at = now
