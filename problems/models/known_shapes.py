"""Functions of known shape, with several kinds of noise, for calibrating the verdict.

A seed turns and shifts each function, so no search can learn where the bad direction is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from problems.arrays import Floats
from problems.oracles.oracle import fingerprint

Kind = Literal["strictly convex", "convex", "not convex"]
Formula = Callable[[Floats, Floats], Floats]
"""Of z, the point less a random centre, and w, that vector turned at random; rows are points."""


def _norm(z: Floats) -> Floats:
    return np.sqrt((z**2).sum(axis=-1))


def _rosenbrock(z: Floats, _: Floats) -> Floats:
    x = 2 * z
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def _two_wells(z: Floats, _: Floats) -> Floats:
    width = 0.06 * z.shape[-1]
    return -np.exp(-(_norm(z - 0.4) ** 2) / width) - 0.7 * np.exp(-(_norm(z + 0.4) ** 2) / width)


FORMULAS: dict[str, tuple[Kind, Formula]] = {
    "bowl": ("strictly convex", lambda z, w: _norm(z) ** 2),
    "quartic": ("strictly convex", lambda z, w: (w**4).sum(axis=-1)),
    "exponential": ("strictly convex", lambda z, w: np.exp(1.5 * z).sum(axis=-1)),
    "ill-conditioned bowl": (
        "strictly convex",
        lambda z, w: w**2 @ np.logspace(0, -4, z.shape[-1]),
    ),
    "kinked bowl": ("strictly convex", lambda z, w: np.abs(w).sum(axis=-1) + _norm(z) ** 2),
    "log-sum-exp": ("convex", lambda z, w: np.log(np.exp(3 * w).sum(axis=-1))),
    "cone": ("convex", lambda z, w: _norm(z)),
    "max of planes": ("convex", lambda z, w: np.abs(w).max(axis=-1)),
    "plane": ("convex", lambda z, w: w[..., 0]),
    "flat-bottomed": ("convex", lambda z, w: np.maximum(_norm(z) - 0.7, 0) ** 2),
    "dome": ("not convex", lambda z, w: -(_norm(z) ** 2)),
    "saddle": ("not convex", lambda z, w: _norm(w) ** 2 - 1.5 * w[..., 0] ** 2),
    "shallow saddle": ("not convex", lambda z, w: _norm(w) ** 2 - 1.15 * w[..., 0] ** 2),
    "pit in a bowl": (
        "not convex",
        lambda z, w: _norm(z) ** 2 / z.shape[-1] - np.exp(-25 * _norm(z) ** 2 / z.shape[-1]) / 2,
    ),
    "root of norm": ("not convex", lambda z, w: np.sqrt(_norm(z))),
    "double well": (
        "not convex",
        lambda z, w: 4 * (z[..., 0] ** 2 - 0.5) ** 2 + _norm(z[..., 1:]) ** 2,
    ),
    "two wells": ("not convex", _two_wells),
    "plateau": ("not convex", lambda z, w: np.minimum(_norm(z) ** 2, 0.3 * z.shape[-1])),
    "ripples": (
        "not convex",
        lambda z, w: _norm(z) ** 2 + 0.06 * z.shape[-1] * np.cos(12 * w[..., 0]),
    ),
    "Rosenbrock": ("not convex", _rosenbrock),
}


def _own_uniform(x: Floats, rng: np.random.Generator) -> float:
    """Independent from point to point, though every point is handed the same generator."""
    return (fingerprint(np.append(x, rng.random())) + 0.5) / 2**40


def _shared_wave(x: Floats, rng: np.random.Generator) -> float:
    """Common to all points, but not just a constant that would cancel from every gap."""
    level, *direction = rng.standard_normal(len(x) + 1)
    return level + math.cos(3 * (x @ direction) / len(x) ** 0.5 + 2 * math.pi * rng.random())


NOISES: dict[str, Callable[[Floats, np.random.Generator], float]] = {
    "none": lambda x, rng: 0.0,
    "CRN": _shared_wave,
    "independent": lambda x, rng: ndtri(_own_uniform(x, rng)),
    "skewed": lambda x, rng: (math.exp(0.5) - math.exp(ndtri(_own_uniform(x, rng)))) / 2.16,
    "rare events": lambda x, rng: (0.02 - (_own_uniform(x, rng) < 0.02)) / 0.14,
}
"""Each has mean 0 and a standard deviation near 1."""


@dataclass(frozen=True)
class Shape:
    formula: str
    dim: int
    noise: str
    level: float = 0.05
    """The noise's standard deviation, as a share of the spread over 100 random points."""
    stretch: float = 1.0
    """The variables' units run from 1 / stretch to stretch, and the output's is stretch."""

    @property
    def kind(self) -> Kind:
        return FORMULAS[self.formula][0]

    @property
    def name(self) -> str:
        return self.formula + (", badly scaled" if self.stretch != 1 else "")


class NoisyShape:
    """f(x, rng) for one shape and seed, on `bounds`; `mean` is its expectation."""

    def __init__(self, shape: Shape, seed: int) -> None:
        rng = np.random.default_rng([seed, 99])
        self.shape, self._units = shape, np.geomspace(1 / shape.stretch, shape.stretch, shape.dim)
        self.bounds = [(-unit, unit) for unit in self._units]
        self._centre = rng.uniform(-0.25, 0.25, shape.dim)
        self._turn = np.linalg.qr(rng.standard_normal((shape.dim, shape.dim)))[0]
        spread = np.ptp(self.mean(rng.uniform(-1, 1, (100, shape.dim)) * self._units))
        self._deviation = shape.level * float(spread)
        self._means: dict[bytes, float] = {}

    def mean(self, x: Floats) -> Floats:
        z = x / self._units - self._centre
        return self.shape.stretch * FORMULAS[self.shape.formula][1](z, z @ self._turn)

    def __call__(self, x: Floats, rng: np.random.Generator) -> float:
        if (key := x.tobytes()) not in self._means:
            self._means[key] = float(self.mean(x))
        return self._means[key] + self._deviation * NOISES[self.shape.noise](x / self._units, rng)
