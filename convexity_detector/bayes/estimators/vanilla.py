"""Algorithm 2: the share of posterior draws that are convex."""

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.base import Estimate, Estimator


class Vanilla(Estimator):
    def estimate(self, belief: Belief, tolerance: float) -> Estimate:
        _, gaps = self.draw(belief, self.draws)
        return Estimate.from_draws((gaps <= tolerance).astype(float))
