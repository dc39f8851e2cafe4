"""The one set of rules that turns observations into a verdict, for models and for tables."""

from dataclasses import dataclass, replace

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators import Estimator
from convexity_detector.bayes.sequential import Step
from convexity_detector.design.values import DesignValues
from convexity_detector.thresholds import (
    FEWEST_ERRORS_OF_SPREAD,
    FEWEST_REPLICATIONS_TO_PASS,
    PASS_PROBABILITY,
    VISIBLE_GAP,
)
from convexity_detector.verdict.finding import Finding, Verdict
from convexity_detector.verdict.witness import (
    Witness,
    chance_within,
    is_decisive,
    is_minor,
    is_unsettled,
    may_be_last_digit,
)
from convexity_detector.verdict.wording import Words
from problems.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """All that is known of one output. The three sentences are None if they do not apply."""

    design: DesignValues
    belief: Belief | None
    estimator: Estimator
    history: tuple[Step, ...]
    witnesses: list[Witness]
    """Every suspect that was tested, whatever came of it."""
    witnesses_are_fresh: bool
    """Whether they have runs of their own, or only a part of the design's, as in a table."""
    best_point: Floats | None
    rng: np.random.Generator
    rarest_event: int | None
    """That the replications across the region allow for; None for a model without randomness."""
    least_rarity: int = 1
    """That a verdict must allow for."""
    resolution: float | None = None
    last_digit: float = 0.0
    """Gaps up to this size were put down to the rounding of the output."""
    interruption: str | None = None
    """Why the work ended before it was done."""
    blind_spot: str | None = None
    """Why a counterexample could not have been found."""
    reservation: str | None = None
    """Why a design that passes is still not enough."""


def passes(history: tuple[Step, ...] | list[Step]) -> bool:
    """Whether the last probability is high enough beyond its Monte Carlo error, and is sound."""
    return any(
        step.value - step.half_width >= PASS_PROBABILITY and step.warning is None
        for step in history[-1:]
    )


def decide(seen: Observations, words: Words) -> Finding:
    scale = seen.design.scale()
    above = [w for w in seen.witnesses if is_decisive(w, scale)]
    decisive = _largest([w for w in above if _is_rare_enough(w.rarest_event, seen)])
    minor = None if decisive else _largest([w for w in seen.witnesses if is_minor(w, scale)])
    # A gap that is measured on the design's own runs is in the design's probability already.
    least = -np.inf if seen.witnesses_are_fresh else scale.tolerance
    doubts = [w for w in seen.witnesses if is_unsettled(w, scale) and w.gap > least]
    unsettled = _largest(above) or _largest(doubts)
    verdict: Verdict
    if decisive is not None:
        verdict, reason = "not_convex", words.not_convex(decisive, scale)
    elif (obstacle := _obstacle(seen, words, unsettled)) is not None:
        verdict, reason = "inconclusive", obstacle
    else:
        verdict, reason = "convex", words.convex(scale, minor, seen.resolution, seen.rarest_event)
        reason += words.last_digit(seen.last_digit)
    finding = Finding(
        name=words.name,
        verdict=verdict,
        reason=reason,
        tolerance=scale.tolerance,
        spread=scale.spread,
        witness=decisive,
        minor_witness=minor,
        history=seen.history,
        best_point=seen.best_point,
        resolution=None if decisive else seen.resolution,
        rarest_event=seen.rarest_event if decisive is None else decisive.rarest_event,
    )
    return _with_probabilities(finding, seen, unsettled)


def _obstacle(seen: Observations, words: Words, unsettled: Witness | None) -> str | None:
    """Why this is no pass, though no counterexample was confirmed; None if it is one."""
    design, scale = seen.design, seen.design.scale()
    if seen.interruption is not None:
        return seen.interruption
    if unsettled is not None and is_decisive(unsettled, scale):
        return words.too_few_for_rarity(unsettled, seen.least_rarity)
    observed = float(np.ptp(design.mean()))
    if VISIBLE_GAP * observed <= scale.rounding:
        return words.flat(seen.rarest_event, exactly=observed == 0 or not scale.silent)
    if seen.blind_spot is not None:
        return seen.blind_spot
    is_exact = seen.rarest_event is None
    if seen.belief is None or (design.replications < FEWEST_REPLICATIONS_TO_PASS and not is_exact):
        return words.few_replications(design.replications)
    faint = scale.spread < FEWEST_ERRORS_OF_SPREAD * scale.noise / design.replications**0.5
    if (faint and not passes(seen.history)) or not (scale.spread or scale.tolerance):
        return words.lost_in_noise()
    if unsettled is not None and may_be_last_digit(unsettled, scale):
        return words.rounded(unsettled)
    if unsettled is not None:
        return words.unsettled(unsettled)
    if not passes(seen.history):
        gap = min(0.0, float(design.cone.gaps(seen.belief.mean[None]).max()))
        likely = design.gap_quantile(seen.belief, 0.98, seen.rng)
        return words.noisy(seen.history[-1].value, scale, gap, likely)
    if not _is_rare_enough(seen.rarest_event, seen):
        return words.too_few_for_rarity(None, seen.least_rarity)
    return seen.reservation


def _is_rare_enough(rarest_event: int | None, seen: Observations) -> bool:
    return rarest_event is None or rarest_event >= seen.least_rarity


def _with_probabilities(finding: Finding, seen: Observations, unsettled: Witness | None) -> Finding:
    """A witness with runs of its own multiplies the design's probability; another only caps it."""
    if seen.belief is None:
        return finding
    last, strict = seen.history[-1], seen.estimator(seen.belief, 0.0).value
    tolerance = seen.design.scale().tolerance
    if not seen.witnesses_are_fresh:
        value, half_width = min(last.value, _chance(finding.witness, tolerance)), last.half_width
        strict = min(strict, _chance(finding.witness, 0.0))
    else:
        against = finding.witness or unsettled
        share = _chance(against, tolerance)
        value, half_width = last.value * share, last.half_width * share
        strict *= _chance(against or finding.minor_witness, 0.0)
    return replace(finding, probability=value, half_width=half_width, strict_probability=strict)


def _chance(witness: Witness | None, tolerance: float) -> float:
    return 1.0 if witness is None else chance_within(witness, tolerance)


def _largest(witnesses: list[Witness]) -> Witness | None:
    return max(witnesses, key=lambda witness: witness.gap, default=None)
