"""Tests suspects on fresh replications. Only this is evidence against convexity."""

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.probe import Probe
from convexity_detector.sampling.rare_events import is_silent
from convexity_detector.thresholds import FALSE_ALARM_RATE, FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.witness import Witness, is_unsettled, measure
from problems.arrays import Floats
from problems.oracles.ledger import OutOfTime

LOOKS = 4
RETEST_SHARE = 0.25
"""Of a suspect's own share. With two at most, a second lap brings the rate to 0.75%."""


class Confirmer:
    """Tests suspects one after another, within one false-alarm rate for them all.

    The k-th suspect gets a share 1 / (k (k + 1)) of the rate, split evenly among its looks.
    """

    def __init__(self, probe: Probe, budget: int) -> None:
        self.probe, self.budget = probe, budget
        self.witnesses: dict[Suspect, Witness] = {}
        self._values: dict[Suspect, Floats] = {}

    @property
    def tested(self) -> list[Witness]:
        return list(self.witnesses.values())

    @property
    def runs(self) -> int:
        """What a witness gets even when far fewer would do: a rare event may undo the gap."""
        return max(min(self.budget // 7, 3000), min(self.budget // 2, 900))

    def test(self, suspect: Suspect, scale: Scale, *, reserve: int = 0) -> Witness | None:
        """Sample until the suspect is settled; None if there are too few runs left to try.

        The last `reserve` runs are spent only on a suspect that looks real. A suspect that was
        tested before keeps its replications, and gets none of the reserve.
        """
        points = suspect.all_points
        values = self._values.get(suspect, np.empty((0, len(points))))
        spare = len(values) + (self.probe.remaining - reserve) // len(points)
        most = spare if len(values) else self.probe.remaining // len(points)
        enough = min(self.runs // len(points), most)
        count = len(values) + max(self.runs // 3 // len(points), FEWEST_REPLICATIONS_TO_CONFIRM)
        if count > most:
            return None
        number = [*self.witnesses, suspect].index(suspect) + 1
        alpha = FALSE_ALARM_RATE / (number * (number + 1) * LOOKS * len(self.probe.ledger.outputs))
        alpha *= RETEST_SHARE if len(values) else 1
        for look in range(LOOKS):
            fresh = self.probe.fresh("confirm", count - len(values))
            try:
                with self.probe.ledger.spending_on("confirmation"):
                    values = np.vstack([values, self.probe.sample(points, fresh)])
            except OutOfTime:  # The clock knows nothing of the gap, so this is a fair last look.
                if done := self.probe.ledger.completed(points, fresh):
                    values = np.vstack([values, self.probe.sample(points, done)])
                if len(values) >= 2 * FEWEST_REPLICATIONS_TO_CONFIRM:
                    self.witnesses[suspect] = self._summarise(suspect, values, alpha, scale)
                raise
            witness = self._summarise(suspect, values, alpha, scale)
            count = _next_count(witness, values, scale, look, (enough, spare, most))
            if count < 1.2 * len(values):
                break
        self.witnesses[suspect], self._values[suspect] = witness, values
        return witness

    def _summarise(self, suspect: Suspect, values: Floats, alpha: float, scale: Scale) -> Witness:
        probe = self.probe
        return measure(suspect, values, alpha, scale, sign=probe.sign, shocks=probe.shocks)


def _next_count(
    witness: Witness, values: Floats, scale: Scale, look: int, counts: tuple[int, int, int]
) -> int:
    """The replications to have at the next look, or 0 if the suspect is settled."""
    count, (low, high), (enough, spare, most) = len(values), witness.gap_interval, counts
    if high < scale.tolerance:
        return 0
    if low > 0 and is_silent(values):
        return most  # No variance yet: give a rare event every chance to show.
    if low > scale.tolerance:
        return enough
    if low > 0 or witness.gap > max(scale.tolerance, 1.5 * witness.standard_error):
        return most if look == LOOKS - 2 else min(3 * count, most)
    return min(3 * count, spare) if is_unsettled(witness, scale) else 0
