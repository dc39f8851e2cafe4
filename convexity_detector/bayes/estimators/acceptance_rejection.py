"""§7.2: keep each of the last iteration's draws with probability L / c, and top up."""

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.base import Estimate, Estimator
from convexity_detector.bayes.estimators.reuse import FRESH_ITERATIONS, LikelihoodRatio
from problems.arrays import Floats


class AcceptanceRejection(Estimator):
    """Has the vanilla estimator's law exactly, and solves programs only for the new draws."""

    fresh_iterations = FRESH_ITERATIONS
    reused = 0
    """How many draws the last estimate took over from the one before."""
    _iteration = 0
    kept: tuple[Belief, Floats, Floats] | None = None

    def estimate(self, belief: Belief, tolerance: float) -> Estimate:
        self._iteration += 1
        standard, gaps = self._survivors(belief)
        self.reused = len(gaps)
        fresh, fresh_gaps = self.draw(belief, self.draws - self.reused)
        standard, gaps = np.vstack([standard, fresh]), np.concatenate([gaps, fresh_gaps])
        self.kept = belief, standard, gaps
        return Estimate.from_draws((gaps <= tolerance).astype(float))

    def _survivors(self, belief: Belief) -> tuple[Floats, Floats]:
        if self.kept is not None and self._iteration > self.fresh_iterations:
            old, standard, gaps = self.kept
            if (ratio := LikelihoodRatio.between(old, belief)) is not None:
                chance = np.exp(ratio.log_at(standard) - ratio.log_bound())
                accepted = self.rng.random(len(gaps)) < chance
                return ratio.restate(standard[accepted]), gaps[accepted]
        return np.empty((0, belief.rank)), np.empty(0)
