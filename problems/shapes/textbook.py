"""Models whose noise is part of their shape, each with its true mean in closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from problems.arrays import Floats
from problems.shapes.formulas import Kind


@dataclass(frozen=True, eq=False)
class Textbook:
    name: str
    kind: Kind
    noise: str
    bounds: list[tuple[float, float]]
    run: Callable[[Floats, np.random.Generator], float]
    mean: Callable[[Floats], Floats]
    integer: bool = False

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def build(self, seed: int) -> Self:
        return self

    def __call__(self, x: Floats, rng: np.random.Generator) -> float:
        return self.run(x, rng)


def cvar() -> Textbook:
    """Rockafellar and Uryasev's objective for three assets, convex in every replication."""
    returns, risks, tail = np.array([0.02, 0.05, 0.08]), np.array([0.05, 0.15, 0.25]), 0.05

    def run(x: Floats, rng: np.random.Generator) -> float:
        loss = -x[:3] @ (returns + risks * rng.standard_normal(3))
        return x[3] + max(loss - x[3], 0) / tail

    def mean(x: Floats) -> Floats:
        deviation = np.linalg.norm(x[..., :3] * risks, axis=-1) + 1e-12
        z = -(x[..., :3] @ returns + x[..., 3]) / deviation
        return x[..., 3] + deviation * (z * ndtr(z) + np.exp(-(z**2) / 2) / math.tau**0.5) / tail

    return Textbook("CVaR", "convex", "its own", [(0, 1)] * 3 + [(0, 0.6)], run, mean)


def probability() -> Textbook:
    return Textbook(
        "exp(-x) as a probability",
        "strictly convex",
        "0 or 1",
        [(0, 4)],
        lambda x, rng: float(rng.random() < math.exp(-x[0])),
        lambda x: np.exp(-x[..., 0]),
    )


def rare_loss(rarity: int, protection: float = 20) -> Textbook:
    """Concave without the loss. Its mean is convex if `protection` is at least 6.75."""

    def run(x: Floats, rng: np.random.Generator) -> float:
        cost = 2 * math.sqrt(x[0]) * rng.normal(1, 0.1)
        return cost + protection * rarity / x[0] * (rng.random() < 1 / rarity)

    def mean(x: Floats) -> Floats:
        return 2 * np.sqrt(x[..., 0]) + protection / x[..., 0]

    return Textbook("rare loss", "strictly convex", f"1 in {rarity:,}", [(1, 9)], run, mean)


def rare_peak(rarity: int) -> Textbook:
    """A bowl without the loss; with it, the bowl's lowest point is a peak."""

    def run(x: Floats, rng: np.random.Generator) -> float:
        square = (x[0] - 5) ** 2
        cost = square * rng.normal(1, 0.1)
        return cost + 30 * rarity * math.exp(-square / 2) * (rng.random() < 1 / rarity)

    def mean(x: Floats) -> Floats:
        return (x[..., 0] - 5) ** 2 + 30 * np.exp(-((x[..., 0] - 5) ** 2) / 2)

    return Textbook("rare peak", "not convex", f"1 in {rarity:,}", [(1, 9)], run, mean)
