"""Gathers the evidence on one output: pilot, search, confirm, then finish the design."""

from dataclasses import replace

import numpy as np

from convexity_detector.belief import Belief
from convexity_detector.design_runs import DesignRuns
from convexity_detector.probability import make_estimator
from convexity_detector.probe import Probe
from convexity_detector.search.rounds import Search, runs_for_curvature
from convexity_detector.search.survey import MOST_POINTS
from convexity_detector.sequential import Procedure, Step
from convexity_detector.witness import (
    VISIBLE_GAP,
    Confirmer,
    Suspect,
    Witness,
    is_decisive,
    is_final,
)
from problems.arrays import Floats
from problems.ledger import OutOfRuns, OutOfTime

PASS_PROBABILITY = 0.95
SEARCH_SHARE = 0.5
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
        try:
            self._gather()
        except OutOfTime:
            self.timed_out = True
        except OutOfRuns:
            pass  # Other outputs took the budget; the verdict says what is missing.
        self._look()

    def carry_on(self, budget: int) -> None:
        """A second lap, on what a larger `budget` adds, unless the first left no doubt."""
        if self.timed_out or any(is_final(w, self.design.scale()) for w in self._decisive()):
            return
        self._lap_budget, self.searched = budget - self.budget, False
        self.budget = self.confirmer.budget = budget
        self.probe.begin_lap(1)
        self.run()

    def _decisive(self) -> list[Witness]:
        return [w for w in self.confirmer.tested if is_decisive(w, self.design.scale())]

    def _gather(self) -> None:
        ledger, design = self.probe.ledger, self.design
        ledger.stage = "design"
        pilot = pilot_size(self.budget, len(design.points))
        # In small steps, so that a time limit finds something to report.
        for replications in (2, FEWEST_PILOT_REPLICATIONS, pilot):
            design.extend_to(replications)
        self._look()
        scale = design.scale()
        pending = [s for s, w in self.confirmer.witnesses.items() if not is_final(w, scale)]
        pending, self.untested = pending + self.untested, []
        likely = [s for s in pending if self.confirmer.witnesses.get(s) in self._decisive()]
        if any(self._refuted_by(suspect) for suspect in likely):
            return
        earlier = self.search
        best = design.points[design.mean().argmin()] if earlier is None else earlier.best
        self.search = Search(self.probe, scale, int(self._lap_budget * SEARCH_SHARE), best)
        if earlier is not None:
            self.search.build_on(earlier)
        if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=5)):
            return
        ledger.stage = "search"
        if any(self._refuted_by(suspect) for suspect in self.search.suspects()):
            return
        # An earlier lap's doubts come after the search, since they can take every run that is left.
        doubts = [suspect for suspect in pending if suspect not in likely]
        if any(self._refuted_by(suspect) for suspect in [self.search.finalist(), *doubts]):
            return
        self.searched = True
        ledger.stage = "design"
        self._finish_design()
        is_blurred = self.resolution(design.scale().spread) > VISIBLE_GAP / 2
        if not self._decisive() and self.design_passes() and is_blurred:
            self._search_again(self.search)

    def _search_again(self, search: Search) -> None:
        """In heavy noise a pass is not yet clear, so the runs that are left go to the search."""
        self.probe.ledger.stage = "search"
        runs = min(
            int(SECOND_SEARCH_SHARE * self.probe.remaining),
            self.probe.remaining - self.confirmer.runs // 2,
        )
        if runs < self.budget // 50:
            return
        suspects = search.more_suspects(runs)
        if not any(self._refuted_by(suspect) for suspect in suspects):
            self._refuted_by(search.finalist())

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
            if self.design_passes() and scale.spread and not design.may_hide_rare_events():
                return
            if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=3.5)):
                return

    def _refuted_by(self, suspect: Suspect | None) -> bool:
        if suspect is None:
            return False
        scale, reserve = self.design.scale(), int(DESIGN_RESERVE * self._lap_budget)
        witness = self.confirmer.test(suspect, scale, reserve=0 if self.searched else reserve)
        if witness is None:
            self.untested.append(suspect)
        return witness is not None and is_decisive(witness, scale)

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

    def design_passes(self) -> bool:
        return any(
            step.value - step.half_width >= PASS_PROBABILITY and step.warning is None
            for step in self.history[-1:]
        )
