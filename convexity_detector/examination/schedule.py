"""Gathers the evidence on one output: pilot, search, confirm, then finish the design."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.probability import make_estimator
from convexity_detector.bayes.sequential import Procedure, Step
from convexity_detector.design.suspect import Suspect
from convexity_detector.design.values import DesignRuns
from convexity_detector.examination.confirmation import Confirmer
from convexity_detector.sampling.probe import Probe
from convexity_detector.search.rounds import Search, runs_for_curvature
from convexity_detector.search.survey import MOST_POINTS
from convexity_detector.thresholds import VISIBLE_GAP
from convexity_detector.verdict.rules import passes
from convexity_detector.verdict.witness import Witness, is_decisive, is_final
from problems.arrays import Floats
from problems.oracles.ledger import OutOfRuns, OutOfTime

SEARCH_SHARE, LEAST_SEARCH_SHARE = 0.5, 0.25
SECOND_SEARCH_SHARE = 0.6
DESIGN_SHARE, DESIGN_RESERVE = 0.12, 0.25
RESOLUTION = 80
"""Standard errors of a gap measured with the whole budget; fitted to ripples, pits and cusps."""
FEWEST_PILOT_REPLICATIONS = 4
MOST_PILOT_REPLICATIONS = 20
FEWEST_REPLICATIONS_TO_STOP_EARLY = 50


def budget_to_search(dim: int) -> float:
    """The least budget whose search can see a saddle; infinite where no survey is large enough."""
    needed = runs_for_curvature(dim)
    if needed > MOST_POINTS:
        return np.inf
    return max(500, 100 * (dim + 2), needed / (0.6 * SEARCH_SHARE) + 10)


def pilot_size(budget: int, points: int) -> int:
    return int(np.clip(budget // 20 // points, FEWEST_PILOT_REPLICATIONS, MOST_PILOT_REPLICATIONS))


class Examination:
    def __init__(
        self,
        probe: Probe,
        points: Floats,
        procedure: Procedure,
        tolerance: float | None,
        budget: int,
    ) -> None:
        """`budget` sizes this output's stages; the ledger's limit is what it may spend."""
        self.probe, self.budget = probe, budget
        self.design = DesignRuns(probe, points, tolerance)
        self.confirmer = Confirmer(probe, budget)
        self.search: Search | None = None
        self.history: list[Step] = []
        self.untested: list[Suspect] = []
        self.searched = self.timed_out = False
        self._lap_budget = budget
        self.estimator = make_estimator(procedure.estimator, points, procedure.draws, probe.seed)
        self._start = procedure.start(points)

    def run(self) -> None:
        self._within_limits(self._first_lap)

    def carry_on(self, budget: int) -> None:
        """A second lap, on what a larger `budget` adds, unless the first left no doubt."""
        if self.timed_out or budget <= self.budget:
            return
        if any(is_final(witness, self.design.scale()) for witness in self._decisive().values()):
            return
        self._lap_budget, self.searched = budget - self.budget, False
        self.budget = self.confirmer.budget = budget
        self.probe.begin_lap(1)
        self._within_limits(self._second_lap)

    def _within_limits(self, lap: Callable[[], None]) -> None:
        try:
            lap()
        except OutOfTime:
            self.timed_out = True
        except OutOfRuns:
            pass  # Other outputs took the budget; the verdict says what is missing.
        self._look()

    def _first_lap(self) -> None:
        pilot = pilot_size(self.budget, len(self.design.points))
        # In small steps, so that a time limit finds something to report.
        for replications in (2, FEWEST_PILOT_REPLICATIONS, pilot):
            self.design.extend_to(replications)
        self._look()
        if not self._search_refutes():
            self._finish(kept_back=self.confirmer.runs // 2)

    def _second_lap(self) -> None:
        silent = [s for s, witness in self._decisive().items() if not witness.standard_error]
        doubts = [suspect for suspect in self._doubts() if suspect not in silent]
        # With no variance yet, a witness may owe itself to a rare event that has still to show.
        if any(self._refuted_by(suspect, reserve=0) for suspect in silent):
            return
        if self.probe.remaining < LEAST_SEARCH_SHARE * self._lap_budget or self._search_refutes():
            return
        if any(self._refuted_by(suspect, reserve=self._reserve) for suspect in doubts):
            return
        self._finish(kept_back=2 * self.confirmer.runs)
        for suspect in self._doubts():
            self._refuted_by(suspect)

    def _search_refutes(self) -> bool:
        design, scale, earlier = self.design, self.design.scale(), self.search
        best = design.points[design.mean().argmin()] if earlier is None else earlier.best
        self.search = Search(self.probe, scale, int(self._lap_budget * SEARCH_SHARE), best)
        if earlier is not None:
            self.search.build_on(earlier)
        if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=5)):
            return True
        with self.probe.ledger.spending_on("search"):
            if any(self._refuted_by(suspect) for suspect in self.search.suspects()):
                return True
        self.searched = not self._refuted_by(self.search.finalist())
        return not self.searched

    def _finish(self, kept_back: int) -> None:
        """Finish the design. In heavy noise a pass is not yet clear, so the runs that are left then
        go to the search, less those `kept_back` to test what it finds."""
        self._finish_design()
        is_clear = self.resolution(self.design.scale().spread) <= VISIBLE_GAP / 2
        if self.search is None or self._decisive() or not passes(self.history) or is_clear:
            return
        remaining = self.probe.remaining
        runs = min(int(SECOND_SEARCH_SHARE * remaining), remaining - kept_back)
        if runs < self.budget // 50:
            return
        with self.probe.ledger.spending_on("search"):
            if not any(self._refuted_by(suspect) for suspect in self.search.more_suspects(runs)):
                self._refuted_by(self.search.finalist())

    def _decisive(self) -> dict[Suspect, Witness]:
        tested = self.confirmer.witnesses.items()
        return {suspect: w for suspect, w in tested if is_decisive(w, self.design.scale())}

    def _doubts(self) -> list[Suspect]:
        tested, scale = self.confirmer.witnesses.items(), self.design.scale()
        return [suspect for suspect, w in tested if not is_final(w, scale)] + self.untested

    @property
    def _reserve(self) -> int:
        return int(DESIGN_RESERVE * self._lap_budget)

    def resolution(self, unit: float) -> float:
        """Roughly the smallest local gap that the search finds, as a multiple of `unit`."""
        noise = self.design.scale().noise_over(unit) * self.design.misleading_share()
        return RESOLUTION * noise / self.budget**0.5

    def _finish_design(self) -> None:
        """Double the replications until the probability is high enough or the runs are gone."""
        design, size = self.design, len(self.design.points)
        while (most := design.replications + self.probe.remaining // size) > design.replications:
            least = max(FEWEST_REPLICATIONS_TO_STOP_EARLY, self._start.missing)
            wanted = max(2 * design.replications, least, int(DESIGN_SHARE * self.budget) // size)
            design.extend_to(most if wanted > 0.75 * most else wanted)
            self._look()
            scale = design.scale()
            if passes(self.history) and scale.spread and not design.may_hide_rare_events():
                return
            if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=3.5)):
                return

    def _refuted_by(self, suspect: Suspect | None, reserve: int | None = None) -> bool:
        if suspect is None:
            return False
        if reserve is None:
            reserve = 0 if self.searched else self._reserve
        witness = self.confirmer.test(suspect, self.design.scale(), reserve=reserve)
        self.untested = [other for other in self.untested if other is not suspect]
        if suspect not in self.confirmer.witnesses:
            self.untested.append(suspect)
        return witness is not None and is_decisive(witness, self.design.scale())

    def belief(self) -> Belief | None:
        if self.design.replications < max(2, self._start.missing):
            return None
        return replace(self._start.updated(self.design.values).belief(), mean=self.design.mean())

    def _look(self) -> None:
        replications = self.design.replications
        is_new = not self.history or self.history[-1].replications < replications
        if is_new and (belief := self.belief()) is not None:
            tolerance = self.design.scale().tolerance
            self.history.append(Step.of(self.estimator(belief, tolerance), replications))
