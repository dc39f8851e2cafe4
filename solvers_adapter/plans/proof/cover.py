"""Witnesses for all the plans that are cheaper than the leader, where the cost has no noise.

If more never hurts, a box of plans fails as soon as its most generous corner does. Nothing here is
evidence: the witnesses are tried afterwards, on fresh replications.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.plans.costs import ROUNDING, Prices
from solvers_adapter.plans.lattice import distinct
from solvers_adapter.plans.proof.boxes import Box
from solvers_adapter.plans.proof.order import Order, order_of
from solvers_adapter.plans.proof.splitting import REHEARSALS, Piece, Splitter, merits
from solvers_adapter.plans.proof.trials import Rival
from solvers_adapter.plans.search import PlanSearch

SWEEP_REPLICATIONS = 16
SWEEP_STEPS = np.array([1, 2, 3, 5, 8, 14, 25, 50, 100, 1000])
MOST_COMBINATIONS, MOST_LEVELS, MOST_BOXES = 24, 1000, 3000
"""Of the choices; of one variable; and that are looked at."""
MOST_ATTEMPTS = 4
"""An order or a price that the witnesses' own runs refute means beginning again."""


class Cover(NamedTuple):
    witnesses: list[Rival]
    ceiling: float
    """They stand for every plan that costs less."""
    orders: list[Order]
    prices: Prices
    rounding: float
    """The ceiling is this far under the leader's cost, so that its equals are left out."""


def holds(found: Cover, search: PlanSearch) -> bool:
    """Whether all the runs by now still bear its assumptions out."""
    (tally := search.tally).update()
    orders = zip(found.orders, _orders(search, found.prices), strict=True)
    keeps_its_ways = all(((old.ways == new.ways) | (old.ways == 0)).all() for old, new in orders)
    is_fixed = tally.is_silent[0] and found.prices.fits(tally.plans, tally.means[:, 0])
    return bool(keeps_its_ways and is_fixed)


def cover(search: PlanSearch) -> Cover | None:
    """None if the cost follows no formula, or the plans are too many. It may change the leader."""
    lattice = search.lattice
    widths = lattice.upper - lattice.lower + 1
    if widths.max() > MOST_LEVELS or math.prod(widths[lattice.is_choice]) > MOST_COMBINATIONS:
        return None
    search.reach(np.vstack([_sweeps(search, own) for own in slices(search)]), SWEEP_REPLICATIONS)
    for _ in range(MOST_ATTEMPTS):
        if (prices := search.belief.outputs[0].prices) is None:
            return None
        ways = np.array([order.ways for order in _orders(search, prices)])
        found, orders = _pieces(search, prices, ways), _orders(search, prices)
        if found is None:
            return None
        fits = prices.fits(search.tally.plans, search.tally.means[:, 0])
        if fits and (ways == [order.ways for order in orders]).all():
            return Cover(_witnesses(*found, orders), found[1], orders, prices, _rounding(search))
    return None


def _rounding(search: PlanSearch) -> float:
    return ROUNDING * float(np.abs(search.tally.means[:, 0]).max())


def slices(search: PlanSearch) -> Floats:
    """The leader, with each combination of the choices if those are few enough."""
    lattice = search.lattice
    lower, upper = np.where(lattice.is_choice, [lattice.lower, lattice.upper], search.leader)
    combinations = itertools.product(*map(np.arange, lower, upper + 1))
    return distinct(np.array([search.leader, *itertools.islice(combinations, MOST_COMBINATIONS)]))


def _sweeps(search: PlanSearch, middle: Floats) -> Floats:
    """Along each variable, from one bound to the other. They test the order and the prices."""
    lattice, lengths = search.lattice, np.r_[SWEEP_STEPS, -SWEEP_STEPS]
    steps = np.kron(np.eye(lattice.dim)[~lattice.is_choice], lengths[:, None])
    return lattice.allowed(distinct(lattice.rounded(np.vstack([middle, middle + steps]))))


def _orders(search: PlanSearch, prices: Prices) -> list[Order]:
    lattice, axes = search.lattice, np.eye(search.lattice.dim, dtype=bool)
    low, high = (
        prices(np.where(axes, end, search.leader)) for end in (lattice.lower, lattice.upper)
    )
    dearer = np.where(high >= low - ROUNDING * np.abs(low), 1.0, -1.0)
    return [order_of(lattice, search.tally, k + 1, dearer) for k in range(search.study.limits)]


def _pieces(search: PlanSearch, prices: Prices, ways: Floats) -> tuple[list[Piece], float] | None:
    """And the ceiling. The belief proposes corners, and a few runs show whether each will do."""
    lattice, splitter, settled = search.lattice, Splitter(ways, MOST_BOXES), list[Piece]()
    waiting, ceiling = [Box.of_choices(lattice, prices, own) for own in slices(search)], np.inf
    while waiting:
        ceiling = min(ceiling, float(prices(search.leader[None])[0]) - _rounding(search))
        if (pieces := splitter.pieces(search.belief, waiting, ceiling)) is None:
            return None
        if not pieces:
            break
        # The plan that is most like the leader tests the order just where the proof relies on it.
        corners = lattice.rows(piece.plan for piece in pieces)
        likeliest = [search.leader.clip(piece.box.lower, piece.box.upper) for piece in pieces]
        search.reach(lattice.allowed(distinct(np.vstack([corners, likeliest]))), REHEARSALS)
        waiting = []
        for piece, own in zip(pieces, merits(search.belief, corners), strict=True):
            if piece.limit is None or own[piece.limit] >= 1:
                settled.append(piece)
            else:
                waiting.append(piece.box)
    return settled, ceiling


def _witnesses(pieces: list[Piece], ceiling: float, orders: list[Order]) -> list[Rival]:
    """Each box goes to the most generous corner that can stand for it, and to no other."""
    corners = [(piece.plan, piece.limit) for piece in pieces if piece.limit is not None]
    corners.sort(key=lambda own: -own[0] @ orders[own[1]].ways)
    plans, ways = np.array([plan for plan, _ in corners]), [orders[k].ways for _, k in corners]
    alone, least = list[Rival](), dict[int, float]()
    for piece in pieces:
        if (box := piece.box.under(ceiling)) is None:
            continue
        if corners and (fits := box.is_led_by(plans, np.array(ways))).any():
            k = int(fits.argmax())
            least[k] = min(least.get(k, np.inf), box.least_cost)
        else:
            alone.append(Rival(piece.plan))
    return alone + [
        Rival(plans[k], corners[k][1] + 1, orders[corners[k][1]].allowance, cost)
        for k, cost in least.items()
    ]
