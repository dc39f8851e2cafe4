"""Chooses how flexible a smooth fit should be, by its error on held-out data."""

from dataclasses import dataclass, replace

import numpy as np

from problems.arrays import Floats
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.soft_planes import PlaneFitter, tangents, with_hinges
from solvers_adapter.regression.smooth.splines import Basis, Size, SplineSolver, turned_directions

STRAIGHT_PIECES, TURNED_PIECES = (1, 2, 4, 8, 16, 32, 64), (1, 4, 16)
MOST_PIECES = 260
MOST_PLANES, POINTS_PER_PARAMETER = 24, 4
MOST_STEPS = 200
HINGES_PER_PLANE = 0.75
FIRST_SHARE = 0.5
"""Of the splines' fit, which the planes take over at the start."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A form of function, and its fit to the training data."""

    size: Size
    function: Smooth
    error: float
    """On the held-out data."""


def choose_splines(x: Floats, training: Loss, held_out: Loss, *, can_grow: bool = True) -> Choice:
    """One family at a time grows until twice running that has not helped."""
    turned, dim = turned_directions(x, training), x.shape[1]

    def grown(best: Choice, sizes: list[Size]) -> Choice:
        misses = 0
        for size in sizes:
            if misses < 2 and dim * size.straight + len(turned) * size.turned <= MOST_PIECES:
                choice = tried(size)
                best, misses = (choice, 0) if choice.error < best.error else (best, misses + 1)
        return best

    def tried(size: Size) -> Choice:
        function = SplineSolver(Basis.of(x, turned, size), training).function()
        return Choice(size, function, error_of(function, x, held_out))

    if not can_grow:
        return tried(Size(1, 0))
    best = grown(tried(Size(1, 0)), [Size(pieces, 0) for pieces in STRAIGHT_PIECES[1:]])
    if len(turned):
        best = grown(best, [Size(best.size.straight, pieces) for pieces in TURNED_PIECES])
    if best.size.turned and best.size.straight > 1:  # They may have stood in for the turned ones.
        best = grown(best, [Size(1, best.size.turned)])
    return best


def with_planes(
    x: Floats, training: Loss, held_out: Loss, splines: Choice, steps: int = MOST_STEPS
) -> Choice:
    """`splines` itself, unless soft planes beside them predict better."""
    count, spread = plane_count(x), spread_of(splines.function, x)
    if count < 2 or not spread:
        return splines
    size = Size(splines.size.straight, min(splines.size.turned, 1))
    solver = SplineSolver(Basis.of(x, turned_directions(x, training), size), training)
    start = tangents(splines.function, x, count, FIRST_SHARE, spread)
    start = with_hinges(start, x, int(HINGES_PER_PLANE * count), spread)
    soft = PlaneFitter(x, training, spread, solver).fit(start, steps, held_out)
    function = solver.function(soft)
    choice = Choice(size, function, error_of(function, x, held_out))
    return choice if choice.error < splines.error else splines


def refitted(x: Floats, loss: Loss, choice: Choice, steps: int) -> Smooth:
    """The chosen form, fitted to all the data."""
    solver = SplineSolver(Basis.of(x, turned_directions(x, loss), choice.size), loss)
    soft = choice.function.soft
    if len(soft.heights) > 1:
        fitter = PlaneFitter(x, loss, spread_of(choice.function, x), solver)
        soft = fitter.fit(soft, steps)
    return solver.function(soft)


def rescored(choice: Choice, x: Floats, held_out: Loss) -> Choice:
    return replace(choice, error=error_of(choice.function, x, held_out))


def error_of(function: Smooth, x: Floats, loss: Loss) -> float:
    return loss(function(x), None if loss.gradients is None else function.subgradient(x))


def plane_count(x: Floats) -> int:
    count, dim = x.shape
    return min(MOST_PLANES, 2 * dim + 6, count // (POINTS_PER_PARAMETER * (dim + 1)))


def spread_of(function: Smooth, x: Floats) -> float:
    return float(np.std(function(x)))
