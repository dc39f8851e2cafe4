"""A mean and its interval, from replications that had no part in choosing the point."""

import numpy as np

from convexity_detector.sampling.rare_events import OUTLIER
from convexity_detector.verdict.witness import margins
from problems.arrays import Floats

RISK = 0.025
"""On each side of a 95% interval."""


def mean_interval(values: Floats, risk: float = RISK) -> tuple[float, float]:
    """Student's interval, longer on the side of a long tail."""
    if len(values) == 1:  # Only a model without randomness is run once.
        return float(values[0]), float(values[0])
    mean, (below, above) = float(values.mean()), margins(values - values[0], risk)
    return mean - below, mean + above


def rare_costs(losses: Floats) -> Floats:
    """Each replication's excess over the usual, where that dwarfs the others'; else 0."""
    excess = losses - np.median(losses)
    usual = OUTLIER * np.quantile(np.abs(excess), 0.75) + 1e-9 * np.abs(losses).max()
    return np.where(excess > usual, excess, 0.0)
