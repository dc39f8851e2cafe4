"""A verdict for every output of a simulation, from one budget."""

import contextlib
from dataclasses import dataclass, replace

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.cone import cone_for
from convexity_detector.design.values import DesignRuns
from convexity_detector.examination.observations import (
    conclude,
    last_digit_in_play,
    untested_variables,
)
from convexity_detector.examination.profile import measure_profile
from convexity_detector.examination.request import Rarity
from convexity_detector.examination.schedule import REPLICATIONS_FOR_A_SCALE, RESERVE, Examination
from convexity_detector.search.basin import promising_bounds
from convexity_detector.thresholds import FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.evidence import Evidence, design_evidence
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.wording import Words, round_up
from problems.arrays import Floats
from problems.errors import TooFewRuns
from problems.regions.region import Region
from problems.study import OutOfRuns, OutOfTime, Study, guards
from problems.subject import Subject

OBJECTIVES_SHARE = 0.6
"""The most that the objective may spend if constraints follow. They reuse many of its runs."""
CONSTRAINTS_SHARE = 0.24
"""The least that a constraint gets while runs last: enough to find and confirm a plain witness."""
NO_FUNCTION = (
    "The model's runs do not depend on the point and the random numbers alone, so there is no "
    "function whose convexity could be judged. Have every run start from a fresh state."
)


@dataclass(frozen=True)
class Assessment:
    findings: list[Finding]
    """One for each of the oracle's outputs."""
    evidence: Evidence | None = None
    """For the pictures."""
    design: DesignRuns | None = None
    """The first output's; None if the design is vacuous."""
    untested: tuple[str, ...] = ()
    """The variables in which the first output could not be tested."""
    suspects: int = 0
    """The most that were tested for any output. Each used up a share of the false-alarm rate."""
    last_digits: tuple[float, ...] = ()
    """For each output that passed, the gaps that were put down to its rounding."""


def assess(
    study: Study,
    subject: Subject,
    points: Floats,
    procedure: Procedure,
    tolerance: float | None = None,
    rarest: int | None = None,
    share: float = 1.0,
    earlier_suspects: int = 0,
    checks: int = 1,
    *,
    follows_up: bool = True,
) -> Assessment:
    """Examine each output in turn, on the design `points`.

    `tolerance` is in the first output's units, so it does not apply to the others. The study has
    this `share` of the budget that the user gives, which is the one that advice must speak of.
    If it is one of several `checks`, those before it have tested so many `earlier_suspects`.
    If it `follows_up` a witness, a few more runs give its picture and a box that may pass.
    """
    budget, count, region = study.budget, len(study.output_names), subject.region
    _require_enough(budget, points, region)
    rarity, wordings = Rarity.of(budget, rarest), wordings_for(study, share, checks)
    if cone_for(points).is_vacuous():
        return Assessment([_vacuous(words, region) for words in wordings])
    guards.look_first(study, points)
    if study.conduct.may_carry_state:
        return without_a_verdict(study)
    examinations: list[Examination] = []
    origins = {k: limit.excess(0.0) for k, limit in enumerate(subject.usage.limits, 1)}

    def examine(output: int, runs: int) -> Examination:
        with study.capped(runs):
            own, origin = None if output else tolerance, origins.get(output, 0.0)
            settings = procedure, own, rarity, subject.start, origin, earlier_suspects
            (examination := Examination(study.for_output(output), points, *settings)).run()
        return examination

    shares = []
    for output in range(count):
        left = study.remaining - guards.repeats_after(budget)
        share = max(left // (count - output), int(CONSTRAINTS_SHARE * budget))
        shares.append(min(left, share if output or count == 1 else int(OBJECTIVES_SHARE * budget)))
        examinations.append(examine(output, shares[-1]))
    # A constraint whose share allowed no search gets what is left, if that is more.
    for output, share in list(enumerate(shares))[1:]:
        left, search = study.remaining - guards.repeats_after(budget), examinations[output].search
        is_unsearched = search is not None and not search.has_seen_curvature
        if is_unsearched and left > share and not examinations[output].confirmer.tested:
            examinations[output] = examine(output, left)
    # A state that is carried over makes gaps, so a suspect is a reason to look.
    guards.look_again(study, closely=any(e.confirmer.tested for e in examinations))
    if study.conduct.may_carry_state:
        return without_a_verdict(study)
    findings = [
        conclude(e, words, subject.variables)
        for e, words in zip(examinations, wordings, strict=True)
    ]
    first = examinations[0]
    evidence = design_evidence(first.design, study.sign, is_exact=study.is_exact)
    if follows_up and evidence is not None and (witness := findings[0].witness) is not None:
        with contextlib.suppress(OutOfRuns, OutOfTime):
            evidence = replace(evidence, profile=measure_profile(first.study, witness))
        findings[0] = _with_basin(findings[0], first)
    untested = [] if findings[0].witness else untested_variables(first, subject.variables)
    suspects = max(len(e.confirmer.tested) for e in examinations)
    last_digits = tuple(
        last_digit_in_play(e) if found.verdict == "convex" else 0.0
        for e, found in zip(examinations, findings, strict=True)
    )
    return Assessment(findings, evidence, first.design, tuple(untested), suspects, last_digits)


def wordings_for(study: Study, share: float, checks: int = 1) -> list[Words]:
    given, logs = round(study.budget / share), study.region.logs.phrase
    return [
        Words(name, output == 0 and study.maximize, given, output > 0, checks, logs)
        for output, name in enumerate(study.output_names)
    ]


def without_a_verdict(study: Study) -> Assessment:
    """For a model whose runs depend on those before them."""
    return Assessment(
        [
            Finding(name=name, verdict="inconclusive", reason=NO_FUNCTION, rarest_event=1)
            for name in study.output_names
        ]
    )


def least_budget(points: Floats) -> int:
    """For a check on this design to say anything."""
    least = REPLICATIONS_FOR_A_SCALE * len(points) + 3 * FEWEST_REPLICATIONS_TO_CONFIRM
    return int(round_up(least / (1 - RESERVE)))


def _require_enough(budget: int, points: Floats, region: Region) -> None:
    if budget < (least := least_budget(points)):
        raise TooFewRuns(
            f"a budget of {budget} runs is too small to say anything about {region.dim} "
            f"variable{'s' * (region.dim > 1)}; give at least {least}, and far more for a pass"
        )


def _vacuous(words: Words, region: Region) -> Finding:
    reason = words.vacuous(binary=bool((region.steps <= 1).all()))
    return Finding(name=words.name, verdict="inconclusive", reason=reason, rarest_event=1)


def _with_basin(finding: Finding, examination: Examination) -> Finding:
    """A few more runs, for the best point and a box round it that is worth checking."""
    study, search, dim = examination.study, examination.search, examination.study.region.dim
    survey, descent = (32, 30 * (dim + 1)) if study.is_exact else (64 + 16 * dim, 250 + 50 * dim)
    with study.spending_on("basin"), contextlib.suppress(OutOfRuns, OutOfTime):
        if search is not None:
            best = search.find_best(
                min(survey, study.remaining // 4), min(descent, study.remaining // 2)
            )
            finding = replace(finding, best_point=best)
            finding = replace(finding, local_bounds=promising_bounds(study, best))
    return finding
