"""Tests suspects on fresh replications. Only this is evidence against convexity."""

from dataclasses import replace

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.examination.request import Rarity
from convexity_detector.sampling.rare_events import replications_for, unseen
from convexity_detector.sampling.watch import Watch
from convexity_detector.thresholds import FALSE_ALARM_RATE, FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.witness import (
    Witness,
    is_decisive,
    may_be_visible,
    measure,
    rounding_doubt,
)
from problems.arrays import Floats
from problems.study import OutOfTime

EARLY_GROWTH, LATE_GROWTH = 3, 2
"""Of the replications from look to look: before a suspect can be confirmed, and after."""
LEAST_GROWTH = 1.2
"""A look halves the risk that is left, which fewer new replications would not make up for."""


class Confirmer:
    """Tests suspects one after another, within one false-alarm rate for them all.

    The k-th suspect gets a share 1 / (k (k + 1)) of the rate. It can be cleared at any look, but
    confirmed only once it has the replications for the rarity; each look from then on takes half
    of what is left of its share.
    """

    def __init__(self, watch: Watch, rarity: Rarity, spare: int, earlier: int = 0) -> None:
        """The last `spare` runs are not spent on more than the least rarity. So many `earlier`
        suspects, in other regions, have had their shares of the rate."""
        self._earlier = earlier
        self.study, self.watch, self.rarity, self.spare = watch.study, watch, rarity, spare
        self.tested: list[Witness] = []

    @property
    def runs_for_next(self) -> int:
        """The fewest that can confirm another chord."""
        return 3 * (2 if self.study.is_exact else self._least(self._next_attempt))

    @property
    def _next_attempt(self) -> int:
        return self._earlier + len(self.tested) + 1

    def test(self, suspect: Suspect, scale: Scale, first_look: int = 0) -> Witness | None:
        """Sample until the suspect is settled; None if there are too few runs left to try."""
        study, points, attempt = self.study, suspect.all_points, self._next_attempt
        with study.spending_on("confirmation"):
            if study.is_exact:
                study.test_exactness(points)
            if study.is_exact:
                witness = measure(
                    suspect, study.sample(points, range(2)), 0.5, scale, sign=study.sign
                )
                self.tested.append(replace(witness, replications=1, rarest_event=None))
            else:
                events = suspect.gaps(self.watch.in_rare_events(points))
                if study.remaining < FEWEST_REPLICATIONS_TO_CONFIRM * len(points):
                    return None
                self._look_repeatedly(suspect, scale, events, first_look, attempt)
        return self.tested[-1]

    def _least(self, attempt: int) -> int:
        return max(replications_for(self.rarity.least, attempt), FEWEST_REPLICATIONS_TO_CONFIRM)

    def _look_repeatedly(
        self, suspect: Suspect, scale: Scale, events: Floats, first_look: int, attempt: int
    ) -> None:
        study, points = self.study, suspect.all_points
        most, affordable = (
            max(runs, 0) // len(points) for runs in (study.remaining, study.remaining - self.spare)
        )
        wanted = min(replications_for(self.rarity.wanted, attempt), affordable)
        enough = min(max(wanted, self._least(attempt)), most)
        alpha = FALSE_ALARM_RATE / (attempt * (attempt + 1) * len(study.output_names)) / 2
        values = np.empty((0, len(points)))

        def look() -> Witness:
            gaps = suspect.gaps(values)
            usual = np.median(gaps)
            # An indicator can flip at any point, whether or not these runs have shown it there.
            lacking = [
                unseen(
                    float((side * (events - usual)).max(initial=scale.grain.least_jump)),
                    float((side * (gaps - usual)).max()),
                )
                for side in (-1, 1)
            ]
            witness = measure(
                suspect,
                values,
                alpha,
                scale,
                sign=study.sign,
                unseen_events=(lacking[0], lacking[1]),
                attempt=attempt,
            )
            self.tested[attempt - 1 - self._earlier :] = [witness]
            return witness

        count = min(max(first_look, FEWEST_REPLICATIONS_TO_CONFIRM), enough)
        while True:
            fresh = study.fresh(count - len(values), "confirm")
            try:
                values = np.vstack([values, study.sample(points, fresh)])
            except OutOfTime:  # The clock knows nothing of the gap, so this is a fair last look.
                if done := study.completed(points, fresh):
                    values = np.vstack([values, study.sample(points, done)])
                if len(values) >= FEWEST_REPLICATIONS_TO_CONFIRM:
                    look()
                raise
            witness = look()
            least = scale.accepted + rounding_doubt(values, scale) + witness.standard_error
            if count < enough:
                if witness.gap <= least and not may_be_visible(witness, scale):
                    return
                count = min(EARLY_GROWTH * count, enough)
            elif is_decisive(witness, scale) or witness.gap <= least or most < LEAST_GROWTH * count:
                return
            else:
                count, alpha = min(LATE_GROWTH * count, most), alpha / 2
