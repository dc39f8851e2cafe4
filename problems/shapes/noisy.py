"""Functions of known shape, with several kinds of noise, for calibrating the verdict.

A seed turns and shifts each function, so no search can learn where the bad direction is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from problems.arrays import Floats
from problems.oracles.oracle import fingerprint
from problems.shapes.formulas import FORMULAS, LATTICES, Kind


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
RIDGE_HALF_WIDTH = 0.2


@dataclass(frozen=True)
class Shape:
    formula: str
    dim: int
    noise: str
    level: float = 0.05
    """The noise's standard deviation, as a share of the spread over 100 random points."""
    stretch: float = 1.0
    """The variables' units run from 1 / stretch to stretch, and the output's is stretch."""

    planted: str | None = None
    """A "step", or a "ridge" a fifth of the region wide, added to a convex formula."""
    gap: float = 0.0
    """The planted gap, as a share of the spread."""
    oblique: bool = False
    """Whether it lies across the variables, or depends on one alone."""

    @property
    def kind(self) -> Kind:
        return "not convex" if self.planted else FORMULAS[self.formula][0]

    @property
    def name(self) -> str:
        planted = f" with {'an oblique' if self.oblique else 'a'} {self.planted}" * bool(
            self.planted
        )
        return self.formula + planted + ", badly scaled" * (self.stretch != 1)

    def build(self, seed: int) -> "NoisyShape":
        return NoisyShape(self, seed)


class NoisyShape:
    """f(x, rng) for one shape and seed, on `bounds`; `mean` is its expectation."""

    def __init__(self, shape: Shape, seed: int) -> None:
        rng = np.random.default_rng([seed, 99])
        self.shape, self._units = shape, np.geomspace(1 / shape.stretch, shape.stretch, shape.dim)
        self._units *= LATTICES.get(shape.formula, 1)
        self.bounds = [(-unit, unit) for unit in self._units]
        self.integer = shape.formula in LATTICES
        self._centre = rng.uniform(-0.25, 0.25, shape.dim)
        self._turn = np.linalg.qr(rng.standard_normal((shape.dim, shape.dim)))[0]
        self.spread = float(np.ptp(self._base(rng.uniform(-1, 1, (100, shape.dim)))))
        way = (
            rng.standard_normal(shape.dim)
            if shape.oblique
            else rng.permutation(np.eye(shape.dim))[0]
        )
        self._way, self._place = (
            rng.choice([-1, 1]) * way / np.linalg.norm(way),
            rng.uniform(-0.6, 0.6),
        )
        self._height = self._height_for(shape.gap * self.spread)
        self._means: dict[bytes, float] = {}

    def mean(self, x: Floats) -> Floats:
        return self._with_planted(x / self._units, self._height)

    def __call__(self, x: Floats, rng: np.random.Generator) -> float:
        if (key := x.tobytes()) not in self._means:
            self._means[key] = float(self.mean(x))
        noise = NOISES[self.shape.noise](x / self._units, rng)
        return self._means[key] + self.shape.level * self.spread * noise

    def _base(self, x: Floats) -> Floats:
        z = x - self._centre
        return self.shape.stretch * FORMULAS[self.shape.formula][1](x, z, z @ self._turn)

    def _with_planted(self, x: Floats, height: float) -> Floats:
        if not height:
            return self._base(x)
        along = (x @ self._way - self._place) / RIDGE_HALF_WIDTH
        ridge = np.cos(np.pi / 2 * np.clip(along, -1, 1)) ** 2
        return self._base(x) + height * (along > 0 if self.shape.planted == "step" else ridge)

    def _height_for(self, gap: float) -> float:
        """A ridge must first make up for the sag of the formula beneath it."""
        if self.shape.planted != "ridge":
            return gap
        x = np.outer(self._place + RIDGE_HALF_WIDTH * np.linspace(-1, 1, 21), self._way)

        def excess(height: float) -> float:
            values = self._with_planted(x, height)
            return float((values[10] - (values[:10] + values[:10:-1]) / 2).max() - gap)

        return brentq(excess, 0, 10 * (gap + self.spread))
