"""The bound for a mean that is only within a tolerance of convex."""

import numpy as np
import pytest

import simconvex as sc
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import RISK, bound_gap
from solvers_adapter.bound.planes.allowance import height_factor, slope_factor
from solvers_adapter.bound.planes.simplex import simplex
from solvers_adapter.bound.result import Bound
from solvers_adapter.solving.target import Looks


@pytest.mark.parametrize("dim", [1, 2, 4])
def test_no_error_within_the_tolerance_lifts_a_plane_by_more_than_the_allowance(dim):
    rng = np.random.default_rng(dim)
    for way in rng.normal(0, 2, (3, dim)):
        lifts = []
        for _ in range(1500):
            corners = simplex(dim, rng)
            at = np.r_[1, way - corners.sum(axis=0)]
            weights = np.linalg.solve(np.c_[np.ones(dim + 1), corners].T, at)
            lifts.append(weights @ (corners @ way > 0))  # A step across the way is near the worst.
        allowance = height_factor(dim) + slope_factor(dim) * np.linalg.norm(way)
        assert allowance / 4 < np.mean(lifts) <= allowance + 3 * np.std(lifts) / np.sqrt(1500)


@pytest.mark.parametrize("whole", [False, True])
def test_a_hollow_that_hides_the_slope_does_not_fool_it(whole):
    def mean(x):  # A hollow 1 deep at 20, on a slope that falls by 8 to the far end.
        return 8 - 0.1 * (x[0] - 20) + min(abs(x[0] - 20) / 4, 1)

    def bound(tolerance):
        subject = make_subject(mean, [(0, 100)], integer=whole)
        study = Study(subject.oracle(), subject.region, 2000, start=np.array([20.0]))
        study.test_exactness(study.random_points(3))
        return bound_gap(study.share(1900), tolerance=tolerance).value

    assert bound(1.0) >= mean([20]) - mean([100]) == 7


def test_solve_allows_for_its_tolerance_and_says_so():
    def mean(x):
        return ((x - 4.3) ** 2).sum(axis=-1) + 0.04 * np.sin(9 * x.sum(axis=-1))

    answer = sc.solve(
        lambda x, rng: mean(x) + rng.normal(), [(0, 10)] * 2, tolerance=0.1, budget=6000
    )
    least = mean(np.linspace([3.5, 3.5], [5, 5], 9999)).min()
    assert answer.diagnosis.verdict == "convex"
    assert max(mean(answer.x) - least, 0.1) <= answer.gap_bound < 1
    assert "within 0.1 of convex" in answer.gap_bound_note


@pytest.mark.parametrize("value", [1.01, 2, 5, 50, None])
def test_the_looks_at_a_target_share_one_risk(value):
    looks, risks = Looks(1.0, 10**9), []
    while risks.append(looks.risk) or not looks.is_last:
        looks.plan(value and Bound("planes", [(0, value)], np.zeros(1), fall=0.5), looks.part)
    assert (sum(risks), len(risks) <= 3) == (pytest.approx(RISK), True)
