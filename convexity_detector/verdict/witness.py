"""A suspect's gap, measured on replications that did not choose it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.rare_events import Shocks, is_silent
from convexity_detector.thresholds import MODEL_PRECISION, VISIBLE_GAP
from problems.arrays import EPSILON, Floats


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
