"""A suspect's gap, measured on replications that did not choose it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.grain import single_precision_step
from convexity_detector.sampling.rare_events import is_silent, rarity_of
from convexity_detector.thresholds import MODEL_PRECISION, VISIBLE_GAP
from problems.arrays import EPSILON, Floats
from problems.statistics import Estimate

NEARLY_CONFIRMED = 0.7
"""Of the margin that confirmation needs: about two and a half standard errors."""
CLEAR_ERRORS = 4
"""Standard errors that confirmation needs, roughly. Only the wording of a reason rests on it."""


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
    above_ends: bool | None = None
    """Whether `point` is surely worse than each of `points`, which can trap a local solver."""
    rarest_event: int | None = None
    """N: its replications allow for events as rare as 1 in N. None without randomness."""


def is_confirmed(witness: Witness) -> bool:
    return witness.gap_interval[0] > 0


def is_decisive(witness: Witness, scale: Scale) -> bool:
    """Surely above the chord, and above any tolerance that the user gave."""
    return witness.gap_interval[0] > scale.accepted


def is_minor(witness: Witness, scale: Scale) -> bool:
    return is_confirmed(witness) and witness.gap_interval[1] < scale.accepted


def may_be_visible(witness: Witness, scale: Scale) -> bool:
    """Measured so poorly that a large gap lies well within its interval."""
    likely = (witness.gap + witness.gap_interval[1]) / 2
    likely -= 1.5 * _last_digit(witness, scale)  # It is in the gap, and in the margin too.
    return likely > scale.accepted + VISIBLE_GAP * scale.spread + scale.negligible


def may_be_last_digit(witness: Witness, scale: Scale) -> bool:
    """Beyond noise, but within the step of the output that its interval had to allow for."""
    step = max(scale.share_in_mean, 1) * scale.grain.step(np.r_[witness.values, witness.value])
    is_within = CLEAR_ERRORS * witness.standard_error < witness.gap <= step + scale.negligible
    return is_within and witness.gap - witness.gap_interval[0] >= step


def _last_digit(witness: Witness, scale: Scale) -> float:
    return scale.last_digit_at(np.r_[witness.values, witness.value])


def is_unsettled(witness: Witness, scale: Scale) -> bool:
    """Not decisive, yet too suspicious, or too poorly measured, to let a pass through."""
    low, beyond = witness.gap_interval[0], witness.gap - _last_digit(witness, scale)
    nearly = beyond - scale.accepted > NEARLY_CONFIRMED * max(beyond - low, 0)
    straddles = low > 0 and witness.gap > scale.accepted
    return not is_decisive(witness, scale) and (
        nearly or straddles or may_be_visible(witness, scale)
    )


def chance_within(witness: Witness, tolerance: float) -> float:
    """The posterior probability that this gap is at most `tolerance`."""
    if witness.standard_error == 0:
        return float(witness.gap <= tolerance)
    steps = (tolerance - witness.gap) / witness.standard_error
    return float(special.stdtr(witness.replications - 1, steps))


def rounding_doubt(values: Floats, scale: Scale) -> float:
    """A gap among these values that rounding could make, ours or the model's."""
    own = MODEL_PRECISION * float(np.ptp(values.mean(axis=0))) + single_precision_step(values)
    # The design may have missed a place where there is too little noise to average rounding out.
    share = max(scale.share_in_mean, scale.grain.share_in_mean(values))
    own += share * scale.grain.step(values)
    return scale.negligible + own + 16 * EPSILON * float(np.abs(values).mean(axis=0).max())


def measure(
    suspect: Suspect,
    values: Floats,
    alpha: float,
    scale: Scale,
    *,
    sign: float,
    unseen_events: tuple[float, float] = (0.0, 0.0),
    attempt: int = 1,
) -> Witness:
    """The suspect's gap on `values`, with an interval that has risk `alpha` on each side.

    `unseen_events` are how far rare events that were seen elsewhere would lower and raise one
    replication's gap. Having missed n replications, they have a rate below log(1 / alpha) / n.
    """
    gaps, means = Estimate(suspect.gaps(values)), sign * values.mean(axis=0) + 0.0
    gap = gaps.mean
    error = 0.0 if is_silent(values) else gaps.error  # Equal rows can round apart in a product.
    doubt, rate = rounding_doubt(values, scale), np.log(1 / alpha) / gaps.count
    below, above = np.add(gaps.margins(alpha), doubt) + rate * np.array(unseen_events)
    rises = (values[:, -1:] - values[:, :-1]).T
    return Witness(
        points=suspect.points,
        weights=suspect.weights,
        point=suspect.point,
        gap=gap,
        gap_interval=(float(gap - below), float(gap + above)),
        standard_error=error,
        replications=gaps.count,
        values=means[:-1],
        value=float(means[-1]),
        above_ends=all(Estimate(rise).interval(alpha)[0] > doubt for rise in rises),
        rarest_event=rarity_of(gaps.count, attempt),
    )
