"""A box of plans, whose cost is a sum of one term for each variable."""

from dataclasses import dataclass, replace

import numpy as np

from problems.arrays import Flags, Floats
from solvers_adapter.bound.planes_program import FACE_DOUBT
from solvers_adapter.plans.costs import Prices
from solvers_adapter.plans.lattice import Lattice


@dataclass(frozen=True, eq=False)
class Box:
    lattice: Lattice
    lower: Floats
    upper: Floats
    base: float
    terms: list[Floats]
    """For each variable, at each of its levels in the lattice."""

    @classmethod
    def of_choices(cls, lattice: Lattice, prices: Prices, plan: Floats) -> "Box":
        """All the plans that have this one's choices."""
        base, terms = float(prices(plan[None])[0]), []
        for k, axis in enumerate(np.eye(lattice.dim, dtype=bool)):
            levels = np.arange(lattice.lower[k], lattice.upper[k] + 1)
            terms.append(prices(np.where(axis, levels[:, None], plan)) - base)
        lower, upper = np.where(lattice.is_choice, plan, [lattice.lower, lattice.upper])
        return cls(lattice, lower, upper, base, terms)

    @property
    def is_one_plan(self) -> bool:
        return bool((self.lower == self.upper).all())

    @property
    def least_cost(self) -> float:
        return self.base + sum(float(own.min()) for own in self._own_terms())

    @property
    def spans(self) -> Floats:
        """Of each variable's term."""
        return np.array([np.ptp(own) for own in self._own_terms()])

    def under(self, ceiling: float) -> "Box | None":
        """Drawn in to the plans that may cost less and meet the declared constraints, if any."""
        if (room := ceiling - self.least_cost) <= 0:
            return None
        levels = [np.flatnonzero(own - own.min() < room) for own in self._own_terms()]
        lower, upper = self.lower + np.transpose([own[[0, -1]] for own in levels])
        for normal, limit in zip(*self.lattice.domain.declared, strict=True):
            least = np.minimum(normal * lower, normal * upper)
            if (slack := limit - least.sum() + FACE_DOUBT * (np.abs(least).sum() + abs(limit))) < 0:
                return None
            reach = np.floor(slack / np.abs(normal).clip(1e-150))
            lower, upper = (
                np.where(normal < 0, np.maximum(lower, upper - reach), lower),
                np.where(normal > 0, np.minimum(upper, lower + reach), upper),
            )
        return replace(self, lower=lower, upper=upper)

    def halves(self, k: int, level: float) -> tuple["Box", "Box"]:
        """With variable k up to that level, and beyond it."""
        axis = np.arange(self.lattice.dim) == k
        return (
            replace(self, upper=np.where(axis, level, self.upper)),
            replace(self, lower=np.where(axis, level + 1, self.lower)),
        )

    def is_led_by(self, plans: Floats, ways: Floats) -> Flags:
        """For each, whether no plan of the box does better on a limit with its row of `ways`."""
        is_above, is_below = plans >= self.upper, plans <= self.lower
        return np.asarray(((is_above | (ways < 0)) & (is_below | (ways > 0))).all(axis=-1))

    def _own_terms(self) -> list[Floats]:
        first, last = (np.array([self.lower, self.upper]) - self.lattice.lower).astype(int).tolist()
        return [own[a : b + 1] for own, a, b in zip(self.terms, first, last, strict=True)]
