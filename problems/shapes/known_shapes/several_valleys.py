"""Models with more than one local minimum."""

from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.shapes import multimodal
from problems.shapes.known_means import Known, Mean, rotation
from problems.shapes.known_shapes.model import KnownShape, squares

SEVERAL = ("several_valleys",)
LOW_WELL = float(np.roots([16, 0, -5.76, 0.3]).real.min())
"""Where `_double_well` is least."""
TURN_5 = rotation(5, 24)
HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
HARTMANN_3 = (
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
HARTMANN_6 = (
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)


def _double_well(x: Floats) -> Floats:
    """Two wells in the first variable, and a bowl in any others."""
    return 4 * (x[..., 0] ** 2 - 0.36) ** 2 + 0.3 * x[..., 0] + 0.5 * squares(x[..., 1:])


def _two_gaussians(x: Floats) -> Floats:
    """The deeper is the narrower."""
    return -np.exp(-squares(x, [0.55, 0.5]) / 0.1) - 0.7 * np.exp(-squares(x, [-0.4, -0.3]) / 0.4)


def _himmelblau(x: Floats) -> Floats:
    a, b = x[..., 0], x[..., 1]
    return (a**2 + b - 11) ** 2 + (a + b**2 - 7) ** 2


def _rastrigin(x: Floats) -> Floats:
    return (x**2 + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=-1)


def _camel(x: Floats) -> Floats:
    """On its usual region, of -2 to 2 by -1 to 1."""
    a, b = 2 * x[..., 0], x[..., 1]
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def _hartmann(rates: list, places: list) -> Mean:
    steep, centres = np.array(rates), np.array(places) / 1e4
    return lambda x: -np.exp(-((x[..., None, :] - centres) ** 2 * steep).sum(-1)) @ HARTMANN_DEPTHS


def _saddle(x: Floats) -> Floats:
    return -x[..., 0] * x[..., 1] + 0.15 * (x[..., 0] + x[..., 1])


def _two_depots(x: Floats) -> Floats:
    return np.minimum(squares(x, [3, 4, 3]), squares(x, [9, 9, 8]) + 6)


def _of(known: Known, other_basins: float) -> KnownShape:
    facts = known.mean, known.box, known.best, known.noise, known.run
    return KnownShape(known.name, SEVERAL, *facts, other_basins=other_basins)


def _made(
    name: str,
    cost: Mean,
    box: tuple[float, float],
    best: list,
    noise: str,
    other: float,
    **more: Any,
) -> KnownShape:
    return KnownShape(name, SEVERAL, cost, box, best, noise, other_basins=other, **more)


MODELS = (
    _made("double well 1", _double_well, (-1, 1), [LOW_WELL], "independent", 0.47),
    _made("two Gaussians 2", _two_gaussians, (-1, 1), [0.546393, 0.496963], "shared", 0.27),
    _made("Himmelblau 2", _himmelblau, (-5, 5), [3, 2], "added", 0.72),
    _made("Rastrigin 2", _rastrigin, (-2.3, 2.3), [0, 0], "independent", 0.94),
    _made("six-hump camel 2", _camel, (-1, 1), [0.04492, -0.71266], "none", 0.67),
    _made("two low corners 2", _saddle, (-1, 1), [-1, -1], "shared", 0.36),
    _of(multimodal.discount(2, 70), 0.5),
    _of(multimodal.set_up_costs(3), 0.0),
    _made("two depots 3", _two_depots, (0, 12), [3, 4, 3], "added", 0.47, integer=True),
    _made(
        "Hartmann 3",
        _hartmann(*HARTMANN_3),
        (0, 1),
        [0.114614, 0.555649, 0.852547],
        "independent",
        0.52,
        maximize=True,
    ),
    _of(multimodal.tilted_wells(4), 0.93),
    _made(
        "turned double well 5",
        lambda x: _double_well(x @ TURN_5.T / 1.5),
        (-1, 1),
        list(1.5 * LOW_WELL * TURN_5[0]),
        "added",
        0.45,
        most_in_all=2.5,
    ),
    _made(
        "Hartmann 6",
        _hartmann(*HARTMANN_6),
        (0, 1),
        [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573],
        "none",
        0.32,
    ),
    _made(
        "double well in one of 10",
        lambda x: _double_well(np.roll(x, -6, axis=-1)),
        (-1, 1),
        [*[0] * 6, LOW_WELL, *[0] * 3],
        "shared",
        0.47,
    ),
)
