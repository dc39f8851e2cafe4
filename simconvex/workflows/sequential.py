"""The published procedure on its own: a probability on a fixed design, with no search."""

from typing import Any

from numpy.typing import ArrayLike

from convexity_detector.bayes.posteriors import Covariance, Prior
from convexity_detector.bayes.sequential import Procedure, SequentialTest
from convexity_detector.design.points import make_design
from problems.errors import InputError
from problems.execution.parallel import shared_among
from problems.execution.workers import Workers
from problems.regions.bounds import Bounds
from problems.regions.labels import by_label
from problems.study import Study
from problems.subject import make_subject
from problems.validation import point_matrix, warn_of, whole_number


def sequential_test(
    problem: Any,
    bounds: Bounds | None = None,
    *,
    design: str | ArrayLike = "chords",
    lines: int | None = None,
    posterior: str = "t",
    covariance: Covariance | None = None,
    prior: Prior | None = None,
    estimator: str = "conditional",
    draws: int = 1000,
    batch: int = 1,
    tolerance: float = 0.0,
    seed: int = 0,
    crn: bool = True,
    maximize: bool | None = None,
    response: str | None = None,
    integer: Any = None,
    constraints: Any = None,
    jobs: int = 1,
) -> SequentialTest:
    """Jian and Henderson's Algorithm 1, ready to `step` or `run`. It gives no verdict.

    Parameters
    ----------
    design, lines
        "chords", "paper" or your own points; and how many lines of three points.
    posterior
        "t" (any rank, two replications), "wishart" (§4.2) or "known" (§4.1).
    covariance
        For "known": one replication's variance, its covariance matrix, or a function from the
        points to that matrix. The paper's test functions supply their own.
    prior
        An informative `Prior`, for "wishart" or "known".
    estimator, draws
        "conditional", "vanilla", "change-of-measure" or "acceptance-rejection"; and its draws.
    batch
        Replications averaged into each observation.

    The other arguments are those of `diagnose`.
    """
    seed = whole_number("seed", seed, 0)
    subject = make_subject(
        problem,
        bounds,
        maximize=maximize,
        response=response,
        integer=integer,
        constraints=constraints,
    )
    if subject.region.is_choice.any():
        raise InputError(
            "the sequential test has one design, whose lines cannot cross a Choice; fix that "
            "variable in the model, or use diagnose, which checks each choice"
        )
    doubts = list(subject.doubts)
    oracle = shared_among(Workers(jobs), subject.oracle(seed, crn))
    region = subject.region.in_values  # It only runs given points, so it needs no coordinates.
    if isinstance(design, str):
        points = subject.region.coordinates.values(make_design(design, subject.region, lines, seed))
    else:
        points = point_matrix(by_label(design, subject.variables, "design", doubts), oracle.dim)
        if not (inside := region.contains(points)).all():
            raise InputError(
                f"design point {points[inside.argmin()].tolist()} is infeasible or outside the "
                "bounds; move it, or widen them"
            )
    if posterior == "known" and covariance is None:
        covariance = subject.covariance(crn)
    warn_of(doubts)
    procedure = Procedure(posterior, estimator, draws, batch, covariance, prior)
    return SequentialTest(Study(oracle, region), points, procedure, tolerance=tolerance, seed=seed)
