"""The plans that are worth a thought in one round. Nothing here is simulated."""

from collections import Counter

import numpy as np
from scipy import special

from problems.arrays import Flags, Floats
from problems.study import Study
from solvers_adapter.plans.belief import Belief
from solvers_adapter.plans.knapsack import best_subset
from solvers_adapter.plans.lattice import distinct

MOVES, SCATTERED, ANYWHERE, ALL_UP_TO = 300, 200, 30, 600
"""Plans of each kind in one round; and the most that are all looked at instead."""
SHORTLIST, PARENTS, OF_A_KIND = 90, 6, 2
REACH = 4
"""Steps each way, in the integer program."""


class Proposer:
    def __init__(self, study: Study, everything: Floats | None) -> None:
        self._study, self._rng, self._everything = study, study.rng, everything
        self._last: Floats = np.empty((0, len(study.domain.free)))

    def shortlist(self, belief: Belief, leader: Floats, caution: float) -> Floats:
        """The leader, and then the allowed plans with the best chance to replace it."""
        pool = self._everything
        if pool is None:
            anywhere = self._study.random_points(ANYWHERE)[:, self._study.domain.free]
            near = self._near(belief, np.vstack([leader, self._last[1 : PARENTS // 2]]))
            pool = np.vstack([self._last, belief.plans, anywhere, near])
            pool = np.vstack([pool, _best_by_steps(belief, leader, self._rng)])
            pool = _ranked(belief, leader, pool, caution, SHORTLIST)
            pool = np.vstack([pool, self._near(belief, pool[1 : 1 + PARENTS])])
        self._last = _ranked(belief, leader, pool, caution, SHORTLIST)
        return self._last

    def _near(self, belief: Belief, parents: Floats) -> Floats:
        """Steps and swaps; and the differences between fitted plans, which follow a valley."""
        lattice, rng = belief.lattice, self._rng
        if not len(parents):
            return parents
        moves = np.vstack([lattice.moves(parent) for parent in parents])
        moves = rng.permutation(moves[lattice.may_allow(moves)])[:MOVES]
        if len(moves) and not lattice.whole.all():
            # A step in a whole variable often wants a long one in the others.
            moves = rng.choice(moves, 2 * MOVES)
            sizes = np.exp(rng.uniform(np.log(0.02), np.log(0.4), (len(moves), 1)))
            moves += ~lattice.whole * sizes * lattice.domain.scale * rng.normal(size=moves.shape)
        first, second = rng.choice(belief.plans, (2, SCATTERED))
        lengths = np.exp(rng.uniform(np.log(0.03), np.log(1.5), (SCATTERED, 1)))
        ways = (first - second) * lengths
        alone = rng.random(ways.shape) < 1 / lattice.dim
        ways += alone * lengths * belief.frame.units * rng.normal(size=ways.shape)
        return lattice.rounded(np.vstack([rng.choice(parents, SCATTERED) + ways, moves]))


def _ranked(belief: Belief, leader: Floats, pool: Floats, caution: float, count: int) -> Floats:
    lattice, tally = belief.lattice, belief.tally
    pool = distinct(np.vstack([leader, pool[lattice.may_allow(pool)]]))
    places = tally.places(pool)
    pool = pool[(places < 0) | np.isin(places, belief.places)]  # The others were left behind.
    seen = belief.at(pool)
    meets, (means, errors) = seen.log_chances(caution), (seen.means[:, 0], seen.errors[:, 0])
    beats = special.log_ndtr((means[0] - means - 1e-9) / (caution * np.hypot(errors, errors[0])))
    # Should the leader break a limit, the best of the dearer plans would take its place.
    dearer = np.log1p(-np.exp(meets[0]).clip(0, 1 - 1e-12)) if seen.means.shape[1] > 1 else -np.inf
    order = np.argsort(means, kind="stable")
    safer = np.cumsum((meets[order] > np.log(0.5)) & (means[order] >= means[0]))
    scores = meets + np.logaddexp(beats, dearer - 0.3 * safer[np.argsort(order)])
    rivals = pool[1:][np.argsort(-scores[1:], kind="stable")]
    if not lattice.whole.all():
        rivals = rivals[_are_first_of_their_kind(np.vstack([leader, rivals])[:, lattice.whole])[1:]]
    return np.vstack([leader, lattice.allowed(rivals, count - 1)])


def _are_first_of_their_kind(whole_parts: Floats) -> Flags:
    """The search is to settle the whole part. A descent tunes the other variables afterwards."""
    counts = Counter[bytes]()
    flags = []
    for part in whole_parts:
        counts[part.tobytes()] += 1
        flags.append(counts[part.tobytes()] <= OF_A_KIND)
    return np.array(flags)


def _best_by_steps(belief: Belief, leader: Floats, rng: np.random.Generator) -> Floats:
    """The best plan near the leader, if each variable acted alone as one draw of the belief has it.
    It is a knapsack, which HiGHS solves."""
    lattice = belief.lattice
    options = [
        (k, level)
        for k in np.flatnonzero(lattice.whole)
        for level in leader[k] + np.arange(-REACH, REACH + 1)
        if lattice.lower[k] <= level <= lattice.upper[k] and level != leader[k]
    ]
    owners = np.array([np.arange(lattice.dim) == k for k, _ in options])
    steps = owners * np.array([[level - leader[k]] for k, level in options])
    plans = np.vstack([leader, leader + steps])
    seen = belief.at(plans)
    drawn = seen.means + belief.errors(plans, seen, 1, rng)[0] * rng.random()
    rises, (normals, limits) = drawn[1:] - drawn[0], lattice.domain.declared
    rows = np.vstack([owners.T, rises[:, 1:].T, normals @ steps.T])
    ends = np.r_[np.ones(lattice.dim), -drawn[0, 1:], limits - normals @ leader]
    return leader + best_subset(rises[:, 0], rows, ends) @ steps
