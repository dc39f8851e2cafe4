"""True means of drawn plans, at each row of a grid whose variables count from 0."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.drawn.chance import log_uniform, one_of

Table = Callable[[Generator, Floats], Floats]
"""Its values are positive, and less is better."""


def falling(rng: Generator, staff: Floats) -> Floats:
    """A wait at each station, which is convex and falls with that station's staff."""
    count = staff.shape[1]
    heights, effort = rng.uniform(2, 10, count), rng.uniform(0.3, 0.9, count) * staff
    waits = np.exp(-effort) if rng.random() < 0.5 else (1 + effort) ** -2
    return waits @ heights + rng.uniform(0, 0.3)


def saturating(rng: Generator, staff: Floats) -> Floats:
    """More never hurts, but the first few hardly help, and only the worst station counts."""
    knees = rng.uniform(0.2, 0.6, staff.shape[1]) * staff.max(axis=0)
    return 0.2 + 10 / (1 + np.exp(rng.uniform(0.7, 2) * (staff - knees).min(axis=1)))


def crowding(rng: Generator, staff: Floats) -> Floats:
    """Past some head count, everyone is in everyone's way."""
    heads = staff.sum(axis=1, keepdims=True)
    room = rng.uniform(0.4, 0.8) * heads.max()
    return falling(rng, staff / (1 + (heads / room) ** one_of(rng, (4, 8))))


def balance(rng: Generator, staff: Floats) -> Floats:
    """Work piles up before the second station if the first outruns it."""
    ahead = staff[:, 0] - rng.uniform(0.6, 1.4) * staff[:, 1]
    return falling(rng, staff) + log_uniform(rng, 0.8, 4) * ahead.clip(0)


def pairs(rng: Generator, staff: Floats) -> Floats:
    """At one station the staff work in twos, and an odd one out is a hindrance."""
    at_work, k = staff.copy(), rng.integers(staff.shape[1])
    is_odd = (staff[:, k] + rng.integers(2)) % 2
    at_work[:, k] = (staff[:, k] - rng.uniform(1, 2.5) * is_odd).clip(0)
    return falling(rng, at_work)


def less_is_better(rng: Generator, staff: Floats) -> Floats:
    """The first variable is like a batch's size, which lengthens the wait."""
    return falling(rng, np.column_stack([staff[:, 0].max() - staff[:, 0], staff[:, 1:]]))


def arbitrary(rng: Generator, grid: Floats) -> Floats:
    """No plan says anything about another."""
    return 10 + log_uniform(rng, 1, 20) * rng.random(len(grid))


def near_ties(rng: Generator, grid: Floats) -> Floats:
    """Up to three plans, anywhere, are within a hair of the best."""
    values = arbitrary(rng, grid)
    rivals = rng.permutation(np.argsort(values)[1:])[: rng.integers(1, 4)]
    hair = log_uniform(rng, 0.001, 0.05) * np.ptp(values)
    values[rivals] = values.min() + hair * rng.random(len(rivals))
    return values


def decoy(rng: Generator, grid: Floats) -> Floats:
    """A bowl, but the best plan is a lone pit away from its bottom."""
    values = ((grid - grid[rng.integers(len(grid))]) ** 2).sum(axis=1)
    values = 10 + log_uniform(rng, 2, 20) * values / values.max()
    values[rng.choice(np.flatnonzero(values >= np.median(values)))] = 10 - log_uniform(rng, 0.1, 2)
    return values
