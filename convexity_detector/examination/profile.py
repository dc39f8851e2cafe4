"""A few runs along a witness's chord, for its picture."""

import numpy as np

from convexity_detector.verdict.evidence import Profile, chord_ends
from convexity_detector.verdict.witness import Witness
from problems.statistics import standard_error
from problems.study import Study

PROFILE_POINTS = 9
"""Along the chord, its ends included: enough to draw one bend."""
PROFILE_REPLICATIONS = range(5, 21)
"""Fewer give no error bars worth drawing, and a picture deserves no more."""


def measure_profile(study: Study, witness: Witness) -> Profile | None:
    """On new replications, if there are runs to spare for it."""
    positions = np.linspace(0, 1, PROFILE_POINTS)[1:-1]
    ends = chord_ends(witness)
    weights = ends[0] + positions[:, None] * (ends[1] - ends[0])
    points = (weights @ witness.points).clip(witness.points.min(axis=0), witness.points.max(axis=0))
    nearly_whole = study.region.integer & (np.abs(points - points.round()) < 1e-9)
    points = np.where(nearly_whole, points.round(), points) + 0.0
    allowed = study.region.contains(points)
    every = np.vstack([witness.points, points[allowed]])
    count = min(study.remaining // 3 // len(every), PROFILE_REPLICATIONS[-1])
    if allowed.sum() < 2 or count not in PROFILE_REPLICATIONS:
        return None
    with study.spending_on("profile"):
        sampled = study.sample(every, study.fresh(count, "confirm"))
    corners, values = np.split(sampled, [len(witness.points)], axis=1)
    gaps = values - corners @ weights[allowed].T
    errors = standard_error(gaps)
    return Profile(positions[allowed], gaps.mean(axis=0), errors, study.replications_in(count))
