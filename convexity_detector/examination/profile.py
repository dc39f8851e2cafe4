"""A few runs along a witness's chord, for its picture."""

import numpy as np

from convexity_detector.sampling.watch import Probe
from convexity_detector.verdict.evidence import Profile, chord_ends
from convexity_detector.verdict.witness import Witness
from problems.statistics import standard_error

PROFILE_POINTS = 9
PROFILE_REPLICATIONS = range(5, 21)


def measure_profile(probe: Probe, witness: Witness) -> Profile | None:
    """On new replications, if there are runs to spare for it."""
    positions = np.linspace(0, 1, PROFILE_POINTS)[1:-1]
    ends = chord_ends(witness)
    weights = ends[0] + positions[:, None] * (ends[1] - ends[0])
    points = (weights @ witness.points).clip(witness.points.min(axis=0), witness.points.max(axis=0))
    nearly_whole = probe.region.integer & (np.abs(points - points.round()) < 1e-9)
    points = np.where(nearly_whole, points.round(), points) + 0.0
    allowed = probe.region.contains(points)
    every = np.vstack([witness.points, points[allowed]])
    count = min(probe.remaining // 3 // len(every), PROFILE_REPLICATIONS[-1])
    if allowed.sum() < 2 or count not in PROFILE_REPLICATIONS:
        return None
    with probe.ledger.spending_on("profile"):
        sampled = probe.sample(every, probe.fresh("confirm", count))
    corners, values = np.split(sampled, [len(witness.points)], axis=1)
    gaps = values - corners @ weights[allowed].T
    errors = standard_error(gaps)
    return Profile(positions[allowed], gaps.mean(axis=0), errors, 1 if probe.is_exact else count)
