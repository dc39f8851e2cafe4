"""The plans of a study, as rows of its free variables, and the moves between them."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from problems.arrays import Flags, Floats
from problems.study import Study
from solvers_adapter.bound.planes_program import FACE_DOUBT


class Lattice:
    def __init__(self, study: Study) -> None:
        self.domain = domain = study.domain
        self.lower, self.upper, self.whole = domain.lower, domain.upper, domain.integer
        self.unordered = study.region.unordered[domain.free]
        self.is_choice = study.region.is_choice[domain.free]
        self.dim, self._coordinates = len(domain.free), study.region.coordinates
        self._has_equalities = study.region.plane is not None
        self._allowed: dict[bytes, bool] = {}

    @property
    def size(self) -> float:
        """The plans in its box, allowed or not."""
        return math.prod(np.where(self.whole, self.upper - self.lower + 1, np.inf).tolist())

    def values(self, plans: Floats) -> Floats:
        """The user's own numbers, which differ from coordinates for steps and listed values."""
        if not self._coordinates:
            return plans
        full = np.tile(self.domain.full(self.lower), (len(plans), 1))
        full[:, self.domain.free] = plans
        return self._coordinates.values(full)[:, self.domain.free]

    def allows(self, plan: Floats) -> bool:
        if (key := plan.tobytes()) not in self._allowed:
            self._allowed[key] = self.domain.allows(plan)
        return self._allowed[key]

    def may_allow(self, plans: Floats) -> Flags:
        """By the bounds and the declared constraints alone, which is quick."""
        normals, limits = self.domain.declared
        slack = FACE_DOUBT * (np.abs(plans) @ np.abs(normals.T))
        within = ((self.lower <= plans) & (plans <= self.upper)).all(axis=1)
        return np.asarray(within & (plans @ normals.T <= limits + slack).all(axis=1))

    def allowed(self, plans: Floats, most: int | None = None) -> Floats:
        """The first so many that are allowed."""
        found = itertools.islice(filter(self.allows, plans[self.may_allow(plans)] + 0.0), most)
        return self.rows(found)

    def rows(self, plans: Iterable[Floats]) -> Floats:
        return np.reshape(list(plans), (-1, self.dim))

    def everything(self, most: int) -> Floats | None:
        """All that are allowed; None if they are more."""
        if self.size > 20 * most:
            return None
        levels = map(np.arange, self.lower, self.upper + 1)
        plans = self.allowed(np.stack(np.meshgrid(*levels), -1).reshape(-1, self.dim), most + 1)
        return plans if len(plans) <= most else None

    def neighbours(self, plan: Floats) -> Floats:
        """The allowed plans one step away in one whole variable, or with one other choice. Under
        an equality, such as a fixed total, any other variable may make up for the step."""
        near = plan + self.rows(self._steps(plan))
        if self._has_equalities:
            ways = (moves := self.moves(plan)) - plan
            is_swap = (np.count_nonzero(ways, axis=1) == 2) & (ways.sum(axis=1) == 0)
            near = np.vstack([near, moves[is_swap]])
        return self.allowed(near)

    def moves(self, plan: Floats) -> Floats:
        """One step or two, which includes every swap. They need not be allowed."""
        steps = self.rows(self._steps(plan))
        first, second = np.triu_indices(len(steps))
        return plan + np.vstack([steps, steps[first] + steps[second]])

    def rounded(self, points: Floats) -> Floats:
        return np.where(self.whole, points.round(), points).clip(self.lower, self.upper) + 0.0

    def _steps(self, plan: Floats) -> Iterator[Floats]:
        for k in np.flatnonzero(self.whole):
            ends = (self.lower[k], self.upper[k]) if self.unordered[k] else plan[k] + [-1, 1]
            for level in np.arange(max(ends[0], self.lower[k]), min(ends[1], self.upper[k]) + 1):
                if level != plan[k]:
                    yield (level - plan[k]) * (np.arange(self.dim) == k)


def distinct(plans: Floats) -> Floats:
    """In their order."""
    plans = np.ascontiguousarray(plans + 0.0)
    keys = plans.view(f"V{plans.itemsize * plans.shape[1]}").ravel()
    return plans[np.sort(np.unique(keys, return_index=True)[1])]
