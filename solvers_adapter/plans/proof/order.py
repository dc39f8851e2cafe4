"""Which way each variable helps each limit, as far as plans with the same replications show it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from problems.arrays import Flags, Floats, Ints
from solvers_adapter.plans.lattice import Lattice
from solvers_adapter.plans.tally import Tally

RISK = 0.001
"""Of seeing harm in one pair where there is none. That only costs more witnesses."""
FEWEST_REPLICATIONS, MOST_PLANS = 6, 700
SLIGHT = 0.1
"""In deviations of a replication. A variable may do so much harm and keep its way, since under CRN
the least knock-on effect shows. Witnesses must then break the limit by that much more."""
GROSS = 1.0
"""The same. Among hopeless plans, less harm than this does not count at all."""


class Order(NamedTuple):
    """For one limit."""

    ways: Floats
    """For each variable: 1 if more never hurts, −1 if less never does, and 0 if neither holds."""
    allowance: float


class Pairs(NamedTuple):
    """Those in which one plan was surely worse on a limit than another."""

    steps: Floats
    """From the better to the worse."""
    harms: Floats
    """In deviations of the better's replications; and in the output's own units."""
    sizes: Floats
    matters: Flags
    """Whether the better one might meet the limit, or the harm is gross."""


def order_of(lattice: Lattice, tally: Tally, output: int, dearer: Floats) -> Order:
    """`dearer` is the way in which each variable costs more. It stands unless the runs object."""
    steps, harms, sizes, matters = _pairs(tally, output)
    is_alone = (np.count_nonzero(steps, axis=1) == 1) & (harms > SLIGHT)
    hurts, helps = (((way * dearer * steps > 0) & is_alone[:, None]).any(0) for way in (1, -1))
    ways = np.where(hurts & ~helps, -dearer, dearer) * ~lattice.unordered
    while True:
        is_against = matters & ((steps * ways > 0) | (steps == 0)).all(axis=1)
        if not (is_grave := is_against & (harms > SLIGHT)).any():
            return Order(ways, float(sizes[is_against].max(initial=0)))
        # The pair with the fewest differences shows best which variables are to blame.
        blamed = steps[is_grave] != 0
        ways = ways * ~blamed[blamed.sum(axis=1).argmin()]


def _pairs(tally: Tally, output: int) -> Pairs:
    places = _best_known(tally)
    counts, sums, squares = np.zeros((3, len(places), len(places)))
    means = tally.means[places, output]
    for plans, outputs in tally.groups(places):
        own, cells = outputs[:, :, output] - means[plans], np.ix_(plans, plans)
        products, totals = own.T @ own, own.sum(axis=0)
        counts[cells] += len(own)
        sums[cells] += totals - totals[:, None]
        squares[cells] += products.diagonal() + products.diagonal()[:, None] - 2 * products
    least = 1 if tally.is_silent[output] else FEWEST_REPLICATIONS
    better, worse = np.nonzero(counts >= least)
    counts, sums, squares = (own[better, worse] for own in (counts, sums, squares))
    rises, freedom = sums / counts + means[worse] - means[better], (counts - 1).clip(1)
    errors = np.sqrt((squares - sums**2 / counts).clip(0) / freedom / counts)
    deviations = np.sqrt(tally.variances[places, output])[better]
    rounding = 1e-9 * (np.abs(means[better]) + np.abs(means[worse]))
    quantiles = -special.stdtrit(np.arange(freedom.max(initial=0) + 1), RISK)[freedom.astype(int)]
    is_sure = rises > quantiles * errors + rounding
    better, worse = better[is_sure], worse[is_sure]
    rises, deviations = rises[is_sure], deviations[is_sure]
    steps = tally.plans[places[worse]] - tally.plans[places[better]]
    matters = (means[better] <= deviations) | (rises > GROSS * deviations)
    return Pairs(steps, rises / deviations.clip(1e-150), rises, matters)


def _best_known(tally: Tally) -> Ints:
    return np.argsort(-tally.counts, kind="stable")[:MOST_PLANS]
