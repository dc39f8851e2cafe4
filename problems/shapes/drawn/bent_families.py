"""The kinds of model that are not convex: for the local bound, and for a bound with a tolerance.

Their variables act apart, or two together, so the best point of a box is found on lines.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from problems.shapes.drawn import bent_axes as bends
from problems.shapes.drawn import noise
from problems.shapes.drawn.bent_axes import Axis, Bend
from problems.shapes.drawn.bent_model import BentModel, Lowest
from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.costs import LEVEL
from problems.shapes.drawn.families import DIMENSIONS, MAXIMISED_SHARE, ODD_UNITS_SHARE, UNITS
from problems.shapes.drawn.limits import Limit
from problems.shapes.drawn.outputs import SIDE, Formula, Output, Point, Uniforms

SHARED_SHARE, LIMITED_SHARE, ALSO_BENT_SHARE = 0.7, 0.2, 0.3
ABOVE_THE_GAP, BELOW_THE_GAP = (1.05, 4), (0.03, 0.3)
"""Tolerances, as multiples of the largest gap."""
WEAK = 0.003, 0.03
"""The strength of an axis that matters little."""
SMALL_BENDS = bends.ripples, bends.fees_and_rebates, bends.small_steps


class Landscape(NamedTuple):
    formula: Formula
    lowest: Lowest
    has_one_valley: bool
    gaps: list[float]
    """The largest along each axis, where the variables act apart. None is above their sum."""


def bent(rng: Generator, dim: int, *, by: tuple[Bend, ...], is_weak: bool = False) -> Landscape:
    """One variable is bent, and now and then another."""
    kind, chosen, axes = one_of(rng, (bends.parabola, bends.order)), rng.integers(dim), []
    for k in range(dim):
        if k == chosen or rng.random() < ALSO_BENT_SHARE:
            strength = log_uniform(rng, *WEAK) if is_weak else 1.0
            axes.append(one_of(rng, by)(rng, kind(rng, strength)))
        else:
            axes.append(kind(rng))
    return _sum_of(axes)


def saturated(rng: Generator, dim: int) -> Landscape:
    """A rising function of a bowl, which leaves the best point of any box where it was."""
    bowl = _sum_of([bends.parabola(rng) for _ in range(dim)])
    top, squash = (
        bends.TYPICAL_RISE * log_uniform(rng, 0.2, 1),
        one_of(rng, (math.tanh, math.log1p)),
    )
    least = bowl.formula.mean(bowl.lowest([0.0] * dim, [SIDE] * dim))

    def mean(x: Point) -> float:
        return LEVEL + top * squash((bowl.formula.mean(x) - least) / top)

    def sample(x: Point, u: Uniforms) -> float:
        height = bowl.formula.mean(x)
        return mean(x) + (bowl.formula.sample(x, u) - height) * top / (top + height - least)

    return bowl._replace(formula=Formula(mean, sample), gaps=[])


def curved_valley(rng: Generator, dim: int) -> Landscape:
    """The second variable should follow a parabola in the first."""
    first, *others = (bends.parabola(rng) for _ in range(dim - 1))
    rest, wall = _sum_of([first, *others]), log_uniform(rng, 5, 50)
    vertex, bottom, bend = rng.uniform(4, 6), rng.uniform(1, 3), rng.uniform(0.08, 0.19)

    def floor(t: Any) -> Any:
        return bottom + bend * (t - vertex) ** 2

    def off_the_floor(x: Point) -> float:
        return wall * (x[1] - floor(x[0])) ** 2

    def lowest(low: Point, high: Point) -> Point:
        along = first.plus(lambda t: wall * (np.clip(floor(t), low[1], high[1]) - floor(t)) ** 2)
        t, (_, *tail) = along.lowest(low[0], high[0]), rest.lowest(_apart(low), _apart(high))
        return [t, float(np.clip(floor(t), low[1], high[1])), *tail]

    formula = Formula(
        lambda x: rest.formula.mean(_apart(x)) + off_the_floor(x),
        lambda x, u: rest.formula.sample(_apart(x), u) + off_the_floor(x),
    )
    # The floor stays inside the region, so every descent reaches it and follows it down.
    return Landscape(formula, lowest, True, [])


def _apart(x: Point) -> Point:
    return [x[0], *x[2:]]


def _sum_of(axes: list[Axis]) -> Landscape:
    def mean(x: Point) -> float:
        return LEVEL + float(sum(axis.mean(t) for axis, t in zip(axes, x, strict=True)))

    def sample(x: Point, u: Uniforms) -> float:
        return LEVEL + sum(axis.sample(t, u) for axis, t in zip(axes, x, strict=True))

    return Landscape(
        Formula(mean, sample),
        lambda low, high: list(map(Axis.lowest, axes, low, high)),
        all(axis.has_one_valley for axis in axes),
        [axis.largest_gap for axis in axes],
    )


@dataclass(frozen=True)
class BentFamily:
    name: str
    landscape: Callable[[Generator, int], Landscape]
    tolerances: tuple[float, float] | None = None
    least_dim: int = 1

    def draw(self, rng: Generator) -> BentModel:
        dim = max(self.least_dim, one_of(rng, DIMENSIONS))
        land, floor, limited = self.landscape(rng, dim), [0.0] * dim, []
        has_odd_units = rng.random() < ODD_UNITS_SHARE
        unit, *units = (log_uniform(rng, *UNITS) if has_odd_units else 1.0 for _ in range(dim + 1))
        cheapest = land.lowest(floor, [SIDE] * dim)
        if rng.random() < LIMITED_SHARE:
            k = int(rng.integers(dim))
            floor[k] = float(np.clip(cheapest[k] + rng.uniform(-2, 1.5), 0.5, SIDE - 1))
            limit = _at_least(rng, k, floor[k])
            limited.append((Output("risk1", limit.formula), limit))
        ceiling = 0.0 if rng.random() < MAXIMISED_SHARE else None
        name = "cost" if ceiling is None else "gain"
        return BentModel(
            objective=Output(name, _with_more_noise(rng, land.formula), unit, ceiling),
            cheapest=cheapest,
            limited=limited,
            nearness=None,
            units=np.array(units),
            side=SIDE,
            integer=False,
            shares_noise=rng.random() < SHARED_SHARE,
            lowest=land.lowest,
            floor=floor,
            has_one_valley=land.has_one_valley,
            tolerance=self.tolerances and unit * self._tolerance(rng, land, self.tolerances),
        )

    @staticmethod
    def _tolerance(rng: Generator, land: Landscape, multiples: tuple[float, float]) -> float:
        """The largest gap above a chord lies between the axes' largest and their sum."""
        gap = sum(land.gaps) if multiples[0] > 1 else max(land.gaps)
        return gap * log_uniform(rng, *multiples)


