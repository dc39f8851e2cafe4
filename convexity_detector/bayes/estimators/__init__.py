"""Monte Carlo estimators of P(gap ≤ tolerance) under a belief (§5 and §7)."""

from collections.abc import Callable

from convexity_detector.bayes.estimators.acceptance_rejection import AcceptanceRejection
from convexity_detector.bayes.estimators.base import Estimate, Estimator
from convexity_detector.bayes.estimators.change_of_measure import ChangeOfMeasure
from convexity_detector.bayes.estimators.conditional import Conditional
from convexity_detector.bayes.estimators.vanilla import Vanilla

ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "conditional": Conditional,
    "vanilla": Vanilla,
    "change-of-measure": ChangeOfMeasure,
    "acceptance-rejection": AcceptanceRejection,
}

__all__ = ["ESTIMATORS", "Estimate", "Estimator"]
