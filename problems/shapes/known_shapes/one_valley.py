"""Models that are far from convex, but on which every path downhill ends at the one minimum."""

import numpy as np

from problems.arrays import Floats
from problems.shapes import multimodal
from problems.shapes.known_means import offset
from problems.shapes.known_shapes.model import KnownShape, squares

ONE, EITHER = ("one_valley",), ("one_valley", "nearly_convex")
ROSENBROCK = multimodal.rosenbrock(2)
CENTRE_2, CENTRE_3, CENTRE_5, CENTRE_10 = (offset(dim, 23, 0.3) for dim in (2, 3, 5, 10))
PRICES = np.array([1.0, 2.0, 3.0, 1.5])


def _lost_customers(x: Floats) -> Floats:
    """The share who leave saturates where the service is slow."""
    return 100 / (1 + (x[..., 0] / 4) ** 6) + 2 * (x[..., 0] - 7) ** 2 * (x[..., 0] > 7)


def _horseshoe(x: Floats) -> Floats:
    """The floor is a parabola, so the straight line between its arms crosses a ridge."""
    return np.sqrt(0.01 + 4 * (x[..., 1] - 1.6 * x[..., 0] ** 2 + 0.8) ** 2) + 0.4 * np.abs(
        x[..., 0] - 0.7
    )


def _banana(x: Floats) -> Floats:
    """Every other variable follows the square of the first."""
    bend = 1.5 * x[..., :1] ** 2 - 0.7
    return ((x[..., 1:] - bend) ** 2).mean(axis=-1) + 0.3 * (x[..., 0] - 0.6) ** 2


def _gaussian(x: Floats, centre: Floats, width: float) -> Floats:
    return -np.exp(-squares(x, centre) / (2 * width**2))


def _shifted_gaussian(x: Floats, rng: np.random.Generator) -> float:
    """A Gaussian of width 0.4 about a centre with deviation 0.3 has a mean of width 0.5."""
    return float(_gaussian(x, rng.normal(CENTRE_2, 0.3), 0.4) * (0.5 / 0.4) ** 2)


MODELS = (
    KnownShape("lost customers 1", ONE, _lost_customers, (0, 10), [7.457102], "independent"),
    KnownShape(
        "root of norm 2", ONE, lambda x: squares(x, CENTRE_2) ** 0.25, (-1, 1), CENTRE_2, "none"
    ),
    KnownShape(
        "bell 2",
        ONE,
        lambda x: _gaussian(x, CENTRE_2, 0.5),
        (-2, 2),
        CENTRE_2,
        "shifted centre",
        _shifted_gaussian,
        maximize=True,
    ),
    KnownShape("Rosenbrock 2", EITHER, ROSENBROCK.mean, (-2, 2), [1, 1], "CRN", ROSENBROCK.run),
    KnownShape("horseshoe 2", ONE, _horseshoe, (-1, 1), [0.7, -0.016], "added"),
    KnownShape(
        "logarithm on a lattice 2",
        ONE,
        lambda x: np.log1p(squares(x, [6, 13])),
        (0, 20),
        [6, 13],
        "shared",
        integer=True,
    ),
    KnownShape(
        "logarithm 3",
        ONE,
        lambda x: np.log1p(squares(x, 10 * CENTRE_3)),
        (-10, 10),
        10 * CENTRE_3,
        "independent",
    ),
    KnownShape(
        "large step 3",
        ONE,
        lambda x: squares(x, CENTRE_3) + 2 * (x[..., 1] > 0.5),
        (-1, 1),
        CENTRE_3,
        "shared",
    ),
    KnownShape(
        "economies of scale 4",
        ONE,
        lambda x: np.sqrt(x) @ PRICES,
        (0, 100),
        [0] * 4,
        "random prices",
        lambda x, rng: float(np.sqrt(x) @ (PRICES * rng.lognormal(-0.02, 0.2, 4))),
    ),
    KnownShape("banana 4", ONE, _banana, (-1, 1), [0.6, *[-0.16] * 3], "shared"),
    KnownShape(
        "inverted bell 5",
        ONE,
        lambda x: _gaussian(x, CENTRE_5, 0.7),
        (-1, 1),
        CENTRE_5,
        "added",
        most_in_all=1.5,
    ),
    KnownShape("banana 7", ONE, _banana, (-1, 1), [0.6, *[-0.16] * 6], "none"),
    KnownShape(
        "root of norm 10",
        ONE,
        lambda x: squares(x, CENTRE_10) ** 0.25,
        (-1, 1),
        CENTRE_10,
        "shared",
    ),
)
