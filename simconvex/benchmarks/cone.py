"""The conditional estimator on the compiled cone, against the paper's LP(i) on HiGHS."""

from typing import Any

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.conditional import Conditional
from convexity_detector.cone import CompiledCone, Cone, ReferenceCone
from convexity_detector.design.points import make_design
from problems.arrays import Floats
from problems.regions.bounds import box_region
from simconvex.benchmarks.measuring import Progress, timed
from simconvex.report.listing import Listing

SIZES = ((2, 60), (4, 120), (10, 99), (30, 93))


def run(progress: Progress, directions: int) -> Listing:
    _compare(2, 9, 1)  # Compile first.
    rows = []
    for number, (dim, size) in enumerate(SIZES):
        progress(f"d = {dim}", 100 * number // len(SIZES))
        rows.append(_compare(dim, size, directions))
    return Listing("cone", rows, {"directions": directions})


def _compare(dim: int, size: int, count: int) -> dict[str, Any]:
    """‖x‖² on the paper's design. Noise is scaled to the tightest gap, so that the intervals are
    neither empty nor endless and HiGHS can skip no program. Set-up is timed too."""
    rng, points = (
        np.random.default_rng(0),
        make_design("paper", box_region([(-1, 1)] * dim), size // 3, 0),
    )
    mean = (points**2).sum(axis=1)
    belief = Belief(mean, -CompiledCone(points).gaps(mean[None]).max() * np.eye(size))
    directions = rng.standard_normal((count, size))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    def estimate(cone: type[Cone]) -> Floats:
        return Conditional(cone(points), count, rng).along(directions, belief, 0.0)

    ours, our_seconds = timed(lambda: estimate(CompiledCone))
    theirs, their_seconds = timed(lambda: estimate(ReferenceCone))
    return {
        "d": dim,
        "r": size,
        "HiGHS_seconds": their_seconds,
        "compiled_seconds": our_seconds,
        "ratio": their_seconds / our_seconds,
        "probability": float(ours.mean()),
        "largest_difference": float(np.abs(ours - theirs).max()),
    }
