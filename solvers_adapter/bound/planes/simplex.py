"""The random simplices of a draw, and the shape that they cover between them."""

import itertools

import numpy as np

from problems.arrays import Floats

MOST_CORNERS = 64


def simplex(dim: int, rng: np.random.Generator) -> Floats:
    """The corners of the one that holds the origin, in Kuhn's triangulation of a shifted grid."""
    shift = rng.random(dim)
    return _squeezed((np.arange(dim + 1)[:, None] > (-shift).argsort().argsort()) - shift)


def outline(dim: int, rng: np.random.Generator) -> Floats:
    """The corners of the shape, or in many variables some of them."""
    subsets = (
        np.array(list(itertools.product([0.0, 1.0], repeat=dim)))
        if 2**dim <= MOST_CORNERS
        else np.vstack([np.eye(dim), 1.0 * (rng.random((MOST_CORNERS, dim)) < 0.5)])
    )
    return _squeezed(np.vstack([subsets, -subsets]))


def extents(directions: Floats) -> Floats:
    """The most that each row, times a point of the shape, can be."""
    terms = _squeezed(directions)
    return np.maximum(terms.clip(0).sum(axis=1), -terms.clip(None, 0).sum(axis=1))


def _squeezed(rows: Floats) -> Floats:
    """Along the grid's diagonal, so that the shape reaches alike in all directions."""
    return rows - (1 - (rows.shape[1] + 1) ** -0.5) * rows.mean(axis=1, keepdims=True)
