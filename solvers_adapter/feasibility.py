"""Whether a point meets the limits: the one test, and the order in which it may be used."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from convexity_detector.sampling.rare_events import replications_for
from convexity_detector.thresholds import USUAL_RARITY
from problems.arrays import Floats
from problems.statistics import RISK, Estimate
from problems.study import OutOfTime, Study
from solvers_adapter.tails import Chance, estimate_at

FEWEST_TO_TEST = 5
"""With fewer replications there is not even a variance to go by."""
USUAL_TEST = replications_for(USUAL_RARITY)
"""The fewest where the runs allow, so that the usual rare events show."""
SURELY = 0.98
"""A test is made large enough to pass with this chance, if the runs allow."""
RISK_OF_A_RETRY = 0.01
"""With the first test's, it leaves 1.5 of the promised 5% for tails that intervals miss."""
POWER = 2.0
"""A sample that just decides does so half the time. Twice as large a one does 8 times in 10."""
PILOT_SHARE = 0.15
"""Of the runs for testing a point of which little is known: they say how large the test must be."""

Offer = tuple[Floats, int]
"""A point, and the replications to test it on."""


@dataclass(frozen=True, eq=False)
class Feasibility:
    """What one sample at a point says of each limit's excess."""

    point: Floats
    sides: list[Estimate]
    chances: list[Chance | None]
    is_too_small: bool = False
    risk: float = RISK
    """Of each end of each interval."""
    numbers: range = range(0)
    """Of a test's replications."""

    @classmethod
    def of(cls, study: Study, x: Floats, outputs: Floats) -> "Feasibility":
        limits, runs = range(1, 1 + study.limits), study.runs
        sides = [estimate_at(study, x, outputs[:, k], k) for k in limits]
        chances = [None if study.is_exact else Chance.of(runs, k) for k in limits]
        return cls(x, sides, chances, len(outputs) < study.replications_in(FEWEST_TO_TEST))

    @classmethod
    def tested(cls, study: Study, x: Floats, count: int) -> "Feasibility":
        """On fresh replications. If time runs out they are fewer, unless they would be too few."""
        x = study.in_full(x)
        if study.is_exact:  # A model may draw random numbers only in places.
            study.test_exactness(x[None])
        numbers = study.fresh(study.replications_in(min(count, study.remaining)))
        try:
            outputs = study.outputs(x, numbers)
        except OutOfTime:
            if len(numbers := study.completed(x[None], numbers)) < FEWEST_TO_TEST:
                raise
            outputs = study.outputs(x, numbers)
        return replace(cls.of(study, x, outputs), numbers=numbers)

    @property
    def count(self) -> int:
        return self.sides[0].count

    @property
    def intervals(self) -> list[tuple[float, float]]:
        return [side.interval(self.risk) for side in self.sides]

    @property
    def verdict(self) -> bool | None:
        """True needs every limit shown, so several limits need no share of the risk each."""
        return None if self.is_too_small else meets(self.intervals)

    @property
    def replications_to_decide(self) -> int | None:
        """About how many a new test would take, if this one could not tell. None also if no
        number would do, since every replication is exactly on a limit."""
        if self.verdict is not None:
            return None
        needed = []
        for side in self.sides:
            if side.interval(self.risk)[1] > 0:
                # A margin shrinks as the root of the sample; one for unseen events, as the sample.
                if not (distance := max(abs(side.mean), side.error / 2)):
                    return None
                ratio = side.margins(self.risk)[side.mean <= 0] / distance
                needed.append(POWER * side.count * max(1.0, ratio ** (2 if side.error else 1)))
        return math.ceil(max(needed, default=FEWEST_TO_TEST))

    def chance_to_pass(self, count: int) -> float:
        """That a new test of so many replications at this point would show it to be feasible."""
        pairs = zip(self.sides, self.chances, strict=True)
        return math.prod(_chance_to_pass(side, chance, count) for side, chance in pairs)

    def replications_to_show(self, most: int, chance: float = SURELY) -> int:
        """The size of a test that has this chance to pass, and will show the usual rare events."""
        count = USUAL_TEST
        while count < most and self.chance_to_pass(count) < chance:
            count = int(1.25 * count)
        return min(count, most)


def meets(intervals: list[tuple[float, float]]) -> bool | None:
    if any(low > 0 for low, _ in intervals):
        return False
    return all(high <= 0 for _, high in intervals) or None


def certify(study: Study, offers: Iterable[Offer]) -> Feasibility | None:
    """Tests the offers in turn, until one is not shown to be feasible. The result is the last that
    was. None if there were no runs for a test.

    A point that breaks a limit can be the result only if the first such offer passed its own fresh
    test. So the risk of a wrong True is that of one test, however the offers were chosen. If the
    very first fails, one more gets a stricter test, and that is the result whatever it says.
    """
    result = None
    with contextlib.suppress(OutOfTime):
        for x, count in offers:
            if count < max(FEWEST_TO_TEST, result.count // 2 if result else 0):
                break
            found = Feasibility.tested(study, x, count)
            if result is not None and not result.verdict:
                return replace(found, risk=RISK_OF_A_RETRY)
            if result is not None and not found.verdict:
                break
            result = found
    return result


def sole_offer(study: Study, x: Floats, fewest: int = 0) -> Iterable[Offer]:
    """For a solver that has nothing else to offer: all the runs that remain, if it needs them."""
    count = study.remaining
    if (for_pilot := int(PILOT_SHARE * count)) >= USUAL_TEST // 4:
        pilot = Feasibility.tested(study, x, for_pilot)
        count = for_pilot if pilot.verdict is False else pilot.replications_to_show(study.remaining)
    yield x, min(max(count, fewest), study.remaining)


def most_events(chance: float, count: int) -> int:
    """That a test of so many replications may see and still pass; −1 if it is too small."""
    events = np.arange(int(chance * count) + 1)
    return int((special.bdtr(events, count, chance) <= RISK).sum()) - 1


def _chance_to_pass(side: Estimate, chance: Chance | None, count: int) -> float:
    if chance is not None:  # The beta-binomial law, from Jeffreys's prior.
        seen = int((side.values == chance.high).sum())
        a, b = seen + 0.5, side.count - seen + 0.5
        k = np.arange(most_events(chance.most, count) + 1)
        ways = -np.log(count + 1) - special.betaln(k + 1, count - k + 1)
        return float(
            np.exp(ways + special.betaln(k + a, count - k + b) - special.betaln(a, b)).sum()
        )
    shrinks = side.count / count
    room = -side.mean - side.margins()[1] * (math.sqrt(shrinks) if side.error else shrinks)
    if not side.error:
        return float(room >= 0)
    return float(special.stdtr(side.count - 1, room / (side.error * math.sqrt(1 + shrinks))))
