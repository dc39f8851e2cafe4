"""Bumps and steps in the values along one line of evenly spaced points."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.statistics import standard_error

SPACINGS = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32)
"""Half-widths of a bump, in points. They grow by about √2, so one fits any bump well."""
STEP_WINDOWS = ((6, 2), (14, 3), (64, 4))
"""Points on each side of a step, and the degree of the polynomial that is fitted through them."""
NORMAL_MEDIAN = 0.6745
"""Of the size of a standard normal variable."""


class Lead(NamedTuple):
    """Three points of a line that deserve a closer look."""

    score: float
    """In standard errors."""
    size: float
    points: Floats


def roughness(values: Floats) -> float:
    """The deviation of noise that differs from one point to the next. Third differences remove the
    shape, and their median ignores a few jumps and kinks."""
    if values.shape[-1] < 9:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 3))) / NORMAL_MEDIAN / np.sqrt(20))


def leads(line: Floats, values: Floats, threshold: float) -> list[Lead]:
    """The likeliest bump and the likeliest step. `values` has a row for each replication."""
    mean, floor = values.mean(axis=0), threshold * 1e-3 + 1e-300
    noise = roughness(mean)

    def errors(weights: Floats, deviations: Floats | float) -> Floats:
        own = standard_error(values @ weights.T) if len(values) > 2 else 0
        return np.maximum(np.linalg.norm(weights, axis=1) * deviations, own) + floor

    weights, triples = _bumps(len(line))
    sizes = weights @ mean
    scores = (sizes - threshold) / errors(weights, noise)
    k = int(scores.argmax())
    found = [Lead(scores[k], sizes[k], line[triples[k]])]
    if len(line) >= 17:
        weights, projections, freedoms, cells = _steps(len(line))
        residuals = projections @ mean
        sizes = weights @ mean
        scores = (np.abs(sizes) - threshold) / errors(
            weights, np.sqrt((residuals**2).sum(axis=1) / freedoms)
        )
        k = int(scores.argmax())
        # Its place is unsure, so the chord is the best for the step smeared over the likely ones.
        rivals = slice(k - cells[k], k - cells[k] + len(line) - 1)
        agreeing = np.clip(scores[rivals], 0, 30) * (sizes[rivals] * sizes[k] > 0)
        chances = np.exp((agreeing**2 - agreeing.max() ** 2) / 4) * (
            np.abs(cells[rivals] - cells[k]) <= 3
        )
        smeared = np.r_[0, chances.cumsum() / chances.sum()] - (np.arange(len(line)) > cells[k])
        profile = mean - residuals[k] + sizes[k] * smeared
        near = np.arange(max(0, cells[k] - 5), min(len(line), cells[k] + 7))
        size, triple = _largest_gap(profile[near])
        if size > threshold:
            found.append(Lead(scores[k], size, line[near[triple]]))
    return found


def _largest_gap(values: Floats) -> tuple[float, Ints]:
    first, middle, last = triples = all_triples(len(values))
    share = (middle - first) / (last - first)
    gaps = values[middle] - (1 - share) * values[first] - share * values[last]
    return float(gaps.max()), triples[:, gaps.argmax()]


@functools.cache
def all_triples(size: int) -> Ints:
    return np.array(list(itertools.combinations(range(size), 3))).T


@functools.cache
def _bumps(size: int) -> tuple[Floats, Ints]:
    """The gap of each even triple, averaged over its neighbours, which keeps convexity."""
    rows, triples = [], []
    for spacing in SPACINGS:
        for middle in range(spacing, size - spacing):
            triple = np.array([middle - spacing, middle, middle + spacing])
            reach = (spacing + 1) // 3
            shifts = range(-min(reach, triple[0]), min(reach, size - 1 - triple[2]) + 1)
            rows.append(np.zeros(size))
            for shift in shifts:
                rows[-1][triple + shift] += np.array([-0.5, 1, -0.5]) / len(shifts)
            triples.append(triple)
    return np.array(rows), np.array(triples)


@functools.cache
def _steps(size: int) -> tuple[Floats, Floats, Ints, Ints]:
    """For a step after each point, in each window: the weights that give its height, and the
    matrix that gives the fit's residuals, with their degrees of freedom.

    A curve's sag hides a small step from every chord but the very shortest; a fit does not.
    """
    heights, projections, freedoms, cells = [], [], [], []
    for reach, degree in STEP_WINDOWS:
        for cell in range(size - 1):
            used = np.arange(max(0, cell + 1 - reach), min(size, cell + 1 + reach))
            terms = np.column_stack([used > cell, np.vander((used - cell) / reach, degree + 1)])
            solved = np.linalg.pinv(terms)
            heights.append(np.zeros(size))
            projections.append(np.zeros((size, size)))
            heights[-1][used] = solved[0]
            projections[-1][np.ix_(used, used)] = np.eye(len(used)) - terms @ solved
            freedoms.append(len(used) - terms.shape[1])
            cells.append(cell)
    return np.array(heights), np.array(projections), np.array(freedoms), np.array(cells)
