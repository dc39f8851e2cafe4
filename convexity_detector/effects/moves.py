"""How much an output changes between any two points of a line, and how well that is known."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from convexity_detector.effects.lines import LEAST_SPAN
from convexity_detector.effects.result import Curve
from convexity_detector.effects.unseen import Unseen
from problems.arrays import Floats, Ints
from problems.statistics import RISK, student_quantile

FINE_END = 0.1
"""Of a line's length: a first and last step that are short enough."""
ENOUGH_ALONE = 8
"""Replications. A line with fewer is taken to be at least as noisy as the variable's others."""
FREEDOM_FROM_NEIGHBOURS = 3
"""A variance is never less than that of the steps nearby, which steadies it about as much as so
many times the replications would."""


@dataclass(frozen=True, eq=False)
class Line:
    """One output's runs along one variable."""

    places: Floats
    """Ascending, in the user's values."""
    values: Floats
    """Replications by places."""
    replications: Ints
    base: Floats
    """One of its points."""

    @cached_property
    def scatter(self) -> Floats:
        """Each replication's part in the error of the means."""
        count = len(self.values)
        return (self.values - self.values.mean(axis=0)) / np.sqrt(count * max(count - 1, 1))


@dataclass(frozen=True, eq=False)
class Moves:
    places: Floats
    means: Floats
    errors: Floats
    """Of `changes`."""
    freedom: int

    @cached_property
    def changes(self) -> Floats:
        """From the row's place to the column's."""
        return self.means - self.means[:, None]

    def swing(self, errors: float = 0.0) -> float:
        """The largest change, with so many standard errors added to each."""
        return float((np.abs(self.changes) + errors * self.errors).max())

    def quantile(self, risk: float) -> float:
        return student_quantile(self.freedom + 1, risk)

    def curve(self) -> Curve:
        squares = self.errors**2
        about_the_average = np.maximum(squares.mean(axis=1) - squares.mean() / 2, 0)
        margins = self.quantile(RISK) * np.sqrt(about_the_average)
        return Curve(self.places, self.means - self.means.mean(), margins)


def moves_along(lines: list[Line], unseen: Unseen) -> tuple[list[Moves], Moves]:
    """Those of each line, and of their average."""
    long = _fit_to_average(lines)
    grid = min(long, key=lambda line: (-np.ptp(line.places), len(line.places))).places
    average = _average(long, grid)
    # That of one replication. A change within one step of the grid gets that step's.
    usual = _steadied(average.errors**2) * sum(len(line.values) for line in long)
    distinct = len(np.unique(np.hstack([line.replications for line in long])))
    each = []
    for line in lines:
        count, variances = len(line.values), _variances(line.scatter)
        freedom = FREEDOM_FROM_NEIGHBOURS * (count - 1)
        if count < ENOUGH_ALONE:
            nearest = _nearest(grid, line.places)
            variances = np.maximum(variances, usual[np.ix_(nearest, nearest)] / count)
            freedom = max(freedom, average.freedom)
        variances += unseen.variances(line.places, count)
        each.append(_moves(line.places, line.values.mean(axis=0), variances, freedom))
    errors = np.sqrt(average.errors**2 + unseen.variances(grid, distinct))
    return each, replace(average, errors=errors)


def _fit_to_average(lines: list[Line]) -> list[Line]:
    """Those about as long as any. A coarse one would blur a turn near an end, so it is left out."""
    longest = max(np.ptp(line.places) for line in lines)
    long = [line for line in lines if np.ptp(line.places) >= LEAST_SPAN * longest]
    steps = [np.diff(line.places)[[0, -1]].max() for line in long]
    widest = max(FINE_END * longest, min(steps) / LEAST_SPAN)
    return [line for line, step in zip(long, steps, strict=True) if step <= widest]


def _average(lines: list[Line], grid: Floats) -> Moves:
    """Lines may share replications, so the errors are summed within each of those first."""
    numbers, row = np.unique(np.hstack([line.replications for line in lines]), return_inverse=True)
    columns = [_nearest(line.places, grid) for line in lines]
    pairs = list(zip(lines, columns, strict=True))
    means = np.vstack([line.values[:, own] for line, own in pairs]).mean(axis=0)
    parts = np.vstack([line.scatter[:, own] * len(line.values) for line, own in pairs])
    scatter = np.zeros((len(numbers), len(grid)))
    np.add.at(scatter, row, parts / len(row))
    freedom = FREEDOM_FROM_NEIGHBOURS * min(len(row) - len(lines), len(numbers) - 1)
    return _moves(grid, means, _variances(scatter), freedom)


def _moves(places: Floats, means: Floats, variances: Floats, freedom: int) -> Moves:
    errors = np.sqrt(variances) * (1 - np.eye(len(places)))
    return Moves(places, means, errors, max(freedom, 1))


def _variances(scatter: Floats) -> Floats:
    """Of the paired differences, so that what the points share drops out."""
    scatter = scatter - scatter[:, :1]
    products = scatter.T @ scatter
    return _steadied(products.diagonal() + products.diagonal()[:, None] - 2 * products)


def _steadied(variances: Floats) -> Floats:
    """Only steps nearby count, since a queue is far noisier at one end than at the other."""
    steps = np.pad(np.maximum(variances.diagonal(1), 0), 2, mode="symmetric")
    nearby = np.convolve(steps, np.array([1, 2, 2, 1]) / 6, mode="valid")
    return np.maximum(variances, (nearby + nearby[:, None]) / 2)


def _nearest(places: Floats, wanted: Floats) -> Ints:
    return np.abs(places - wanted[:, None]).argmin(axis=1)
