import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import generators, layouts
from scipy import optimize, stats

import simconvex as sc
from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators.reuse import LikelihoodRatio
from convexity_detector.bayes.probability import make_estimator

LINE = np.array([[0.0, 0], [1, 2], [4, 8]])
CONTRAST = np.array([-0.75, 1, -0.25])
COV = np.array([[1, 0.5, 0.2], [0.5, 2, 0.4], [0.2, 0.4, 1.5]])
METHODS = ["conditional", "vanilla"]


def exact(mean, cov, df=None, tolerance=0.0):
    steps = (tolerance - CONTRAST @ mean) / np.sqrt(CONTRAST @ cov @ CONTRAST)
    return stats.norm.cdf(steps) if df is None else stats.t.cdf(steps, df)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("df", [None, 1, 6])
@pytest.mark.parametrize(("middle", "tolerance"), [(-1, 0), (1.5, 0), (1, 0.7)])
def test_three_collinear_points_give_a_normal_or_t_probability(method, df, middle, tolerance):
    mean = np.array([0, middle, 0])
    estimate = sc.probability_convex(LINE, mean, COV, df, tolerance, method, draws=20_000)
    assert estimate.value == pytest.approx(
        exact(mean, COV, df, tolerance), abs=2 * estimate.half_width
    )
    assert estimate.half_width < 0.008


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("middle", [-3.5, -0.5, 3])
def test_intervals_cover(method, middle):
    mean, seeds = np.array([0, middle, 0]), 400
    estimates = [
        sc.probability_convex(LINE, mean, COV, method=method, draws=200, seed=s)
        for s in range(seeds)
    ]
    covered = np.mean([abs(e.value - exact(mean, COV)) <= e.half_width for e in estimates])
    assert covered >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / seeds)


@pytest.mark.parametrize("method", METHODS)
def test_five_points_give_an_orthant_probability(method):
    x = np.arange(5.0)
    second, cov = np.diff(np.eye(5), 2, axis=0), 0.3 * np.exp(-np.abs(x - x[:, None]))
    truth = stats.multivariate_normal(-second @ (x**2 / 2), second @ cov @ second.T, seed=0).cdf(
        np.zeros(3)
    )
    estimate = sc.probability_convex(x, x**2 / 2, cov, method=method, draws=20_000)
    assert estimate.value == pytest.approx(truth, abs=2 * estimate.half_width)


@pytest.mark.parametrize("rank", [1, 2])
def test_a_singular_covariance_is_worked_in_its_range(rank):
    factor, mean = np.random.default_rng(rank).standard_normal((3, rank)), np.array([0, -0.3, 0])
    estimate = sc.probability_convex(LINE, mean, factor @ factor.T, df=4, draws=20_000)
    assert estimate.value == pytest.approx(
        exact(mean, factor @ factor.T, 4), abs=2 * estimate.half_width
    )


@given(layouts, generators, st.sampled_from(METHODS), st.sampled_from([1e-8, 1, 1e8]))
def test_a_plane_under_common_noise_is_surely_convex(points, rng, method, scale):
    planes = np.column_stack([np.ones(len(points)), points]) * scale
    mean = planes @ rng.standard_normal(planes.shape[1])
    for cov in (planes @ planes.T, np.zeros((len(points),) * 2)):
        assert sc.probability_convex(points, mean, cov, method=method, draws=20).value == 1


def test_no_noise_is_a_deterministic_check():
    assert sc.probability_convex(LINE, [0, 1e-9, 0], np.zeros((3, 3))).value == 0
    assert sc.probability_convex(LINE, [0, 1, 0], np.zeros((3, 3)), tolerance=1).value == 1


def test_a_vacuous_design_warns():
    assert "any values" in sc.probability_convex([[0, 0], [1, 0], [0, 1]], [0, 9, 0], COV).warning


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mean": [0, 1]}, "shape"),
        ({"mean": [0, np.nan, 1]}, "NaN"),
        ({"cov": -COV}, "semidefinite"),
        ({"cov": np.triu(COV)}, "symmetric"),
        ({"df": 0}, "above 0"),
        ({"method": "conditonal"}, "did you mean conditional"),
    ],
)
def test_bad_arguments_are_explained(change, words):
    with pytest.raises(ValueError, match=words):
        sc.probability_convex(**{"points": LINE, "mean": [0, 0, 0], "cov": COV, **change})


def successive_beliefs(df):
    root = np.linalg.cholesky(COV)
    later = Belief(np.array([0.1, -0.6, 0]), root @ np.diag([0.9, 0.8, 0.85]), df and df + 1)
    return Belief(np.array([0, -0.4, 0.0]), root, df), later


@pytest.mark.parametrize("df", [None, 5])
def test_the_likelihood_ratio_and_its_bound(df):
    old, new = successive_beliefs(df)
    ratio, standard = (
        LikelihoodRatio.between(old, new),
        old.draw_standard(5, np.random.default_rng(0)),
    )

    def log_density(belief):
        cov = belief.factor @ belief.factor.T
        law = (
            stats.multivariate_t(belief.mean, cov, belief.df)
            if df
            else stats.multivariate_normal(belief.mean, cov)
        )
        return law.logpdf(old.values(standard))

    assert ratio.log_at(standard) == pytest.approx(log_density(new) - log_density(old))
    peak = -min(
        optimize.minimize(lambda x: -ratio.log_at(x[None])[0], start).fun for start in standard
    )
    assert peak - 1e-9 <= ratio.log_bound() <= peak + 1e-4


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize("name", ["change-of-measure", "acceptance-rejection"])
def test_reused_draws_estimate_the_new_probability(name, df):
    (old, new), estimator = successive_beliefs(df), make_estimator(name, LINE, 40_000, 0)
    estimator.fresh_iterations = 1
    estimator(old)
    estimate = estimator(new)
    truth = exact(new.mean, new.factor @ new.factor.T, new.df)
    assert abs(truth - exact(old.mean, COV, df)) > 8 * estimate.half_width
    assert estimate.value == pytest.approx(truth, abs=2 * estimate.half_width)
    assert estimate.warning is None
    if name == "acceptance-rejection":
        share = np.exp(-LikelihoodRatio.between(old, new).log_bound())
        assert estimator.reused / 40_000 == pytest.approx(share, abs=4 * 0.5 / 200)


def test_degenerate_weights_warn():
    old, estimator = successive_beliefs(None)[0], make_estimator("change-of-measure", LINE, 500, 0)
    estimator.fresh_iterations = 1
    estimator(old)
    assert "degenerated" in estimator(Belief(old.mean + 2, old.factor / 5)).warning
