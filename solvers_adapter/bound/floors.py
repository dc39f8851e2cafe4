"""The most that any point could gain, given floors that each bend at one node: branch and bound."""

import heapq
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.regions.domain import Domain
from solvers_adapter.bound.planes_program import PlanesProgram

MOST_SPLITS = 300
"""Enough for every cell of a grid. Stopping sooner only makes the bound higher."""
CLOSE_ENOUGH = 1e-3
"""Of the bound. Once some point is allowed nearly that gain, more splits would not lower it."""
FACE_DOUBT = 1e-9
"""Of a face's terms. It is moved outwards by so much, so that rounding cuts off no point on it."""
WHOLE = 1e-6
"""A whole-number variable this near to a whole number is not split there."""


@dataclass(frozen=True, eq=False)
class Floors:
    """For each row,  f(answer) − f(x) ≤ above + Σ_k (forward_k × how far x_k is past the node, or
    backward_k × how far before it)."""

    nodes: Floats
    above: Floats
    forward: Floats
    backward: Floats

    def terms(self, x: Floats) -> Floats:
        """Floors by variables."""
        return np.where(x > self.nodes, self.forward, -self.backward) * (x - self.nodes)

    def gain(self, x: Floats) -> float:
        return float((self.above + self.terms(x).sum(axis=1)).min())


class _Cell(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    best: Floats
    excess: Floats
    """For each variable, the most by which straightening a floor raised it at `best`."""


def highest_gain(domain: Domain, floors: Floors) -> float:
    """The largest, over the region, of the least that any floor allows; never less than that."""
    cell, order = _cell(domain, floors, domain.lower, domain.upper), itertools.count()
    waiting = list[tuple[float, int, _Cell]]()
    for _ in range(MOST_SPLITS):
        if cell.bound <= 0 or not (parts := _halves(domain, floors, cell)):
            break
        for part in parts:
            own = _cell(domain, floors, *part)
            own = own._replace(bound=min(own.bound, cell.bound))
            heapq.heappush(waiting, (-own.bound, next(order), own))
        cell = heapq.heappop(waiting)[2]
    return max(0.0, cell.bound)


def _cell(domain: Domain, floors: Floors, lower: Floats, upper: Floats) -> _Cell:
    """Each floor is replaced by a plane that allows at least as much gain within these ends."""
    width, low, high = upper - lower, floors.terms(lower), floors.terms(upper)
    rises, bends = high - low, floors.nodes.clip(lower, upper)
    chord_at_bend = low + rises * (bends - lower) / np.where(width > 0, width, 1)
    low = low + np.maximum(floors.terms(bends) - chord_at_bend, 0)
    heights = floors.above + low.sum(axis=1)
    # The plane that allows least gives the scale, since the others may be far steeper.
    tightest = (heights + np.maximum(rises, 0).sum(axis=1)).argmin()
    size = np.abs(rises[tightest]).max() or np.abs(rises).max()
    program = PlanesProgram(np.array([0 * width, np.sign(width)]), 1, float(size))
    program.add_planes(heights[tightest] - heights, -rises)
    normals, limits = domain.declared
    if len(limits):
        room = limits + FACE_DOUBT * (np.abs(normals) @ domain.scale) - normals @ lower
        program.add_faces(normals * width, room)
    step, lowest = program.lowest(np.ones(1))
    best = (lower + step * width).clip(lower, upper)
    is_inside = (lower < bends) & (bends < upper)
    excess = ((low + rises * step - floors.terms(best)) * is_inside).max(axis=0)
    return _Cell(float(heights[tightest] - lowest), lower, upper, best, excess)


def _halves(domain: Domain, floors: Floors, cell: _Cell) -> list[tuple[Floats, Floats]]:
    """At a node, or else between two whole numbers. None if the cell's bound is as good as met."""
    fractions = np.abs(cell.best - cell.best.round()) * domain.integer
    if cell.excess.max() > 0 and floors.gain(cell.best) < (1 - CLOSE_ENOUGH) * cell.bound:
        k = int(cell.excess.argmax())
        lines = np.unique(floors.nodes[:, k])
        lines = lines[(cell.lower[k] < lines) & (lines < cell.upper[k])]
        ends = (lines[len(lines) // 2],) * 2
    elif fractions.max() > WHOLE:
        k = int(fractions.argmax())
        ends = np.floor(cell.best[k]), np.ceil(cell.best[k])
    else:
        return []
    upper, lower = cell.upper.copy(), cell.lower.copy()
    upper[k], lower[k] = ends
    return [(cell.lower, upper), (lower, cell.upper)]
