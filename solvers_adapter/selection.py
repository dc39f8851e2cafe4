"""Choosing among candidates, by running them all on the same fresh replications."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats, Ints
from problems.statistics import standard_error
from problems.study import Study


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
