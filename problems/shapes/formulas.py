"""The means of the test functions."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from problems.arrays import Floats

Kind = Literal["strictly convex", "convex", "not convex"]
Formula = Callable[[Floats, Floats, Floats], Floats]
"""Of the point x in [−1, 1]^d; z, which is x less a random centre; and w, z turned at random."""


def _norm(z: Floats) -> Floats:
    return np.sqrt((z**2).sum(axis=-1))


def _rosenbrock(_: Floats, z: Floats, w: Floats) -> Floats:
    x = 2 * z
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def _two_wells(_: Floats, z: Floats, w: Floats) -> Floats:
    width = 0.06 * z.shape[-1]
    return -np.exp(-(_norm(z - 0.4) ** 2) / width) - 0.7 * np.exp(-(_norm(z + 0.4) ** 2) / width)


def _bowl_less(x: Floats, z: Floats, place: float) -> Floats:
    """A set-up cost that is saved at one point only."""
    return _norm(z) ** 2 - 0.1 * x.shape[-1] * (x == place).all(axis=-1)


def _convex_on_lines_only(x: Floats, z: Floats, w: Floats) -> Floats:
    """The middle is the mean of three points that are lower than it, and lies on no such line."""
    table = np.array([[0.0, 2, 6], [2, 1, 0], [6, 0, 2]])
    first, second = (np.rint(x[..., k] + 1).astype(int) for k in (0, 1))
    return table[first, second] + _norm(z[..., 2:]) ** 2


FORMULAS: dict[str, tuple[Kind, Formula]] = {
    "bowl": ("strictly convex", lambda x, z, w: _norm(z) ** 2),
    "quartic": ("strictly convex", lambda x, z, w: (w**4).sum(axis=-1)),
    "exponential": ("strictly convex", lambda x, z, w: np.exp(1.5 * z).sum(axis=-1)),
    "ill-conditioned bowl": (
        "strictly convex",
        lambda x, z, w: w**2 @ np.logspace(0, -4, z.shape[-1]),
    ),
    "kinked bowl": ("strictly convex", lambda x, z, w: np.abs(w).sum(axis=-1) + _norm(z) ** 2),
    "log-sum-exp": ("convex", lambda x, z, w: np.log(np.exp(3 * w).sum(axis=-1))),
    "cone": ("convex", lambda x, z, w: _norm(z)),
    "max of planes": ("convex", lambda x, z, w: np.abs(w).max(axis=-1)),
    "plane": ("convex", lambda x, z, w: w[..., 0]),
    "flat-bottomed": ("convex", lambda x, z, w: np.maximum(_norm(z) - 0.7, 0) ** 2),
    "dome": ("not convex", lambda x, z, w: -(_norm(z) ** 2)),
    "saddle": ("not convex", lambda x, z, w: _norm(w) ** 2 - 1.5 * w[..., 0] ** 2),
    "shallow saddle": ("not convex", lambda x, z, w: _norm(w) ** 2 - 1.15 * w[..., 0] ** 2),
    "pit in a bowl": (
        "not convex",
        lambda x, z, w: _norm(z) ** 2 / z.shape[-1] - np.exp(-25 * _norm(z) ** 2 / z.shape[-1]) / 2,
    ),
    "root of norm": ("not convex", lambda x, z, w: np.sqrt(_norm(z))),
    "double well": (
        "not convex",
        lambda x, z, w: 4 * (z[..., 0] ** 2 - 0.5) ** 2 + _norm(z[..., 1:]) ** 2,
    ),
    "two wells": ("not convex", _two_wells),
    "plateau": ("not convex", lambda x, z, w: np.minimum(_norm(z) ** 2, 0.3 * z.shape[-1])),
    "ripples": (
        "not convex",
        lambda x, z, w: _norm(z) ** 2 + 0.06 * z.shape[-1] * np.cos(12 * w[..., 0]),
    ),
    "Rosenbrock": ("not convex", _rosenbrock),
    "blow-up": ("strictly convex", lambda x, z, w: _norm(z) ** 2 + 1 / (1.001 + x[..., 0])),
    "tilted bowl": ("strictly convex", lambda x, z, w: _norm(z) ** 2 + 1000 * z[..., -1]),
    "well beside a blow-up": (
        "not convex",
        lambda x, z, w: ((8 * z[..., 0]) ** 2 - 1) ** 2 + _norm(8 * z[..., 1:]) ** 2,
    ),
    "well beside a tilt": (
        "not convex",
        lambda x, z, w: (
            4 * (z[..., 0] ** 2 - 0.5) ** 2 + _norm(z[..., 1:]) ** 2 + 1000 * z[..., -1]
        ),
    ),
    "drop at the lower corner": ("not convex", lambda x, z, w: _bowl_less(x, z, -1.0)),
    "drop at the upper corner": ("not convex", lambda x, z, w: _bowl_less(x, z, 1.0)),
    "drop at zero": ("not convex", lambda x, z, w: _bowl_less(x, z, 0.0)),
    "lattice bowl": ("strictly convex", lambda x, z, w: _norm(w) ** 2 + w[..., 0] ** 2),
    "lattice hull": ("not convex", _convex_on_lines_only),
}
LATTICES = {"lattice bowl": 5, "lattice hull": 1}
"""These have integer variables, from minus this to this."""
