"""The search over plans: each round runs those whose being the best is most in doubt.

Draws from the belief give each plan's chance to be the best. So a plan gets runs only if it may be
both cheaper and feasible, and gets many only while its runs cannot tell.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.study import Request, Study
from solvers_adapter.plans.belief import Belief, Outlook
from solvers_adapter.plans.lattice import Lattice, distinct
from solvers_adapter.plans.proposals import ALL_UP_TO, Proposer
from solvers_adapter.plans.tally import Tally

MOST_VARIABLES, MANY_LEVELS, FEW_PLANS = 24, 32, 2000
"""What suits this search; see `suits_plans`."""
FIRST_RUNG, RUNS_FOR_A_REPLICATION = (2, 4), 300
"""A new plan's replications: the range, and the runs of the search that buy one more."""
GROWTH = 0.5
"""Each later rung adds this share of the replications so far."""
FEWEST_PLANS, MOST_PLANS, ROUND_SHARE = 3, 16, 1 / 8
"""In one round. Its runs are the first rungs of the fewest, or this share of the runs so far."""
SLIGHT = 0.1
"""Of the most that a run is worth. A plan whose runs are worth less may only fill a round up."""
DRAWS, CAUTION = 400, 1.3
"""The belief's errors are taken to be this much larger, since it is only a model."""
SURE, QUIET_ROUNDS, REPLICATIONS_TO_BE_SURE = 0.99, 3, 32
"""Once the leader has had this chance for so many rounds, the rest of the runs stay unspent."""
TIE = 1e-10
"""In the warped scale. Of plans that cost the same, the safest leads."""

Wanted = dict[bytes, int]
"""The rungs that each plan should have, by its bytes."""


def suits_plans(study: Study) -> bool:
    """Whole variables with many levels are as good as continuous, and a descent does better."""
    region = study.region
    whole, levels = region.integer[region.free], (region.upper - region.lower + 1)[region.free]
    if region.is_choice.any() or not whole.any() or region.dim > MOST_VARIABLES:
        return bool(region.is_choice.any())
    is_closed = region.source != "inferred"
    if not whole.all():
        return is_closed and bool(levels[whole].min() <= MANY_LEVELS)
    is_small = levels.max() <= MANY_LEVELS or (is_closed and levels.prod() <= FEW_PLANS)
    return bool(study.limits or is_small)


class Standing(NamedTuple):
    """Of the plans on a shortlist."""

    plans: Floats
    seen: Outlook
    chances: Floats
    """That each is the best."""
    doubts: Floats
    """Plans by outputs: the variance of what decides. For the objective, of a paired difference."""


