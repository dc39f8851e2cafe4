import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from sklearn.metrics import mean_pinball_loss
from sklearn.utils.estimator_checks import check_estimator

import simconvex as sc
from simconvex.benchmarks.regression_rivals import all_pairs, noisy_bowl
from solvers_adapter.regression import least_squares
from solvers_adapter.regression.smooth.function import SoftPlanes
from solvers_adapter.regression.smooth.loss import Gradients, Loss
from solvers_adapter.regression.smooth.soft_planes import PlaneFitter


def least_pinball_loss(x, y, level):
    count, free = len(y), x.size + len(y)
    rows, eye = all_pairs(x), sparse.eye_array(count)
    return optimize.linprog(
        np.r_[np.zeros(free), np.full(count, level), np.full(count, 1 - level)] / count,
        sparse.hstack([rows, sparse.csr_array((rows.shape[0], 2 * count))]),
        np.zeros(rows.shape[0]),
        sparse.hstack([eye, sparse.csr_array((count, x.size)), eye, -eye]),
        y,
        [(None, None)] * free + [(0, None)] * 2 * count,
    ).fun


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 35), st.integers(1, 3), st.floats(0.03, 0.97), st.sampled_from([0, 1, 6]))
def test_a_quantile_fit_is_the_linear_programs_optimum(count, dim, level, decimals):
    x, y = noisy_bowl(count, dim)
    x = x.round(decimals)  # Few decimals repeat points.
    fitted = sc.ConvexRegressor(quantile=level).fit(x, y).predict(x)
    best = least_pinball_loss(x, y, level)
    assert mean_pinball_loss(y, fitted, alpha=level) == pytest.approx(best, abs=1e-7)
    mirrored = sc.ConvexRegressor("concave", quantile=1 - level).fit(x, -y).predict(x)
    assert mean_pinball_loss(y, -mirrored, alpha=level) == pytest.approx(best, abs=1e-7)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("options", [{"method": "smooth"}, {"quantile": 0.5}])
@pytest.mark.slow
def test_scikit_learns_checks(options):
    results = check_estimator(sc.ConvexRegressor(**options))
    assert "passed" in {result["status"] for result in results}


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 200), st.integers(1, 4), st.sampled_from([None, 1]))
def test_a_smooth_fit_is_convex_whatever_the_data(count, dim, monotone):
    rng = np.random.default_rng(count)
    x = rng.normal(size=(count, dim))
    model = sc.ConvexRegressor(method="smooth", monotone=monotone).fit(x, np.sin(3 * x).sum(axis=1))
    a, b = 3 * rng.normal(size=(2, 300, dim))
    slopes = model.subgradient(a)
    assert (model.predict(b) >= model.predict(a) + (slopes * (b - a)).sum(axis=1) - 1e-7).all()
    assert monotone is None or slopes.min() >= 0


def test_a_smooth_fit_finds_a_turned_quadratic_and_its_minimum():
    x = np.random.default_rng(0).uniform(-1, 1, (300, 4)) * [1, 1e4, 1, 1]
    z = x / [1, 1e4, 1, 1] - 0.2
    model = sc.ConvexRegressor(method="smooth").fit(
        x, 1e6 + z.sum(axis=1) ** 2 + (z**2).sum(axis=1)
    )
    point, value = model.optimum()
    assert point == pytest.approx([0.2, 2000, 0.2, 0.2], rel=1e-3)
    assert value == pytest.approx(1e6, abs=1e-4)


def test_a_smooth_quantile_follows_the_noise_as_it_grows():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (3000, 2))
    deviation = 0.2 + x[:, 0] ** 2
    y = x[:, 1] + deviation * rng.normal(size=3000)
    fitted = sc.ConvexRegressor(method="smooth", quantile=0.9).fit(x, y).predict(x)
    # With ten parameters, the standard error is 1.71 × deviation × √(10 / n), about 0.06.
    assert np.sqrt(np.mean((fitted - x[:, 1] - 1.2816 * deviation) ** 2)) < 0.12


def test_the_planes_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    x, plain = rng.normal(size=(30, 3)), Loss.weighted(rng.normal(size=30), np.ones(30))
    seen = Gradients(rng.normal(size=(30, 3)), rng.random(30), rng.random(3))
    fitter = PlaneFitter(x, Loss(plain.contrasts, plain.targets, seen), 2.0, None)
    soft = fitter.fit(SoftPlanes(rng.normal(size=(5, 3)), rng.normal(size=5), 0.7, hinges=2), 1)
    at = fitter._packed(soft)
    numeric = optimize.approx_fprime(at, lambda p: fitter._loss_and_gradient(p, 100.0)[0], 1e-3)
    assert fitter._loss_and_gradient(at, 100.0)[1] == pytest.approx(numeric, abs=0.02)


def test_past_the_exact_limit_the_smooth_method_is_used_and_named(monkeypatch, cli, tmp_path):
    monkeypatch.setattr(least_squares, "most_points", lambda dim: 100)
    x, y = noisy_bowl(200, 2)
    with pytest.warns(UserWarning, match='limit of 100, so method="smooth" was used'):
        assert sc.ConvexRegressor().fit(x, y).method_ == "smooth"
    np.savetxt(
        path := tmp_path / "runs.csv", np.c_[x, y], delimiter=",", header="x1,x2,y", comments=""
    )
    assert "so the smooth fit was used" in " ".join(cli(f"fit {path}")[1].split())


@pytest.mark.parametrize("apart", [1e-6, 1e-7, 1e-8, 1e-9])
def test_points_that_nearly_coincide_are_fitted(apart):
    rng = np.random.default_rng(1)
    x = np.tile(rng.uniform(-1, 1, (10, 2)), (4, 1))
    y = (x**2).sum(axis=1) + 0.3 * rng.normal(size=len(x))
    moved = x + apart * rng.normal(size=x.shape)
    errors = [np.mean((sc.ConvexRegressor().fit(z, y).predict(z) - y) ** 2) for z in (moved, x)]
    assert errors[0] <= errors[1] * (1 + 1e-3)
