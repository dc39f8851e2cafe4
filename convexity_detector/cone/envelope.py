"""The lower convex envelope of values on points, anywhere: one small linear program a query."""

import numpy as np

from convexity_detector.cone import kernels
from convexity_detector.cone.compiled import trivial_tableaux
from convexity_detector.cone.geometry import whiten
from convexity_detector.cone.reference import ReferenceCone
from problems.arrays import Flags, Floats

QUERIES_PER_BLOCK = 200


def lower_envelope(points: Floats, values: Floats, queries: Floats) -> Floats:
    """min Σ λ_j values_j over λ ≥ 0, Σ λ_j = 1, Σ λ_j x_j = x; +∞ outside the hull."""
    coordinates, rounding = whiten(points)
    places, in_span = _locate(points, coordinates, queries, max(1e-9, 16 * rounding))
    level, trend = values.mean(), coordinates.T @ (values - values.mean()) / len(points)
    curved = values - level - coordinates @ trend
    scale = float(np.abs(curved).max()) or 1.0
    # The last column is left empty, and stands for each query in turn.
    columns = np.pad(np.vstack([np.ones(len(points)), coordinates.T]), [(0, 0), (0, 1)])
    cost, heights = np.r_[curved / scale, 0.0], np.full(len(queries), np.inf)
    inside = np.flatnonzero(in_span)
    for block in np.array_split(inside, 1 + len(inside) // QUERIES_PER_BLOCK):
        targets = np.column_stack([np.ones(len(block)), places[block]])
        lp = trivial_tableaux(columns, targets, np.full(len(block), len(points)), rounding, 0)
        found, safe = np.empty(len(block)), np.zeros(len(block), dtype=bool)
        kernels.find_envelope(lp, targets, cost, found, safe)
        for k in np.flatnonzero(~safe):
            reference = ReferenceCone(np.vstack([points, queries[block[k]]]))
            found[k] = -reference.gap(cost, len(points))
        heights[block] = found * scale + level + places[block] @ trend
    return heights


def _locate(
    points: Floats, coordinates: Floats, queries: Floats, zero: float
) -> tuple[Floats, Flags]:
    """The queries in the points' coordinates, and whether each is in their span and their box."""
    width, size = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    unit = np.where(width > 1e-14 * size, width, np.maximum(size, 1e-300))
    middle = (points - points[0]).mean(axis=0)
    known, asked = (points - points[0] - middle) / unit, (queries - points[0] - middle) / unit
    axes = coordinates.T @ known / len(points)
    places = asked @ np.linalg.pinv(axes)
    in_box = ((asked >= known.min(axis=0) - zero) & (asked <= known.max(axis=0) + zero)).all(axis=1)
    return places, in_box & (np.abs(places @ axes - asked).max(axis=1) <= zero)