class PlanSearch:
    belief: Belief
    standing: Standing

    def __init__(self, study: Study, earlier: "PlanSearch | None" = None) -> None:
        """It shares the rungs of an `earlier` search, and so its random numbers."""
        self.study, self.lattice, self.tally = study, Lattice(study), Tally(study)
        self.leader = study.domain.reduced(study.start) + 0.0
        self._proposer = Proposer(study, self.lattice.everything(ALL_UP_TO))
        first = int(np.clip(study.affordable // RUNS_FOR_A_REPLICATION, *FIRST_RUNG))
        self.rungs: list[range] = earlier.rungs if earlier else [_take(study, first)]
        self.reached: dict[bytes, int] = earlier.reached if earlier else defaultdict(int)
        self._runs = 0

    @property
    def has_begun(self) -> bool:
        return hasattr(self, "standing")

    def run(self) -> None:
        """Until it is sure, or the runs are gone. Given more, it carries on."""
        if not self.has_begun:
            self._climb(dict.fromkeys((plan.tobytes() for plan in self._first_plans()), 1))
        quiet = 0
        while quiet < QUIET_ROUNDS and self.study.remaining >= len(self._rung(0)):
            self.reconsider()
            wanted = self._owed_to_the_leader() or self._most_telling()
            is_sure = self.standing.chances[0] >= SURE and not self._owed_to_the_leader()
            quiet = quiet + 1 if is_sure or not wanted else 0
            self._climb(wanted)
        self.reconsider()

    def reach(self, plans: Floats, count: int) -> None:
        """Runs each plan until it has so many replications of the rungs, and reconsiders."""
        self._climb(dict.fromkeys((plan.tobytes() for plan in plans), self._rungs_for(count)))
        self.reconsider()

    def reconsider(self) -> None:
        """Fits the belief to all the runs, and names the leader."""
        self.tally.update()
        before = self.belief if self.has_begun else None
        self.belief = belief = Belief(self.lattice, self.tally, self.leader, before)
        self.leader = self._best_of(belief.plans)
        self.study.recommend(self.leader)
        plans = self._proposer.shortlist(belief, self.leader, CAUTION)
        seen = belief.at(plans)
        errors = belief.errors(plans, seen, DRAWS, self.study.rng)
        wins = np.bincount(_winners(seen, seen.means + CAUTION * errors), minlength=len(plans))
        errors[:, :, 0] -= errors[:, :1, 0]
        self.standing = Standing(plans, seen, wins / DRAWS, errors.var(axis=0))

    def costs(self, plans: Floats) -> Floats:
        """As the belief has them, in its warped scale."""
        if (own := self.belief.outputs[0]).prices:
            return own.warp(own.prices(plans)).round(8)
        return self.belief.at(plans).means[:, 0]

    def _best_of(self, plans: Floats) -> Floats:
        """Among plans that have been run. One error is held against each, lest luck decide."""
        plans = self.lattice.allowed(plans)
        seen = self.belief.at(plans)
        doubts = np.sqrt((seen.errors[:, :1] ** 2 - seen.errors[:, 0].min() ** 2).clip(0))
        means = seen.means + 0.5 * np.hstack([doubts, seen.errors[:, 1:]])
        return plans[_winners(seen, means[None])[0]]

    def _first_plans(self) -> Floats:
        lattice, count = self.lattice, 2 * self.lattice.dim + 2
        self.tally.update()
        count = max(count - len(self.tally.plans), FEWEST_PLANS)
        others = self.study.random_points(count)[:, self.study.domain.free]
        plans = distinct(np.vstack([self.leader, lattice.allowed(others)]))
        return plans[: max(1, self.study.remaining // (3 * len(self.rungs[0])))]

    def _owed_to_the_leader(self) -> Wanted:
        """A few lucky runs must not make it sure."""
        wanted = {self.leader.tobytes(): self._rungs_for(REPLICATIONS_TO_BE_SURE)}
        is_due = self.standing.chances[0] >= SURE and 0 < self._cost(wanted) <= self.study.remaining
        return wanted if is_due else {}

    def _most_telling(self) -> Wanted:
        """By how much doubt each run would remove."""
        (plans, seen, chances, doubts), belief = self.standing, self.belief
        noises = belief.deviations(seen) ** 2
        if noise := belief.outputs[0].noise:
            distances = belief.frame.likeness(plans, plans[:1]).distances[:, 0]
            noises[:, 0] *= 2 * (1 - noise.correlation(distances))
        runs = max(FEWEST_PLANS * len(self._rung(0)), ROUND_SHARE * self._runs)
        keys, least = [plan.tobytes() for plan in plans], self._rungs_for(int(runs / MOST_PLANS))
        rungs = [max(least, self.reached.get(key, 0) + 1) for key in keys]
        sizes = np.array([self._cost({key: own}) for key, own in zip(keys, rungs, strict=True)])
        rates = doubts / (noises + doubts * sizes[:, None]).clip(1e-300)
        margins = seen.means - np.r_[seen.means[0, 0], np.zeros(len(doubts.T) - 1)]
        # Only an output that could fall on either side of what decides needs runs.
        openness = np.exp(-0.5 * (margins**2 / doubts.clip(1e-12) / 4).clip(0, 100)) * (doubts > 0)
        shares = openness / openness.max(axis=1, keepdims=True).clip(1e-300)
        rates = np.where(self.tally.places(plans) < 0, 1 / sizes, (rates * shares).max(axis=1))
        worth = rates * np.r_[chances[0] * (1 - chances[0]), chances[1:]]
        wanted: Wanted = {}
        for k in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]:
            more = wanted | {keys[k]: max(rungs[k], wanted.get(keys[k], 0))}
            if noise:  # A rival is compared with the leader, so that needs the same replications.
                more[keys[0]] = max(more.values())
            is_slight = worth[k] < SLIGHT * worth.max()
            if self._cost(more) <= self.study.remaining and not (
                is_slight and self._cost(more) > runs
            ):
                wanted = more
            if self._cost(wanted) >= runs:
                break
        return wanted

    def _climb(self, wanted: Wanted) -> None:
        """All plans have the same rungs of replications, and so share their random numbers."""
        batch = [
            Request(self.study.in_full(np.frombuffer(key))[None], self._rung(rung))
            for key, rungs in wanted.items()
            for rung in range(self.reached[key], rungs)
        ]
        if batch:
            self.study.run(batch)
        self._runs += self._cost(wanted)
        self.reached |= {key: max(rungs, self.reached[key]) for key, rungs in wanted.items()}

    def _cost(self, wanted: Wanted) -> int:
        owed = (range(self.reached.get(key, 0), rungs) for key, rungs in wanted.items())
        return sum(len(self._rung(rung)) for own in owed for rung in own)

    def _rungs_for(self, count: int) -> int:
        """The fewest that hold so many replications."""
        totals = itertools.accumulate(len(self._rung(rung)) for rung in itertools.count())
        wanted = self.study.replications_in(count)
        return next(rungs for rungs, total in enumerate(totals, 1) if total >= wanted)

    def _rung(self, number: int) -> range:
        while len(self.rungs) <= number:
            so_far = sum(map(len, self.rungs))
            count = max(len(self.rungs[0]), int(GROWTH * so_far))
            self.rungs.append(_take(self.study, count))
        return self.rungs[number]


def _take(study: Study, count: int) -> range:
    return study.fresh(study.replications_in(count))


def _winners(seen: Outlook, draws: Floats) -> Ints:
    """For each draw, the cheapest plan that meets the limits; or else the nearest miss."""
    excess = draws[:, :, 1:].max(axis=2, initial=0)
    safety = np.argsort(np.argsort(-seen.log_chances(), kind="stable"))
    costs = draws[:, :, 0] + TIE * safety
    return np.where(excess > excess.min(axis=1, keepdims=True), np.inf, costs).argmin(axis=1)
