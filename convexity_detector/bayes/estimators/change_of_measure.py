"""§7.1: weight an earlier iteration's draws by the likelihood ratio, and solve no programs."""

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.base import Estimate, Estimator
from convexity_detector.bayes.estimators.reuse import FRESH_ITERATIONS, LikelihoodRatio
from problems.arrays import Floats

LEAST_EFFECTIVE_SHARE = 0.2


class ChangeOfMeasure(Estimator):
    """Unbiased, but heavy-tailed: the estimate can exceed 1, and warns when it is unsafe."""

    fresh_iterations = FRESH_ITERATIONS
    refresh_every = 5
    _iteration = 0
    _kept: tuple[Belief, Floats, Floats] | None = None

    def estimate(self, belief: Belief, tolerance: float) -> Estimate:
        self._iteration += 1
        since = self._iteration - self.fresh_iterations
        if self._kept is not None and since > 0 and since % self.refresh_every:
            old, standard, gaps = self._kept
            if (ratio := LikelihoodRatio.between(old, belief)) is not None:
                weights = np.exp(np.minimum(ratio.log_at(standard), 300))
                return Estimate.from_draws(weights * (gaps <= tolerance), _degeneracy(weights))
        standard, gaps = self.draw(belief, self.draws)
        self._kept = belief, standard, gaps
        return Estimate.from_draws((gaps <= tolerance).astype(float))


def _degeneracy(weights: Floats) -> str | None:
    """Sound weights average 1, and are not all carried by a few draws."""
    effective = weights.sum() ** 2 / max((weights**2).sum(), 1e-300)
    if effective >= LEAST_EFFECTIVE_SHARE * len(weights) and 0.5 < weights.mean() < 2:
        return None
    return (
        f"the change-of-measure weights have degenerated (mean {weights.mean():.2g}, worth "
        f"{effective:.0f} of {len(weights)} draws); use the conditional estimator"
    )
