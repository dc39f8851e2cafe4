"""The cost of one variable: a convex one, and ways to bend it.

Each bend takes an axis and gives another. Means take a number or an array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from problems.arrays import Floats
from problems.shapes.drawn.chance import log_uniform
from problems.shapes.drawn.noise import normal_quantile
from problems.shapes.drawn.outputs import SIDE, Uniforms
from problems.shapes.known_means import expected_excess

Curve = Callable[[Any], Any]
GRID, HAIR = 4001, 1e-9
TYPICAL_RISE = 100.0
"""About what an axis costs at half the region's width from its centre."""


@dataclass(frozen=True)
class Axis:
    mean: Curve
    sample: Callable[[float, Uniforms], float]
    centre: float
    """Where the cost was least before it was bent."""
    jumps: tuple[float, ...] = ()

    def plus(self, bend: Curve, *jumps: float) -> "Axis":
        return replace(
            self,
            mean=lambda t: self.mean(t) + bend(t),
            sample=lambda t, u: self.sample(t, u) + float(bend(t)),
            jumps=self.jumps + jumps,
        )

    def away(self, distance: float) -> float:
        """The place this far from the centre, on the side that has more room."""
        return self.centre + math.copysign(distance, SIDE / 2 - self.centre)

    def rise(self, place: float) -> float:
        return float(self.mean(place) - self.mean(self.centre))

    def places(self, low: float = 0.0, high: float = SIDE) -> Floats:
        """A fine grid, with both sides of every jump."""
        sides = np.add.outer(self.jumps, [-HAIR, HAIR]).ravel()
        return np.union1d(np.linspace(low, high, GRID), sides[(low <= sides) & (sides <= high)])

    def lowest(self, low: float, high: float) -> float:
        for _ in range(2):
            places = self.places(low, high)
            k = int(self.mean(places).argmin())
            low, high = places[max(k - 1, 0)], places[min(k + 1, len(places) - 1)]
        return float(places[k])

    @property
    def largest_gap(self) -> float:
        """Above the convex envelope, whose slopes are the rising fit to the mean's own."""
        places = self.places()
        values, steps = self.mean(places), np.diff(places)
        slopes = isotonic_regression(np.diff(values) / steps, weights=steps).x
        return float((values[1:] - values[0] - np.cumsum(slopes * steps)).max())

    @property
    def has_one_valley(self) -> bool:
        values = self.mean(self.places())
        changes, bottom, noise = np.diff(values), values.argmin(), 1e-12 * np.abs(values).max()
        return bool((changes[:bottom] <= noise).all() and (changes[bottom:] >= -noise).all())


Bend = Callable[[Generator, Axis], Axis]


def parabola(rng: Generator, strength: float = 1.0) -> Axis:
    """Its centre shifts at random."""
    centre, weight = rng.uniform(2, 8), strength * log_uniform(rng, 1.5, 10)
    shift = log_uniform(rng, 0.03, 1)
    return Axis(
        lambda t: weight * ((t - centre) ** 2 + shift**2),
        lambda t, u: weight * (t - centre - shift * normal_quantile(u())) ** 2,
        centre,
    )


def order(rng: Generator, strength: float = 1.0) -> Axis:
    """A newsvendor's, against a normal demand."""
    centre, deviation, share = rng.uniform(2, 8), log_uniform(rng, 0.3, 1.5), rng.uniform(0.3, 0.8)
    demand, weight = centre - deviation * normal_quantile(share), strength * rng.uniform(20, 60)

    def sample(t: float, u: Uniforms) -> float:
        short = demand + deviation * normal_quantile(u()) - t
        return weight * (max(short, 0) - (1 - share) * short)

    return Axis(
        lambda t: weight * (expected_excess(demand - t, deviation) - (1 - share) * (demand - t)),
        sample,
        centre,
    )


def far_fee(rng: Generator, axis: Axis) -> Axis:
    return _beyond(axis, rng.uniform(2.5, 4.5), TYPICAL_RISE * log_uniform(rng, 0.003, 0.5))


def near_fee(rng: Generator, axis: Axis) -> Axis:
    return _beyond(axis, log_uniform(rng, 0.05, 1), TYPICAL_RISE * log_uniform(rng, 0.003, 0.5))


def discount(rng: Generator, axis: Axis) -> Axis:
    """It begins just beside the centre, and most often holds the optimum."""
    distance = log_uniform(rng, 0.2, 1.5)
    return _beyond(axis, distance, -axis.rise(axis.away(distance)) * log_uniform(rng, 0.7, 10))


def second_well(rng: Generator, axis: Axis) -> Axis:
    """A copy of the first, a little deeper or shallower."""
    other = axis.away(rng.uniform(2.5, 4.8))
    lift = axis.rise((axis.centre + other) / 2) * rng.uniform(-0.5, 0.5)
    return axis.plus(
        lambda t: np.minimum(axis.mean(t - other + axis.centre) + lift - axis.mean(t), 0)
    )


def ripples(rng: Generator, axis: Axis) -> Axis:
    height, pace = TYPICAL_RISE * log_uniform(rng, 0.005, 0.04), rng.uniform(5, 15)
    phase = rng.uniform(0, math.tau)
    return axis.plus(lambda t: height * (1 + np.cos(pace * t + phase)))


def fees_and_rebates(rng: Generator, axis: Axis) -> Axis:
    """The first is near the centre."""
    places = np.append(axis.centre + rng.uniform(-1, 1), rng.uniform(0.5, SIDE - 0.5, 3))
    sizes = TYPICAL_RISE * log_uniform(rng, 0.005, 0.04) * rng.choice([-1, 1], 4)
    return axis.plus(lambda t: np.greater_equal.outer(t, places) @ sizes, *places.tolist())


def far_dip(rng: Generator, axis: Axis) -> Axis:
    """It holds the optimum, so it is shallow only on an axis that matters little."""
    place, width = axis.away(rng.uniform(2.5, 4.7)), log_uniform(rng, 0.1, 0.8)
    depth = axis.rise(place) * rng.uniform(1.3, 4)
    return axis.plus(lambda t: -depth * np.exp(-(((t - place) / width) ** 2)))


def small_steps(rng: Generator, axis: Axis) -> Axis:
    """Each begun truckload is paid in full."""
    load, price = log_uniform(rng, 0.2, 1.5), TYPICAL_RISE * log_uniform(rng, 0.005, 0.04)
    jumps = np.arange(0, SIDE, load).tolist()
    return axis.plus(lambda t: price * (np.ceil(t / load) - t / load), *jumps)


def _beyond(axis: Axis, distance: float, change: float) -> Axis:
    place = axis.away(distance)
    return axis.plus(lambda t: change * ((t - place) * (place - axis.centre) >= 0), place)
