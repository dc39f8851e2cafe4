"""The verdict on recorded runs, which allow no search and no fresh replications.

A third of the replications choose the suspects, and the rest test them.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from convexity_detector.bayes.estimators import Estimator
from convexity_detector.bayes.probability import is_large, make_estimator
from convexity_detector.bayes.sequential import Procedure, Step, default_belief
from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.design.values import DesignValues
from convexity_detector.recorded import limits
from convexity_detector.recorded.runs import Recorded
from convexity_detector.recorded.wording import OnePathWords, RecordedWords
from convexity_detector.sampling.grain import Grain
from convexity_detector.sampling.rare_events import RareEvents, rarity_of
from convexity_detector.thresholds import (
    FALSE_ALARM_RATE,
    FEWEST_REPLICATIONS_IN_A_TABLE,
    FEWEST_REPLICATIONS_TO_PASS,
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
"""Of the replications. Confirming a gap takes more than noticing it."""
SUSPECTS = 3
"""They share the false-alarm rate, so each further one weakens the test of all."""
TRUSTED_REPLICATIONS = 20
"""At this many, a margin gains three standard errors; at fewer more, and at more fewer."""
DRAWS_WHEN_LARGE = 200
"""Each draw solves a linear program for every inner point."""

Count = TypeVar("Count", float, Floats)


class _TableDesign(DesignValues):
    def __init__(self, recorded: Recorded, tolerance: float | None) -> None:
        super().__init__(recorded.points, recorded.matrix(), tolerance)
        is_even = len({len(runs) for runs in recorded.runs}) == 1
        self._runs = (np.column_stack if is_even else np.concatenate)(recorded.runs)

    def _grain(self) -> Grain:
        """From the runs themselves, since the matrix may hold sums of them."""
        return Grain().including(self._runs)


def judge_recorded(
    recorded: Recorded, *, maximize: bool, tolerance: float | None, seed: int
) -> tuple[Finding, Evidence | None]:
    sign, count, points = -1.0 if maximize else 1.0, recorded.replications, recorded.points
    is_one_path = recorded.is_one_path
    kind = OnePathWords if is_one_path else RecordedWords
    words = kind("objective", concave=maximize, budget=count)
    if (finding := limits.too_little(points, count, words)) is not None:
        return finding, None
    rng = np.random.default_rng([seed, 3])
    recorded = replace(recorded, runs=[sign * runs for runs in recorded.runs]).shuffled(rng)
    design = _TableDesign(recorded, tolerance)
    scale, tested = design.scale(), _tested_suspects(recorded, design, sign)
    estimator = estimator_for(points, seed)
    looks = sorted(
        {max(FEWEST_REPLICATIONS_IN_A_TABLE, count >> halvings) for halvings in range(5)}
    )
    if is_large(points):
        looks = [count]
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
        blind_spot=limits.blind_spot(design, tested, words),
        reservation=limits.reservation(design, words),
    )
    finding, evidence = decide(seen, words), design_evidence(design, sign, is_exact=is_one_path)
    return as_one_path(finding) if is_one_path else finding, evidence


def estimator_for(points: Floats, seed: int) -> Estimator:
    if is_large(points):
        return make_estimator("vanilla", points, DRAWS_WHEN_LARGE, seed)
    return make_estimator("conditional", points, Procedure().draws, seed)


def distrust(count: Count) -> Count:
    """The standard errors that a margin gains, since a few runs may all have missed a tail."""
    return 3 * TRUSTED_REPLICATIONS / count


def as_one_path(finding: Finding) -> Finding:
    """Identical replications are one, however many there are, and allow for no rare event."""
    witness, minor = (
        found and replace(found, replications=1, rarest_event=None)
        for found in (finding.witness, finding.minor_witness)
    )
    history = tuple(replace(step, replications=1) for step in finding.history[-1:])
    return replace(
        finding, witness=witness, minor_witness=minor, history=history, rarest_event=None
    )


def _tested_suspects(recorded: Recorded, whole: DesignValues, sign: float) -> list[Witness]:
    choosing, testing = (part.matrix() for part in recorded.split(CHOOSING_SHARE))
    cone, scale, mean = whole.cone, whole.scale(), choosing.mean(axis=0)
    events = RareEvents()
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
            tested.append(_widened(witness, suspect, whole.values[:, [*used, index]], scale))
    return tested


def _widened(witness: Witness, suspect: Suspect, values: Floats, scale: Scale) -> Witness:
    """Student's interval errs on a few skewed or two-valued runs, which may agree by chance."""
    count = witness.replications
    deviation = max(scale.noise, float(suspect.gaps(values).std(ddof=1)))
    extra = distrust(count) * deviation / np.sqrt(count)
    if len(np.unique(values, axis=0)) < len(values) < FEWEST_REPLICATIONS_TO_PASS:
        extra += 2 * float(np.ptp(values))  # So few runs with ties may be one side of a coin.
    low, high = witness.gap_interval
    return replace(witness, gap_interval=(float(low - extra), float(high + extra)))
