"""The estimators' interface and their result."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.cone import Cone
from problems.arrays import Floats

Z_95 = 1.96


@dataclass(frozen=True)
class Estimate:
    """A probability, and the half-width of a 95% interval for its Monte Carlo error."""

    value: float
    half_width: float
    variance: float = 0.0
    """The sample variance of one draw."""
    warning: str | None = None

    @classmethod
    def from_draws(
        cls, draws: Floats, warning: str | None = None, least_range: float = 1.0
    ) -> Self:
        """The half-width is 1.96 s / √m, padded by 1.96² / m of the draws' range as in Wilson's.

        Unpadded, it is zero whenever a rare outcome has not been drawn, and does not cover.
        """
        variance, count = float(draws.var(ddof=1)), len(draws)
        padding = Z_95**2 / count * max(float(np.ptp(draws)), least_range)
        half_width = float(np.hypot(Z_95 * np.sqrt(variance / count), padding))
        return cls(float(draws.mean()), half_width, variance, warning)


class Estimator(ABC):
    """Call it with each belief in turn; some estimators reuse their earlier draws."""

    def __init__(self, cone: Cone, draws: int, rng: np.random.Generator) -> None:
        self.cone, self.draws, self.rng = cone, draws, rng

    def __call__(self, belief: Belief, tolerance: float = 0.0) -> Estimate:
        # A linear function lies on the cone's boundary; rounding must not push it out.
        curved_noise = np.abs(self.cone.without_trend(belief.factor.T)).max(initial=0)
        tolerance += self.cone.rounding_error(belief.mean) + 1e-8 * curved_noise
        tolerance += 1e-13 * np.abs(belief.factor).max(initial=0)
        if belief.rank == 0:
            return Estimate(float(self.cone.gaps(belief.mean[None]).max() <= tolerance), 0.0)
        return self.estimate(belief, tolerance)

    @abstractmethod
    def estimate(self, belief: Belief, tolerance: float) -> Estimate:
        """The estimate for a belief of rank one or more."""

    def draw(self, belief: Belief, count: int) -> tuple[Floats, Floats]:
        """Fresh standard vectors, and the gap of the values that each stands for."""
        standard = belief.draw_standard(count, self.rng)
        curved = Belief(
            self.cone.without_trend(belief.mean), self.cone.without_trend(belief.factor.T).T
        )
        return standard, self.cone.gaps(curved.values(standard)).max(axis=1)
