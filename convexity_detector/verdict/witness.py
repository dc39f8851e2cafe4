"""A suspected counterexample, and its confirmation on replications that did not choose it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from convexity_detector.sampling.probe import Probe, Scale
from convexity_detector.sampling.rare_events import Shocks, is_silent
from problems.arrays import EPSILON, Floats
from problems.oracles.ledger import OutOfTime

FALSE_ALARM_RATE = 0.005
"""Half of the 1% that is promised; the rest allows for output that is far from normal."""
LOOKS = 4
RETEST_SHARE = 0.25
"""Of a suspect's own share. With two at most, a second lap brings the rate to 0.75%."""
FEWEST_REPLICATIONS = 15
MODEL_PRECISION = 1e-6
"""Of the spread: a smaller gap may be the model's own rounding, in single precision say."""
VISIBLE_GAP = 0.05
"""The share of the spread that a pass must be able to rule out."""


@dataclass(frozen=True, eq=False)
class Suspect:
    """The objective at `point` = weights @ points seems to stand above its chord."""

    points: Floats
    weights: Floats
    point: Floats

    @property
    def all_points(self) -> Floats:
        return np.vstack([self.points, self.point])

    def gaps(self, values: Floats) -> Floats:
        """The gap in each replication, from values at `all_points`."""
        return (values[:, -1:] - values[:, :-1]) @ self.weights


@dataclass(frozen=True, eq=False)
class Witness:
    """Points, and their weighted average at which the objective stands `gap` above the chord.

    gap = g(point) − weights @ g(points), for g as minimised: a maximised objective lies that far
    below its chord. Everything is measured on replications that played no part in the choice.
    """

    points: Floats
    weights: Floats
    point: Floats
    gap: float
    gap_interval: tuple[float, float]
    """At least 99.5% confidence, wide enough to allow for every candidate and every look."""
    standard_error: float
    replications: int
    values: Floats
    """The mean at each of `points`, in the model's own sign."""
    value: float
    """The mean at `point`, in the model's own sign."""


def is_confirmed(witness: Witness) -> bool:
    return witness.gap_interval[0] > 0


def is_decisive(witness: Witness, scale: Scale) -> bool:
    """Surely above the chord, and not surely within the tolerance."""
    return is_confirmed(witness) and witness.gap_interval[1] >= scale.tolerance


def is_unsettled(witness: Witness, scale: Scale) -> bool:
    """Not confirmed, yet too suspicious, or too poorly measured, to let a pass through."""
    gap, error = witness.gap, witness.standard_error
    suspicious = gap > max(
        scale.tolerance + scale.rounding, MODEL_PRECISION * scale.spread, 2.5 * error
    )
    unclear = gap + 1.65 * error > max(scale.tolerance, VISIBLE_GAP * scale.spread)
    return not is_confirmed(witness) and (suspicious or unclear)


def is_final(witness: Witness, scale: Scale) -> bool:
    """Whether more replications would be wasted on it. With no variance, they may show some."""
    if is_decisive(witness, scale):
        return witness.gap_interval[0] > scale.tolerance and witness.standard_error > 0
    return not is_unsettled(witness, scale)


def chance_within(witness: Witness, tolerance: float) -> float:
    """The posterior probability that this gap is at most `tolerance`."""
    if witness.standard_error == 0:
        return float(witness.gap <= tolerance)
    steps = (tolerance - witness.gap) / witness.standard_error
    return float(special.stdtr(witness.replications - 1, steps))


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
        count = len(values) + max(self.runs // 3 // len(points), FEWEST_REPLICATIONS)
        if count > most:
            return None
        number = [*self.witnesses, suspect].index(suspect) + 1
        alpha = FALSE_ALARM_RATE / (number * (number + 1) * LOOKS * len(self.probe.ledger.outputs))
        alpha *= RETEST_SHARE if len(values) else 1
        stage = self.probe.ledger.stage
        self.probe.ledger.stage = "confirmation"
        for look in range(LOOKS):
            fresh = self.probe.fresh("confirm", count - len(values))
            try:
                values = np.vstack([values, self.probe.sample(points, fresh)])
            except OutOfTime:  # The clock knows nothing of the gap, so this is a fair last look.
                if done := self.probe.ledger.completed(points, fresh):
                    values = np.vstack([values, self.probe.sample(points, done)])
                if len(values) >= 2 * FEWEST_REPLICATIONS:
                    self.witnesses[suspect] = self._summarise(suspect, values, alpha, scale)
                raise
            witness = self._summarise(suspect, values, alpha, scale)
            count = _next_count(witness, values, scale, look, (enough, spare, most))
            if count < 1.2 * len(values):
                break
        self.probe.ledger.stage = stage
        self.witnesses[suspect], self._values[suspect] = witness, values
        return witness

    def _summarise(self, suspect: Suspect, values: Floats, alpha: float, scale: Scale) -> Witness:
        probe = self.probe
        return measure(suspect, values, alpha, scale, sign=probe.sign, shocks=probe.shocks)


def measure(
    suspect: Suspect, values: Floats, alpha: float, scale: Scale, *, sign: float, shocks: Shocks
) -> Witness:
    """The suspect's gap on `values`, with an interval that has risk `alpha` on each side."""
    gaps, means = suspect.gaps(values), sign * values.mean(axis=0) + 0.0
    gap, error = float(gaps.mean()), float((gaps - gaps[0]).std(ddof=1) / np.sqrt(len(gaps)))
    error = 0.0 if is_silent(values) else error  # Equal rows can round differently in a product.
    rounding = scale.rounding + 16 * EPSILON * float(np.abs(values).mean(axis=0).max())
    with np.errstate(over="ignore"):
        if (values == values.astype(np.float32)).all():
            rounding += float(np.spacing(np.abs(means).max().astype(np.float32)))
    doubt = rounding + MODEL_PRECISION * max(scale.spread, float(np.ptp(means)))
    doubt += shocks.unseen_effect(values, alpha)
    below, above = margins(gaps, alpha)
    return Witness(
        points=suspect.points,
        weights=suspect.weights,
        point=suspect.point,
        gap=gap,
        gap_interval=(gap - below - doubt, gap + above + doubt),
        standard_error=error,
        replications=len(gaps),
        values=means[:-1],
        value=float(means[-1]),
    )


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


def margins(sample: Floats, alpha: float) -> tuple[float, float]:
    """How far below and above the sample mean the true mean may be, each with risk `alpha`.

    Student's margins, widened on the side where skewness makes them too short, by inverting
    Hall's (1992) transformation  t + s t² / 3 + s² t³ / 27 + s / 6,  s = skewness / √n.
    """
    count, deviation = len(sample), sample.std(ddof=1)
    if deviation == 0:
        return 0.0, 0.0
    student = -special.stdtrit(count - 1, alpha)
    skew = (((sample - sample.mean()) / deviation) ** 3).mean() / np.sqrt(count)

    def steps(s: float) -> float:
        # A sample understates the skewness, most of all when it lacks the tail that misleads.
        inverses = (3 / k * (np.cbrt(1 + k * (student - k / 6)) - 1) for k in (s, 1.5 * s))
        return student if s > -1e-6 else max(student, *inverses)

    error = deviation / np.sqrt(count)
    return float(steps(skew) * error), float(steps(-skew) * error)