def _with_more_noise(rng: Generator, formula: Formula) -> Formula:
    deviation = LEVEL * log_uniform(rng, 0.005, 0.2)
    return replace(
        formula, sample=lambda x, u: formula.sample(x, u) + deviation * noise.normal_quantile(u())
    )


def _at_least(rng: Generator, variable: int, least: float) -> Limit:
    """Its mean is 1 where the variable is `least`, and falls as it rises."""
    formula = noise.normal(rng, lambda x: math.exp((least - x[variable]) / 3), 1.0)
    return Limit(formula, 1.0, math.exp(SIDE / 3), lambda x: x[variable], least, 1)


def _by(*choices: Bend, is_weak: bool = False) -> Callable[[Generator, int], Landscape]:
    return partial(bent, by=choices, is_weak=is_weak)


BENT_FAMILIES = (
    BentFamily("local, far fee", _by(bends.far_fee)),
    BentFamily("tolerance, ripples", _by(bends.ripples), ABOVE_THE_GAP),
    BentFamily("local, near fee", _by(bends.near_fee)),
    BentFamily("tolerance, fees and rebates", _by(bends.fees_and_rebates), ABOVE_THE_GAP),
    BentFamily("local, saturation", saturated),
    BentFamily("tolerance, far dip", _by(bends.far_dip, is_weak=True), ABOVE_THE_GAP),
    BentFamily("local, two wells", _by(bends.second_well)),
    BentFamily("tolerance, small steps", _by(bends.small_steps), ABOVE_THE_GAP),
    BentFamily("local, curved valley", curved_valley, least_dim=2),
    BentFamily("tolerance, too small for small bends", _by(*SMALL_BENDS), BELOW_THE_GAP),
    BentFamily("local, discount", _by(bends.discount)),
    BentFamily(
        "tolerance, too small for a trap",
        _by(bends.second_well, bends.discount, bends.far_dip),
        BELOW_THE_GAP,
    ),
)
