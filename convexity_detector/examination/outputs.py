"""A verdict for every output of a simulation, from one budget."""

import contextlib
import itertools
from dataclasses import dataclass, replace

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.cone import cone_for
from convexity_detector.design.values import DesignRuns
from convexity_detector.examination.observations import conclude
from convexity_detector.examination.profile import measure_profile
from convexity_detector.examination.schedule import (
    FEWEST_PILOT_REPLICATIONS,
    Examination,
    budget_to_search,
)
from convexity_detector.sampling.probe import Probe
from convexity_detector.sampling.rare_events import is_silent
from convexity_detector.search.basin import promising_bounds
from convexity_detector.thresholds import FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.evidence import Evidence, design_evidence
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.wording import Words, round_up
from problems.arrays import Floats
from problems.errors import TooFewRuns
from problems.oracles.ledger import Ledger, OutOfRuns, OutOfTime
from problems.regions.region import Region

SHARED_RUNS = 0.4
"""The share of an examination (design, scan, survey) that further outputs get for nothing."""
NOISELESS_WEIGHT = 0.2
"""An objective that is a plain cost needs so much less than each stochastic constraint."""
BASIN_SHARE = 0.08
RESERVE = 0.15
"""The share of the budget that is kept for the surrogate, or for finding a basin."""
DEFAULT_BUDGET = 20_000
"""Twice this, or more, begins with the very check that it makes. So one who is told to raise the
budget loses no stored run, and gets the numbers of a check that had it from the start. A shorter
second lap would leave more suspects unsettled than a single lap does."""


@dataclass(frozen=True)
class Assessment:
    findings: list[Finding]
    """One for each of the oracle's outputs."""
    design: DesignRuns | None = None
    """The first output's; None if the design is vacuous."""

    def evidence(self, budget: int) -> Evidence | None:
        """For the pictures. A witness's costs a few runs."""
        if self.design is None:
            return None
        probe, witness = self.design.probe, self.findings[0].witness
        evidence = design_evidence(self.design, probe.sign)
        if evidence is not None and witness is not None:
            with contextlib.suppress(OutOfTime):
                return replace(evidence, profile=measure_profile(probe, witness, budget))
        return evidence


def assess(
    ledger: Ledger,
    region: Region,
    points: Floats,
    procedure: Procedure,
    *,
    tolerance: float | None,
    seed: int,
) -> Assessment:
    """Examine each output on the design `points`, leaving a `RESERVE` of the budget.

    `tolerance` is in the first output's units, so the others keep their default.
    """
    budget, count = ledger.budget, len(ledger.outputs)
    least = FEWEST_PILOT_REPLICATIONS * len(points) + 3 * FEWEST_REPLICATIONS_TO_CONFIRM
    least = int(round_up(least / (1 - RESERVE)))
    if budget < least:
        raise TooFewRuns(
            f"a budget of {budget} runs is too small to say anything about {region.dim} "
            f"variable{'s' * (region.dim > 1)}; give at least {least}, and far more for a pass"
        )
    wordings = [
        Words(
            name, concave=output == 0 and ledger.maximize, budget=budget, is_constraint=output > 0
        )
        for output, name in enumerate(ledger.outputs)
    ]
    if cone_for(points).is_vacuous():
        return Assessment([_vacuous(words, region) for words in wordings])

    weight = NOISELESS_WEIGHT if count > 1 and _objective_is_noiseless(ledger, points) else 1.0
    laps = [_Plan.of(budget, count, weight, region.dim)]
    default = _Plan.of(DEFAULT_BUDGET, count, weight, region.dim)
    if budget >= 2 * DEFAULT_BUDGET and default.each >= max(least, budget_to_search(region.dim)):
        laps.insert(0, default)
    examinations: list[Examination] = []
    spent = [ledger.spent] + [0] * (count - 1)
    for plan, output in itertools.product(laps, range(count)):
        before, size = ledger.spent, plan.each if output else plan.first
        with ledger.capped(plan.allowance(output, spent, least)):
            if plan is laps[0]:
                probe, own = Probe(ledger, output, region, seed), None if output else tolerance
                examinations.append(Examination(probe, points, procedure, own, size))
                examinations[output].run()
            else:
                examinations[output].carry_on(size)
        spent[output] += ledger.spent - before
    findings = list(map(conclude, examinations, wordings))
    if findings[0].verdict == "not_convex":
        findings[0] = _with_basin(findings[0], examinations[0])
    return Assessment(findings, examinations[0].design)


@dataclass(frozen=True)
class _Plan:
    """A budget, and what it is worth to the first output and to each of the others."""

    budget: int
    first: int
    each: int

    @classmethod
    def of(cls, budget: int, outputs: int, weight: float, dim: int) -> "_Plan":
        each = int(budget / (SHARED_RUNS + (1 - SHARED_RUNS) * (outputs - 1 + weight)))
        return cls(budget, int(min(each, max(weight * each, budget_to_search(dim)))), each)

    def allowance(self, output: int, spent: list[int], least: int) -> int:
        """The runs for this output's turn, given what each output has `spent`."""
        available = self.budget - int(RESERVE * self.each) - sum(spent)
        if output:
            share = available // (len(spent) - output)
        else:
            share = self.first - int(RESERVE * self.first) - spent[0]
        return min(max(share, least), available)


def _objective_is_noiseless(ledger: Ledger, points: Floats) -> bool:
    with contextlib.suppress(OutOfTime):
        return is_silent(ledger.sample(points, range(FEWEST_PILOT_REPLICATIONS)))
    return False


def _vacuous(words: Words, region: Region) -> Finding:
    reason = words.vacuous(binary=bool((region.steps <= 1).all()))
    return Finding(name=words.name, verdict="inconclusive", reason=reason)


def _with_basin(finding: Finding, examination: Examination) -> Finding:
    probe, search = examination.probe, examination.search
    with probe.ledger.spending_on("basin"), contextlib.suppress(OutOfRuns, OutOfTime):
        if search is not None:
            finding = replace(finding, best_point=search.find_best())
            bounds = promising_bounds(probe, search.best, int(BASIN_SHARE * examination.budget))
            finding = replace(finding, local_bounds=bounds)
    return finding
