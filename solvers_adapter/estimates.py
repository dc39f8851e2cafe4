"""The replications of a sample that bore a rare cost."""

import numpy as np

from convexity_detector.sampling.rare_events import OUTLIER
from problems.arrays import Floats


def rare_costs(losses: Floats) -> Floats:
    """Each replication's excess over the usual, where that dwarfs the others'; else 0."""
    excess = losses - np.median(losses)
    usual = OUTLIER * np.quantile(np.abs(excess), 0.75) + 1e-9 * np.abs(losses).max()
    return np.where(excess > usual, excess, 0.0)
