"""Choosing among candidates, by running them all on the same fresh replications."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats, Ints
from problems.statistics import standard_error
from problems.study import Study

FEWEST_TO_JUDGE, CLEAR_ERRORS = 5, 5
"""Replications; and the standard errors by which a candidate must trail to drop out of turn."""


@dataclass(frozen=True, eq=False)
class Contest:
    replications: range
    losses: Floats
    """A row for each candidate."""

    @classmethod
    def among(cls, study: Study, candidates: ArrayLike, count: int) -> "Contest":
        replications = study.fresh(count)
        return cls(replications, study.sample(candidates, replications).T)

    def ranking(self, doubt: float = 0.0) -> Ints:
        """The best first. Each is marked down by `doubt` standard errors of its difference from the
        first candidate, which so wins a near tie."""
        errors = standard_error(self.losses - self.losses[0], 1)
        return np.argsort(self.losses.mean(axis=1) + doubt * errors, kind="stable")


def halving(fresh: Callable[[Floats, int], Floats], candidates: Floats, runs: int) -> Ints:
    """Successive halving: each round has about as many runs, for half as many candidates. Returns
    their numbers, the best first. `fresh` gives new replications of their losses, as rows.

    Candidates that trail clearly drop out sooner, so a plain case leaves most of the runs unspent.
    """
    field, losses = np.arange(len(candidates)), np.empty((0, len(candidates)))
    dropped: list[int] = []
    while len(field) > 1 and runs >= len(field):
        wanted = max(1, runs // int(np.ceil(np.log2(len(field)))) // len(field))
        count = wanted if len(losses) else min(wanted, FEWEST_TO_JUDGE)
        losses = np.vstack([losses, fresh(candidates[field], count)])
        order = losses.mean(axis=0).argsort(kind="stable")
        runs, field, losses = runs - count * len(field), field[order], losses[:, order]
        rises = losses - losses[:, :1]
        stays = rises.mean(axis=0) < CLEAR_ERRORS * standard_error(rises)
        stays |= 1 < len(losses) < FEWEST_TO_JUDGE or len(losses) == wanted == 1
        stays &= np.arange(len(field)) < len(field) / (1 + (count == wanted))
        stays[0] = True
        dropped, field, losses = [*field[~stays], *dropped], field[stays], losses[:, stays]
    return np.r_[field, dropped].astype(np.int64)
