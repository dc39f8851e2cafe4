"""Convex models, and those with one valley whose gaps are at most 3% of their range."""

import numpy as np

from problems.arrays import Floats
from problems.shapes import known_means
from problems.shapes.known_means import offset, rotation
from problems.shapes.known_shapes.model import KnownShape, squares

IS_CONVEX, IS_NEARLY = ("convex",), ("nearly_convex",)
RETURNS = np.array([3.0, 4.0, 5.0])
NEWSVENDOR = known_means.newsvendor(2)
CENTRE_3, CENTRE_4, CENTRE_8 = (offset(dim, 21, 0.25) for dim in (3, 4, 8))
TURN_3 = rotation(3, 22)


def _fee(x: Floats) -> Floats:
    return 14.0 * (x[..., 0] > 180)


def _ripples(z: Floats) -> Floats:
    """They bend the bowl the wrong way, but are too weak to reverse its slope."""
    return squares(z) + 0.052 * (1 - np.cos(11 * z[..., 0]))


def _turned_saddle(x: Floats) -> Floats:
    """It is concave along the diagonal, but tilted so that only one end is low."""
    along, across = x[..., 0] + x[..., 1], x[..., 0] - x[..., 1]
    return across**2 - 0.025 * along**2 + 0.5 * along + (x[..., 2] - 0.2) ** 2


def _truckloads(x: Floats) -> Floats:
    return squares(x, [8, 12]) + 12 * (np.abs(x[..., 0] - 8) // 4)


def _fee_in_eight(x: Floats) -> Floats:
    return squares(x, CENTRE_8) + 0.14 * (x[..., 5] > 0.6)


CONVEX = (
    KnownShape(
        "exponential 1", IS_CONVEX, lambda x: (np.exp(x) - x).sum(axis=-1), (-2, 2), [0], "none"
    ),
    KnownShape.of(known_means.cone(2), "convex"),
    KnownShape(
        "shared budget 3",
        IS_CONVEX,
        lambda x: -np.log1p(x) @ RETURNS,
        (0, 8),
        RETURNS * 13 / 12 - 1,
        "added",
        maximize=True,
        most_in_all=10,
    ),
    KnownShape.of(known_means.lot_sizes(3), "convex"),
    KnownShape.of(known_means.newsvendor(4), "convex"),
    KnownShape.of(known_means.valley(6, steepest=3), "convex"),
    KnownShape.of(known_means.congestion(10), "convex"),
)
NEARLY = (
    KnownShape("small ripples 1", IS_NEARLY, lambda x: _ripples(x - 0.3), (-1, 1), [0.3], "none"),
    KnownShape(
        "small fee 2",
        IS_NEARLY,
        lambda x: NEWSVENDOR.mean(x) + _fee(x),
        NEWSVENDOR.box,
        NEWSVENDOR.best,
        "random demand",
        lambda x, rng: NEWSVENDOR.run(x, rng) + float(_fee(x)),
    ),
    KnownShape("truckloads 2", IS_NEARLY, _truckloads, (0, 20), [8, 12], "added", integer=True),
    KnownShape(
        "turned ripples 3",
        IS_NEARLY,
        lambda x: _ripples((x - CENTRE_3) @ TURN_3),
        (-1, 1),
        CENTRE_3,
        "shared",
    ),
    KnownShape("mild saddle 3", IS_NEARLY, _turned_saddle, (-1, 1), [-1, -1, 0.2], "added"),
    KnownShape(
        "slight saturation 4",
        IS_NEARLY,
        lambda x: np.tanh(squares(x, CENTRE_4) / 5.5),
        (-1, 1),
        CENTRE_4,
        "independent",
        maximize=True,
    ),
    KnownShape(
        "small fee 8",
        IS_NEARLY,
        lambda x: _fee_in_eight(x) + 0.08,
        (-1, 1),
        CENTRE_8,
        "shifted centre",
        lambda x, rng: float(
            _fee_in_eight(x) - squares(x, CENTRE_8) + squares(x, rng.normal(CENTRE_8, 0.1))
        ),
        most_in_all=2,
    ),
)
