"""Each plan's chance to be the best, by draws from the belief, and what a run of it is worth."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from solvers_adapter.plans.belief import Belief, Outlook

DRAWS, CAUTION = 400, 1.3
"""The belief's errors are taken to be this much larger, since it is only a model."""
TIE = 1e-10
"""In the warped scale. Of plans that cost the same, the safest leads."""


class Standing(NamedTuple):
    """Of the plans on a shortlist. The leader comes first."""

    plans: Floats
    seen: Outlook
    chances: Floats
    doubts: Floats
    """Plans by outputs: the variance of what decides. For the objective, of a paired difference."""

    @classmethod
    def of(cls, belief: Belief, plans: Floats, rng: np.random.Generator) -> "Standing":
        seen = belief.at(plans)
        errors = belief.errors(plans, seen, DRAWS, rng)
        wins = np.bincount(_winners(seen, seen.means + CAUTION * errors), minlength=len(plans))
        errors[:, :, 0] -= errors[:, :1, 0]
        return cls(plans, seen, wins / DRAWS, errors.var(axis=0))

    def worth(self, belief: Belief, sizes: Ints) -> Floats:
        """Of one run, among so many more of each plan: by the share of its doubt that would go."""
        plans, seen, chances, doubts = self
        noises = belief.deviations(seen) ** 2
        if noise := belief.outputs[0].noise:
            distances = belief.frame.likeness(plans, plans[:1]).distances[:, 0]
            noises[:, 0] *= 2 * (1 - noise.correlation(distances))
        rates = doubts / (noises + doubts * sizes[:, None]).clip(1e-300)
        margins = seen.means - np.r_[seen.means[0, 0], np.zeros(len(doubts.T) - 1)]
        # Only an output that could fall on either side of what decides needs runs.
        openness = np.exp(-0.5 * (margins**2 / doubts.clip(1e-12) / 4).clip(0, 100)) * (doubts > 0)
        shares = openness / openness.max(axis=1, keepdims=True).clip(1e-300)
        rates = np.where(belief.tally.places(plans) < 0, 1 / sizes, (rates * shares).max(axis=1))
        return np.asarray(rates * np.r_[chances[0] * (1 - chances[0]), chances[1:]])


def leader_of(belief: Belief) -> Floats:
    """Among plans that have been run. Half an error is held against each, lest luck decide."""
    plans = belief.lattice.allowed(belief.plans)
    seen = belief.at(plans)
    doubts = np.sqrt((seen.errors[:, :1] ** 2 - seen.errors[:, 0].min() ** 2).clip(0))
    means = seen.means + 0.5 * np.hstack([doubts, seen.errors[:, 1:]])
    return plans[_winners(seen, means[None])[0]]


def _winners(seen: Outlook, draws: Floats) -> Ints:
    """For each draw, the cheapest plan that meets the limits; or else the nearest miss."""
    excess = draws[:, :, 1:].max(axis=2, initial=0)
    safety = np.argsort(np.argsort(-seen.log_chances(), kind="stable"))
    costs = draws[:, :, 0] + TIE * safety
    return np.where(excess > excess.min(axis=1, keepdims=True), np.inf, costs).argmin(axis=1)
