"""Heuristic 12: moving agents between groups and shifts, with their total unchanged."""

import numpy as np

from problems.arrays import Floats
from problems.models.call_center.centre import Centre

FEWEST_CHOICES, MOST_CHOICES = 6, 30


def pseudo_gradients(centre: Centre, changes: Floats, price: float) -> tuple[Floats, Floats]:
    """The forward and backward differences of cost − price × service level."""
    gained, lost = changes
    return (centre.costs - price * gained).ravel(), (price * lost - centre.costs).ravel()


def moved_agents(
    centre: Centre, x: Floats, changes: Floats, size: int, price: float, rng: np.random.Generator
) -> Floats | None:
    """Up to `size` pairs that promise a gain.

    The thesis stops when none does. But neither pseudo-gradient sees one agent stand in for
    another, so they seldom promise one near the optimum; the best pairs are then tried anyway.
    """
    forward, backward = pseudo_gradients(centre, changes, price)
    choices = int(np.clip(len(x) // 10, FEWEST_CHOICES, MOST_CHOICES))
    trial, added, removed = x.copy(), np.zeros(len(x), bool), np.zeros(len(x), bool)
    for made in range(size):
        # An estimate holds for one agent, so each entry changes once.
        untouched = ~added & ~removed
        ups = _best(forward, untouched & (trial < centre.most_agents), choices)
        downs = _best(backward, untouched & (trial > 0), choices)
        effects = np.where(ups[:, None] == downs, np.inf, forward[ups, None] + backward[downs])
        pairs = np.argwhere(effects < 0)
        if not made and (not len(pairs) or size == 1):
            pairs = np.argwhere(np.isfinite(effects))
        if not len(pairs):
            break
        up, down = rng.choice(pairs)
        added[ups[up]] = removed[downs[down]] = True
        trial = x + added - removed
    return trial if added.any() else None


def _best(effects: Floats, allowed: np.ndarray, count: int) -> np.ndarray:
    candidates = np.flatnonzero(allowed)
    return candidates[np.argsort(effects[candidates], kind="stable")[:count]]
