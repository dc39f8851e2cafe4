"""The numbers behind a verdict, kept so that they can be drawn."""

from dataclasses import dataclass

import numpy as np

from convexity_detector.bayes.probability import is_large, make_estimator
from convexity_detector.bayes.sequential import Procedure, Step, default_belief
from convexity_detector.design.values import DesignValues
from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats, Ints
from problems.statistics import standard_error

EARLY_LOOKS = (2, 3, 5, 8, 13)


@dataclass(frozen=True, eq=False)
class Profile:
    """The objective along the witness's chord, from its heaviest point to the others' average."""

    positions: Floats
    gaps: Floats
    errors: Floats
    replications: int


@dataclass(frozen=True, eq=False)
class Evidence:
    points: Floats
    means: Floats
    """In the model's own sign."""
    errors: Floats
    replications: int
    inner: Ints
    """The points that lie between others. The next three have an entry for each."""
    gaps: Floats
    gap_errors: Floats
    unshared_errors: Floats
    """What `gap_errors` would be if the points shared no random numbers."""
    first_runs: Floats
    """The design's first replications, as minimised, for the probability before the first look."""
    profile: Profile | None = None

    def early_looks(self, before: int, tolerance: float) -> list[Step]:
        """With the default posterior and estimator. They are drawn, but decide nothing."""
        if is_large(self.points):
            return []
        estimator = make_estimator("conditional", self.points, Procedure().draws, 0)
        return [
            Step.of(estimator(default_belief(self.points, self.first_runs[:size]), tolerance), size)
            for size in EARLY_LOOKS
            if 1.2 * size < before
        ]


def design_evidence(
    design: DesignValues, sign: float, *, is_exact: bool = False
) -> Evidence | None:
    if design.replications < 2:
        return None
    mean, errors = design.mean(), standard_error(design.values)
    gaps = design.cone.gaps(mean[None])[0]
    gaps[np.abs(gaps) <= design.scale().rounding] = 0.0
    inner = np.flatnonzero(np.isfinite(gaps))
    contrasts = np.eye(len(mean))[inner]
    for contrast, index in zip(contrasts, inner, strict=True):
        contrast -= design.cone.reference.support(mean, int(index))
    return Evidence(
        points=design.points,
        means=sign * mean,
        errors=errors,
        replications=1 if is_exact else design.replications,
        inner=inner,
        gaps=gaps[inner],
        gap_errors=standard_error((design.values - mean) @ contrasts.T),
        unshared_errors=np.sqrt(contrasts**2 @ errors**2),
        first_runs=design.values[: EARLY_LOOKS[-1]],
    )


def chord_ends(witness: Witness) -> Floats:
    """Two rows of weights on the witness's points. Its own point lies between those averages."""
    first = np.eye(len(witness.weights))[witness.weights.argmax()]
    rest = witness.weights * (1 - first)
    return np.array([first, rest / rest.sum()])
