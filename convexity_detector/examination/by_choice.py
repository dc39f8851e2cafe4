"""A verdict for a model with choices: one check for each combination of them, joined.

Each check has a region in which the choices are fixed, so no chord can cross them. The suspects are
numbered on from one check to the next, so all of them share one false-alarm rate.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import (
    Assessment,
    assess,
    least_budget,
    without_a_verdict,
    wordings_for,
)
from convexity_detector.examination.request import LEAST_RUNS_PER_RARITY, budget_to_search
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.wording import Words
from problems.regions.region import Region
from problems.regions.slices import combinations_in, slices_of
from problems.study import OutOfRuns, OutOfTime, Study
from problems.subject import Subject
from problems.validation import whole_number

FEWEST_RUNS_EACH = 80
"""Below any check's least budget. It saves listing combinations that could never be paid for."""
REPLICATIONS_FOR_THE_BEST = 10
"""Of each combination's best point. The winner is only a start."""
ORDER = ("not_convex", "inconclusive", "convex")
"""The first of these that any combination gets is the verdict."""


class Checked(NamedTuple):
    study: Study
    assessment: Assessment


def assess_by_choice(
    study: Study,
    subject: Subject,
    design: str,
    procedure: Procedure,
    tolerance: float | None,
    rarest: int | None,
    share: float,
) -> tuple[Assessment, Region]:
    """As `assess`. The region is a combination's that has holes, if any has."""
    region, count = subject.region, combinations_in(subject.region)
    wordings, names = wordings_for(study, share), np.array(subject.variables)
    choices = names[region.is_choice].tolist()
    others = names[(region.upper > region.lower) & ~region.is_choice].tolist()
    least = LEAST_RUNS_PER_RARITY * (0 if rarest is None else whole_number("rarest", rarest, 1))
    parts, designs = [], []
    if is_affordable := count * FEWEST_RUNS_EACH <= study.remaining:
        parts = slices_of(region)
        designs, count = [check_design(design, part, study.seed) for part in parts], len(parts)
    if not (others and count):
        return _undecided(wordings, wordings[0].only_choices()), region
    least = max([least, *map(least_budget, designs)])
    if not is_affordable or count * least > study.remaining:
        wanted = count * max(least, budget_to_search(len(others))) / share
        return _undecided(wordings, wordings[0].many_combinations(count, choices, wanted)), region
    done: list[Checked] = []
    for part, points in zip(parts, designs, strict=True):
        # Spares for failed runs may have eaten into the equal shares.
        runs = max(least, study.remaining // (count - len(done)))
        own, suspects = study.part(runs, part), sum(last.assessment.suspects for last in done)
        settings = procedure, tolerance, rarest, share * runs / study.budget, suspects, count
        with study.spending_on("combinations"):
            found = assess(own, replace(subject, region=part, start=None), points, *settings)
        done.append(Checked(own, found))
        if study.conduct.may_carry_state:
            return without_a_verdict(study), region
        if found.findings[0].verdict == "not_convex":
            break
    if all(own.is_exact for own, _ in done):  # It may draw random numbers under another choice.
        with contextlib.suppress(OutOfRuns, OutOfTime), study.spending_on("combinations"):
            study.test_exactness(np.array([part.centre for part in parts]))
    joined = _joined(done, subject, wordings, count, choices, others, tolerance)
    return _with_best(joined, study, done), next(filter(Region.has_holes, parts), parts[0])


def _undecided(wordings: list[Words], reason: str) -> Assessment:
    return Assessment(
        [
            Finding(name=words.name, verdict="inconclusive", reason=reason, rarest_event=1)
            for words in wordings
        ]
    )


def _joined(
    done: list[Checked],
    subject: Subject,
    wordings: list[Words],
    count: int,
    choices: list[str],
    others: list[str],
    tolerance: float | None,
) -> Assessment:
    """Each output's finding, and the pictures, are those of the combination that did worst."""
    findings, worsts = [], []
    for output, words in enumerate(wordings):
        each = [own.assessment.findings[output] for own in done]
        ranks = [(ORDER.index(own.verdict), own.probability or 0) for own in each]
        found, worst = each[place := ranks.index(min(ranks))], done[place]
        if found.verdict != "convex":
            reason = words.with_choices(_held(subject, worst.study.region), found.reason)
            found = replace(found, reason=reason)
        elif len(done) < count:
            found = replace(found, verdict="inconclusive", reason=words.combinations_left())
        else:
            minors = [own.minor_witness for own in each if own.minor_witness]
            found = replace(
                found,
                resolution=max(own.resolution or own.tolerance or 0 for own in each),
                rarest_event=min(filter(None, (own.rarest_event for own in each)), default=None),
                minor_witness=max(minors, key=lambda witness: witness.gap, default=None),
            )
            reason = words.convex_within(choices, others, found, None if output else tolerance)
            reason += words.last_digit(max(own.assessment.last_digits[output] for own in done))
            found = replace(found, reason=reason)
        findings.append(found)
        worsts.append(worst.assessment)
    untested = dict.fromkeys(name for own in done for name in own.assessment.untested)
    return replace(worsts[0], findings=findings, untested=tuple(untested))


def _held(subject: Subject, part: Region) -> str:
    """As in "rule=edd and size=4"."""
    entries = zip(subject.variables, subject.choices, part.in_values.lower, strict=True)
    return " and ".join(
        f"{name}={choice.label_at(number)}"
        for (name, choice, number), is_held in zip(entries, part.is_choice, strict=True)
        if choice and is_held
    )


def _with_best(joined: Assessment, study: Study, done: list[Checked]) -> Assessment:
    """A smaller box stays only if it is round the best point of all."""
    objective, *limits = joined.findings
    offers = [own.assessment.findings[0].best_point for own in done]
    points = np.array([point for point in offers if point is not None])
    if len(points) < 2 or not (count := study.remaining // len(points)):
        return joined
    with contextlib.suppress(OutOfRuns, OutOfTime), study.spending_on("combinations"):
        numbers = study.planned(min(count, REPLICATIONS_FOR_THE_BEST), "search")
        best = points[study.sample(points, numbers).mean(axis=0).argmin()]
        if objective.best_point is None or (best != objective.best_point).any():
            objective = replace(objective, best_point=best, local_bounds=None)
    return replace(joined, findings=[objective, *limits])
