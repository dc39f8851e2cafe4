"""The search over plans: each round runs those whose being the best is most in doubt.

Draws from the belief give each plan's chance to be the best. So a plan gets runs only if it may be
both cheaper and feasible, and gets many only while its runs cannot tell.
"""

import numpy as np

from problems.arrays import Floats
from problems.study import Study
from solvers_adapter.plans.belief import Belief
from solvers_adapter.plans.ladder import Ladder, Wanted
from solvers_adapter.plans.lattice import Lattice, distinct
from solvers_adapter.plans.proposals import ALL_UP_TO, Proposer
from solvers_adapter.plans.standing import CAUTION, Standing, leader_of
from solvers_adapter.plans.tally import Tally

MOST_VARIABLES, MANY_LEVELS, FEW_PLANS = 24, 32, 2000
"""What suits this search; see `suits_plans`."""
FEWEST_PLANS, MOST_PLANS, ROUND_SHARE = 3, 16, 1 / 8
"""In one round. Its runs are the first rungs of the fewest, or this share of the runs so far."""
SLIGHT = 0.1
"""Of the most that a run is worth. A plan whose runs are worth less may only fill a round up."""
SURE, QUIET_ROUNDS, REPLICATIONS_TO_BE_SURE = 0.99, 3, 32
"""Once the leader has had this chance for so many rounds, the rest of the runs stay unspent."""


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


class PlanSearch:
    belief: Belief
    standing: Standing

    def __init__(self, study: Study, earlier: "PlanSearch | None" = None) -> None:
        """It shares the replications of an `earlier` search of the same study."""
        self.study, self.lattice, self.tally = study, Lattice(study), Tally(study)
        self.leader = study.domain.reduced(study.start) + 0.0
        self._proposer = Proposer(study, self.lattice.everything(ALL_UP_TO))
        self.ladder: Ladder = Ladder(study, earlier.ladder if earlier else None)

    @property
    def has_begun(self) -> bool:
        return hasattr(self, "standing")

    def run(self) -> None:
        """Until it is sure, or the runs are gone. Given more, it carries on."""
        if not self.has_begun:
            self.ladder.climb(dict.fromkeys((plan.tobytes() for plan in self._first_plans()), 1))
        quiet = 0
        while quiet < QUIET_ROUNDS and self.study.remaining >= self.ladder.first:
            self.reconsider()
            wanted = (owed := self._owed_to_the_leader()) or self._most_telling()
            is_sure = self.standing.chances[0] >= SURE and not owed
            quiet = quiet + 1 if is_sure or not wanted else 0
            self.ladder.climb(wanted)
        self.reconsider()

    def reach(self, plans: Floats, count: int) -> None:
        """Runs each plan until it has so many replications of the ladder, and reconsiders."""
        rungs = self.ladder.rungs_for(count)
        self.ladder.climb(dict.fromkeys((plan.tobytes() for plan in plans), rungs))
        self.reconsider()

    def reconsider(self) -> None:
        """Fits the belief to all the runs, and names the leader."""
        self.tally.update()
        before = self.belief if self.has_begun else None
        self.belief = Belief(self.lattice, self.tally, self.leader, before)
        self.leader = leader_of(self.belief)
        self.study.recommend(self.leader)
        plans = self._proposer.shortlist(self.belief, self.leader, CAUTION)
        self.standing = Standing.of(self.belief, plans, self.study.rng)

    def costs(self, plans: Floats) -> Floats:
        """As the belief has them, in its warped scale."""
        if (own := self.belief.outputs[0]).prices:
            return own.warp(own.prices(plans)).round(8)
        return self.belief.at(plans).means[:, 0]

    def _first_plans(self) -> Floats:
        lattice, count = self.lattice, 2 * self.lattice.dim + 2
        self.tally.update()
        count = max(count - len(self.tally.plans), FEWEST_PLANS)
        others = self.study.random_points(count)[:, self.study.domain.free]
        plans = distinct(np.vstack([self.leader, lattice.allowed(others)]))
        return plans[: max(1, self.study.remaining // (3 * self.ladder.first))]

    def _owed_to_the_leader(self) -> Wanted:
        """A few lucky runs must not make it sure."""
        wanted = {self.leader.tobytes(): self.ladder.rungs_for(REPLICATIONS_TO_BE_SURE)}
        can_pay = 0 < self.ladder.cost(wanted) <= self.study.remaining
        return wanted if can_pay and self.standing.chances[0] >= SURE else {}

    def _most_telling(self) -> Wanted:
        ladder, keys = self.ladder, [plan.tobytes() for plan in self.standing.plans]
        runs = max(FEWEST_PLANS * ladder.first, ROUND_SHARE * ladder.runs)
        least = ladder.rungs_for(int(runs / MOST_PLANS))
        rungs = [max(least, ladder.reached.get(key, 0) + 1) for key in keys]
        sizes = np.array([ladder.cost({key: own}) for key, own in zip(keys, rungs, strict=True)])
        worth, wanted = self.standing.worth(self.belief, sizes), Wanted()
        for k in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]:
            more = wanted | {keys[k]: max(rungs[k], wanted.get(keys[k], 0))}
            if not self.belief.is_silent[0]:  # The leader needs the replications of its rivals.
                more[keys[0]] = max(more.values())
            room = runs if worth[k] < SLIGHT * worth.max() else np.inf
            if ladder.cost(more) <= min(room, self.study.remaining):
                wanted = more
            if ladder.cost(wanted) >= runs:
                break
        return wanted
