"""An objective without noise, such as a head count, as a formula that every run bears out."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from problems.arrays import Floats
from solvers_adapter.plans.lattice import Lattice

ROUNDING = 1e-9
"""Of the costs' size. Plans that differ by less cost the same."""
SPARE_PLANS = 3
"""Beyond those that any formula of its kind could fit."""

Form = Literal["per unit", "per unit, by choice", "per level"]
MOST_LEVELS = 100
"""In all, for a price per level."""


@dataclass(frozen=True, eq=False)
class Prices:
    """Given the choices, each form is a sum of one term for each variable."""

    lattice: Lattice
    form: Form
    prices: Floats

    @classmethod
    def of(cls, lattice: Lattice, plans: Floats, costs: Floats) -> "Prices | None":
        """The simplest form that fits every plan, if the plans settle all its prices."""
        for form in get_args(Form):
            if form == "per level" and not _has_few_levels(lattice):
                break
            terms = _terms(lattice, plans, form)
            sizes = np.abs(terms).max(axis=0).clip(1e-300)
            prices, _, rank, _ = np.linalg.lstsq(terms / sizes, costs, 1e-9)
            if rank == len(sizes) and len(plans) >= min(rank + SPARE_PLANS, lattice.size):
                found = cls(lattice, form, prices / sizes)
                if found.fits(plans, costs):
                    return found
        return None

    def fits(self, plans: Floats, costs: Floats) -> bool:
        return bool(np.abs(self(plans) - costs).max() <= ROUNDING / 10 * np.abs(costs).max())

    def __call__(self, plans: Floats) -> Floats:
        return _terms(self.lattice, plans, self.form) @ self.prices


def _has_few_levels(lattice: Lattice) -> bool:
    return bool(lattice.whole.all() and (lattice.upper - lattice.lower).sum() <= MOST_LEVELS)


def _terms(lattice: Lattice, plans: Floats, form: Form) -> Floats:
    by_level = lattice.is_choice | (form == "per level")
    amounts = np.column_stack([np.ones(len(plans)), lattice.values(plans)[:, ~by_level]])
    terms = [amounts]
    for k in np.flatnonzero(by_level):
        for level in np.arange(lattice.lower[k], lattice.upper[k]) + 1:
            is_own = form == "per unit, by choice"
            terms.append((plans[:, [k]] == level) * amounts[:, : None if is_own else 1])
    return np.hstack(terms)
