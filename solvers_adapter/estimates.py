"""A mean and its interval, from replications that had no part in choosing the point."""

from convexity_detector.verdict.witness import margins
from problems.arrays import Floats

RISK = 0.025
"""On each side of a 95% interval."""


def mean_interval(values: Floats) -> tuple[float, float]:
    """Student's interval, longer on the side of a long tail."""
    if len(values) == 1:  # Only a model without randomness is run once.
        return float(values[0]), float(values[0])
    mean, (below, above) = float(values.mean()), margins(values - values[0], RISK)
    return mean - below, mean + above
