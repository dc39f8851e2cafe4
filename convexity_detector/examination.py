"""From runs to a verdict for one output: pilot, search, confirm, then finish the design."""

from dataclasses import replace

import numpy as np

from convexity_detector import reasons
from convexity_detector.belief import Belief
from convexity_detector.design_runs import DesignRuns
from convexity_detector.finding import Finding, Verdict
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
    chance_within,
    is_confirmed,
    is_decisive,
    is_unsettled,
)
from problems.arrays import Floats
from problems.ledger import OutOfRuns, OutOfTime

PASS_PROBABILITY = 0.95
SEARCH_SHARE = 0.5
SECOND_SEARCH_SHARE = 0.6
DESIGN_SHARE, DESIGN_RESERVE = 0.12, 0.25
RESOLUTION = 80
"""Standard errors of a gap measured with the whole budget; fitted to ripples, pits and cusps."""
COARSEST_RESOLUTION = 0.3
FEWEST_ERRORS_OF_SPREAD = 5
FEWEST_PILOT_REPLICATIONS = 4
MOST_PILOT_REPLICATIONS = 20
FEWEST_REPLICATIONS_TO_PASS = 10
FEWEST_REPLICATIONS_TO_STOP_EARLY = 50


def budget_to_search(dim: int) -> float:
    """The least budget whose search can see a saddle; infinite where no survey is large enough."""
    needed = runs_for_curvature(dim)
    return (
        max(500, 100 * (dim + 2), needed / (0.6 * SEARCH_SHARE) + 10)
        if needed <= MOST_POINTS
        else np.inf
    )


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
        whole_budget: int,
    ) -> None:
        """`budget` sizes this output's stages; advice is given in terms of `whole_budget`."""
        self._whole_budget = whole_budget
        self.probe, self.budget = probe, budget
        self.design = DesignRuns(probe, points, tolerance)
        self.confirmer = Confirmer(probe, budget)
        self.search: Search | None = None
        self.history: list[Step] = []
        self.searched = self.timed_out = self.suspect_untested = False
        self._estimator = make_estimator(procedure.estimator, points, procedure.draws, probe.seed)
        self._start = procedure.start(points)

    def run(self) -> Finding:
        try:
            self._gather()
        except OutOfTime:
            self.timed_out = True
        except OutOfRuns:
            pass  # Other outputs took the budget; the verdict says what is missing.
        return self._conclude()

    def _gather(self) -> None:
        ledger, design = self.probe.ledger, self.design
        ledger.stage = "design"
        pilot = pilot_size(self.budget, len(design.points))
        # In small steps, so that a time limit finds something to report.
        for replications in (2, FEWEST_PILOT_REPLICATIONS, pilot):
            design.extend_to(replications)
        self._look()
        scale = design.scale()
        best = design.points[design.mean().argmin()]
        runs = int(self.budget * SEARCH_SHARE)
        self.search = Search(self.probe, scale, runs, best)
        if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=5)):
            return
        ledger.stage = "search"
        if any(self._refuted_by(suspect) for suspect in self.search.suspects()):
            return
        if self._refuted_by(self.search.finalist()):
            return
        self.searched = True
        ledger.stage = "design"
        self._finish_design()
        refuted = any(is_decisive(witness, design.scale()) for witness in self.confirmer.tested)
        if (
            not refuted
            and self._design_passes()
            and self._resolution(design.scale().spread) > VISIBLE_GAP / 2
        ):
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

    def _resolution(self, unit: float) -> float:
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
            if self._design_passes() and scale.spread and not design.may_hide_rare_events():
                return
            if self._refuted_by(design.suspect(scale.tolerance + scale.rounding, least_z=3.5)):
                return

    def _refuted_by(self, suspect: Suspect | None) -> bool:
        if suspect is None:
            return False
        scale, reserve = self.design.scale(), int(DESIGN_RESERVE * self.budget)
        witness = self.confirmer.test(suspect, scale, reserve=0 if self.searched else reserve)
        self.suspect_untested |= witness is None
        return witness is not None and is_decisive(witness, scale)

    def _belief(self) -> Belief | None:
        if self.design.replications < self._start.missing:
            return None
        return replace(self._start.updated(self.design.values).belief(), mean=self.design.mean())

    def _look(self) -> None:
        replications = self.design.replications
        is_new = not self.history or self.history[-1].replications < replications
        if is_new and (belief := self._belief()) is not None:
            tolerance = self.design.scale().tolerance
            self.history.append(Step.of(self._estimator(belief, tolerance), replications))

    def _design_passes(self) -> bool:
        return any(
            step.value - step.half_width >= PASS_PROBABILITY and step.warning is None
            for step in self.history[-1:]
        )

    def _conclude(self) -> Finding:
        name = self.probe.ledger.outputs[self.probe.output]
        words = reasons.Words(name, concave=self.probe.sign < 0, budget=self._whole_budget)
        if self.design.replications < 2:
            reason = words.out_of_time(None) if self.timed_out else words.few_replications(0)
            return Finding(name=name, verdict="inconclusive", reason=reason)
        self._look()
        scale, tested = self.design.scale(), self.confirmer.tested
        decisive = _largest([w for w in tested if is_decisive(w, scale)])
        minor = None if decisive else _largest([w for w in tested if is_confirmed(w)])
        unsettled = _largest([w for w in tested if is_unsettled(w, scale)])
        verdict: Verdict
        if decisive is not None:
            verdict, reason = "not_convex", words.not_convex(decisive, scale)
        elif (obstacle := self._obstacle(words, unsettled)) is not None:
            verdict, reason = "inconclusive", obstacle
        else:
            verdict, reason = (
                "convex",
                words.convex(
                    scale, minor, self.design.replications, self._resolution(scale.spread)
                ),
            )
        finding = Finding(
            name=name,
            verdict=verdict,
            reason=reason,
            tolerance=scale.tolerance,
            spread=scale.spread,
            witness=decisive,
            minor_witness=minor,
            history=tuple(self.history),
            best_point=None if self.search is None else self.search.best,
        )
        return self._with_probabilities(finding, decisive or unsettled, minor)

    def _obstacle(self, words: reasons.Words, unsettled: Witness | None) -> str | None:
        """Why this is no pass, though no counterexample was confirmed; None if it is one."""
        design, scale = self.design, self.design.scale()
        needed, belief = budget_to_search(self.probe.region.dim), self._belief()
        if self.timed_out:
            return words.out_of_time(self.history[-1].value if self.history else None)
        observed = float(np.ptp(design.mean()))
        if VISIBLE_GAP * observed <= scale.rounding:
            return words.flat(design.replications, exactly=observed == 0 or not scale.silent)
        if self.budget < needed or not self.searched or self.search is None:
            return words.no_real_search(self.probe.region.dim, needed / self.budget)
        error = scale.noise / design.replications**0.5
        faint = scale.spread < FEWEST_ERRORS_OF_SPREAD * error and not self._design_passes()
        if faint or not (scale.spread or scale.tolerance):
            return words.lost_in_noise()
        if unsettled is not None:
            return words.unsettled(unsettled)
        if belief is None or design.replications < FEWEST_REPLICATIONS_TO_PASS:
            return words.few_replications(design.replications)
        if not self._design_passes():
            gap = min(0.0, float(design.cone.gaps(belief.mean[None]).max()))
            return words.noisy(
                self.history[-1].value, scale, gap, design.gap_quantile(belief, 0.98)
            )
        if design.lacks_known_shock():
            return words.shock(self.probe.shocks.largest, design.replications)
        if self.suspect_untested:
            return words.untested()
        visible = max(scale.tolerance, VISIBLE_GAP * scale.spread)
        local = self._resolution(max(scale.tolerance, COARSEST_RESOLUTION * scale.spread))
        if (excess := max(self.search.blur / visible, local)) > 1:
            return words.blurred(excess**2)
        return None

    def _with_probabilities(
        self, finding: Finding, against: Witness | None, minor: Witness | None
    ) -> Finding:
        """A witness has replications of its own, so its probability multiplies the design's."""
        belief, scale = self._belief(), self.design.scale()
        if belief is None:
            return finding
        strict, share = self._estimator(belief, 0.0).value, 1.0
        if against is not None:
            share = chance_within(against, scale.tolerance)
        if (witness := against or minor) is not None:
            strict *= chance_within(witness, 0.0)
        last = self.history[-1]
        return replace(
            finding,
            probability=last.value * share,
            half_width=last.half_width * share,
            strict_probability=strict,
        )


def _largest(witnesses: list[Witness]) -> Witness | None:
    return max(witnesses, key=lambda witness: witness.gap, default=None)
