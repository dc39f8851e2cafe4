"""The verdict on recorded runs, which allow no search and no fresh replications.

A third of the replications choose the suspects, and the rest test them.
"""

import itertools
from dataclasses import replace

import numpy as np

from convexity_detector.bayes.probability import is_large, make_estimator
from convexity_detector.bayes.sequential import Procedure, Step, default_belief
from convexity_detector.cone import cone_for
from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.design.values import DesignValues
from convexity_detector.recorded.runs import Recorded
from convexity_detector.recorded.wording import RecordedWords
from convexity_detector.sampling.rare_events import RareEvents, rarity_of
from convexity_detector.thresholds import (
    FALSE_ALARM_RATE,
    FEWEST_REPLICATIONS_IN_A_TABLE,
    FEWEST_REPLICATIONS_TO_PASS,
    MOST_VARIABLES_FOR_A_TABLE_TO_PASS,
)
from convexity_detector.verdict.evidence import Evidence, design_evidence
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.rules import Observations, decide
from convexity_detector.verdict.witness import (
    Witness,
    measure,
)
from problems.arrays import Floats

CHOOSING_SHARE = 1 / 3
SUSPECTS = 3
TRUSTED_REPLICATIONS = 20
"""At this many, a margin gains three standard errors; at fewer more, and at more fewer."""
DRAWS_WHEN_LARGE = 200


def judge_recorded(
    recorded: Recorded, *, maximize: bool, tolerance: float | None, seed: int
) -> tuple[Finding, Evidence | None]:
    sign, count, points = -1.0 if maximize else 1.0, recorded.replications, recorded.points
    words, cone = RecordedWords("objective", concave=maximize, budget=count), cone_for(points)
    if cone.is_vacuous() or count < FEWEST_REPLICATIONS_IN_A_TABLE:
        reason = words.vacuous(False) if cone.is_vacuous() else words.few_replications(count)
        return Finding(
            name=words.name, verdict="inconclusive", reason=reason, rarest_event=rarity_of(count)
        ), None
    rng = np.random.default_rng([seed, 3])
    recorded = replace(recorded, runs=[sign * runs for runs in recorded.runs]).shuffled(rng)
    design = DesignValues(points, recorded.matrix(), tolerance)
    scale, tested = design.scale(), _tested_suspects(recorded, design, sign)
    estimator = make_estimator("conditional", points, Procedure().draws, seed)
    looks = sorted(
        {max(FEWEST_REPLICATIONS_IN_A_TABLE, count >> halvings) for halvings in range(5)}
    )
    if is_large(points):
        estimator, looks = make_estimator("vanilla", points, DRAWS_WHEN_LARGE, seed), [count]
    beliefs = [default_belief(points, design.values[:size]) for size in looks]
    history = [
        Step.of(estimator(belief, scale.tolerance), size)
        for belief, size in zip(beliefs, looks, strict=True)
    ]
    seen = Observations(
        design=design,
        belief=beliefs[-1],
        estimator=estimator,
        history=tuple(history),
        witnesses=tested,
        witnesses_are_fresh=False,
        best_point=points[design.mean().argmin()],
        rng=rng,
        rarest_event=rarity_of(count),
        blind_spot=_blind_spot(design, tested, words),
        reservation=_reservation(design, words),
    )
    return decide(seen, words), design_evidence(design, sign)


def _tested_suspects(recorded: Recorded, whole: DesignValues, sign: float) -> list[Witness]:
    choosing, testing = (part.matrix() for part in recorded.split(CHOOSING_SHARE))
    cone, scale, mean = whole.cone, whole.scale(), choosing.mean(axis=0)
    events, digit = RareEvents(), recorded.last_digit()
    events.notice(whole.values, range(whole.replications))
    gaps, tested = cone.gaps(mean[None])[0], []
    for index in np.argsort(-gaps, kind="stable")[:SUSPECTS]:
        if np.isfinite(gaps[index]):
            suspect, used = whole.chord_under(mean, int(index))
            values, alpha = testing[:, [*used, index]], FALSE_ALARM_RATE / SUSPECTS
            unseen = events.unseen_in(values)
            witness = measure(
                suspect, values, alpha, scale, sign=sign, unseen_events=(unseen, unseen)
            )
            tested.append(_widened(witness, suspect, whole.values[:, [*used, index]], scale, digit))
    return tested


def _widened(
    witness: Witness, suspect: Suspect, values: Floats, scale: Scale, digit: float
) -> Witness:
    """Student's interval errs on a few skewed or two-valued runs, which may agree by chance."""
    count = witness.replications
    deviation = max(scale.noise, float(suspect.gaps(values).std(ddof=1)))
    extra = 3 * deviation / np.sqrt(count) * TRUSTED_REPLICATIONS / count
    if len(np.unique(values, axis=0)) < len(values) < FEWEST_REPLICATIONS_TO_PASS:
        extra += 2 * float(np.ptp(values))  # So few runs with ties may be one side of a coin.
    if values.std(axis=0).min() < digit / 3:  # Rounding that no noise has averaged out.
        extra += digit
    low, high = witness.gap_interval
    return replace(witness, gap_interval=(float(low - extra), float(high + extra)))


def _blind_spot(design: DesignValues, tested: list[Witness], words: RecordedWords) -> str | None:
    scale, gaps = design.scale(), design.cone.gaps(design.mean()[None])[0]
    inner, dim = int(np.isfinite(gaps).sum()), design.cone.coordinates.shape[1]
    if inner < dim:
        return words.few_chords(inner, dim)
    largest = max(tested, key=lambda witness: witness.gap, default=None)
    if scale.silent and largest and largest.gap > scale.tolerance + scale.rounding:
        return words.rounded(largest)
    return None


def _reservation(design: DesignValues, words: RecordedWords) -> str | None:
    if (dim := design.cone.coordinates.shape[1]) > MOST_VARIABLES_FOR_A_TABLE_TO_PASS:
        return words.too_many_variables(dim)
    return words.saddle() if _suggests_saddle(design) else None


def _suggests_saddle(design: DesignValues) -> bool:
    """Whether a quadratic through the means bends down, in a direction that no chord may take."""
    z, mean = design.cone.coordinates, design.mean()
    pairs = np.array(list(itertools.combinations_with_replacement(range(z.shape[1]), 2)))
    terms = np.column_stack([np.ones(len(z)), z, z[:, pairs].prod(axis=2)])
    coefficients, _, rank, _ = np.linalg.lstsq(terms, mean, rcond=1e-9)
    if rank < terms.shape[1] or len(z) < rank + 3:
        return False
    form = np.zeros((z.shape[1], z.shape[1]))
    form[*pairs.T] = coefficients[-len(pairs) :]
    values, vectors = np.linalg.eigh((form + form.T) / 2)
    along = np.r_[np.zeros(1 + z.shape[1]), vectors[pairs, 0].prod(axis=1)]
    misfit = np.linalg.norm(mean - terms @ coefficients) / np.sqrt(len(z) - rank)
    error = misfit * np.linalg.norm(along @ np.linalg.pinv(terms))
    half_length, scale = np.ptp(z @ vectors[:, 0]) / 2, design.scale()
    return bool((-values[0] - 2 * error) * half_length**2 > scale.tolerance + scale.rounding)
