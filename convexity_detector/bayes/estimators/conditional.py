"""Algorithm 3: draw a direction, and integrate exactly over the step along it (§7.3)."""

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.base import Estimate, Estimator
from problems.arrays import Floats

NUMERICAL_ERROR = 1e-6


class Conditional(Estimator):
    def estimate(self, belief: Belief, tolerance: float) -> Estimate:
        if belief.rank == 1:  # There is only one direction, so nothing is left to chance.
            return Estimate(
                float(self.along(np.ones((1, 1)), belief, tolerance)[0]), NUMERICAL_ERROR
            )
        directions = self.rng.standard_normal((self.draws, belief.rank))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # Integrating along a line smooths the draws, but less so the more dimensions are left.
        least_range = float(np.clip(belief.rank / 50, 0.1, 1))
        return Estimate.from_draws(self.along(directions, belief, tolerance), None, least_range)

    def along(self, directions: Floats, belief: Belief, tolerance: float) -> Floats:
        """F(t_max) − F(t_min) for each unit direction."""
        limit = belief.longest_step()
        ends = self.cone.intervals(belief.mean, directions @ belief.factor.T, tolerance, limit)
        below = np.where(np.abs(ends) == limit, ends > 0, belief.step_cdf(ends))
        return np.nan_to_num(below[:, 1] - below[:, 0])
