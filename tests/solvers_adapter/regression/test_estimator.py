import sys

import clarabel
import numpy as np
import pytest
import scipy.sparse as sparse
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from layouts import generators, layout, layouts
from scipy.optimize import linprog, nnls
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

import simconvex as sc
from simconvex.benchmarks.regression_rivals import all_pairs, noisy_bowl
from simconvex.workflows import regressor
from solvers_adapter.regression import generation


def clarabel_qp(diagonal, linear, rows, limits):
    problem = sparse.diags(diagonal, format="csc"), linear, sparse.csc_matrix(rows), limits
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = 1e-12
    for step in (0.99, 0.9, 0.7, 0.5):  # It sometimes stalls, and shorter steps get it through.
        options.max_step_fraction = step
        cones = [clarabel.NonnegativeConeT(len(limits))]
        solution = clarabel.DefaultSolver(*problem, cones, options).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            return np.array(solution.x)
    return reject()


def all_pairs_fit(x, y, weights, lowest=-np.inf, highest=np.inf, ridge=0.0):
    """QP (3) as printed, on an independent solver."""
    slopes = sparse.eye(x.size, len(y) + x.size, len(y))
    rows = sparse.vstack([all_pairs(x), slopes, -slopes], format="csr")
    limits = np.r_[
        np.zeros(len(y) * (len(y) - 1)), (highest + 0 * x).ravel(), (0 * x - lowest).ravel()
    ]
    finite = np.isfinite(limits)
    diagonal, linear = (
        np.r_[weights, (ridge + 0 * x).ravel()],
        np.r_[-weights * y, np.zeros(x.size)],
    )
    return clarabel_qp(diagonal, linear, rows[finite], limits[finite])[: len(y)]


def targets(x, rng, noise):
    return (
        rng.choice([1, 0, -1]) * (x**2).sum(axis=1) + x[:, 0] + noise * rng.standard_normal(len(x))
    )


@given(layouts, generators, st.sampled_from([0.05, 1]), st.sampled_from([1, -1]))
def test_fitted_values_equal_the_all_pairs_qp_in_any_units(x, rng, noise, sign):
    y, weights = targets(x, rng, noise), rng.uniform(0.2, 5, len(x))
    scaled, unit = x * 10.0 ** rng.integers(-6, 7, x.shape[1]), 10.0 ** rng.integers(-6, 7)
    model = sc.ConvexRegressor("convex" if sign > 0 else "concave").fit(
        scaled, sign * unit * y, weights
    )
    expected = pytest.approx(
        all_pairs_fit(x, y, weights) if len(x) > 1 else y, abs=1e-5 * np.ptp(y) + 1e-12
    )
    assert sign * model.predict(scaled) / unit == expected
    assert sign * model.predict_envelope(scaled) / unit == expected
    assert model.max_violation_ <= 1e-6 * unit * np.ptp(y)


@given(layouts, generators, st.sampled_from([np.inf, 0.7]), st.sampled_from([0, 0.01]))
def test_slope_rules_equal_the_all_pairs_qp(x, rng, lipschitz, penalty):
    x = np.unique(x, axis=0)
    y, signs = targets(x, rng, 0.3), rng.integers(-1, 2, x.shape[1])
    model = sc.ConvexRegressor(monotone=signs, lipschitz=lipschitz, penalty=penalty).fit(x, y)
    lowest, highest = np.where(signs > 0, 0, -lipschitz), np.where(signs < 0, 0, lipschitz)
    expected = (
        all_pairs_fit(x, y, np.ones(len(y)), lowest, highest, penalty * x.var(axis=0))
        if len(x) > 1
        else y
    )
    assert model.predict(x) == pytest.approx(expected, abs=1e-5 * np.ptp(y) + 1e-12)
    assert ((model.subgradients_ >= lowest) & (model.subgradients_ <= highest)).all()


def test_concave_and_increasing_means_increasing():
    x = np.linspace(0, 2, 30)[:, None]
    model = sc.ConvexRegressor("concave", monotone=1).fit(x, -((x[:, 0] - 1) ** 2))
    assert model.subgradients_.min() >= 0
    assert model.values_[-1] - model.values_[0] > 0.5


def test_a_fit_that_takes_many_rounds_is_still_exact():
    x, y = noisy_bowl(90, 2)
    y, shares = y + np.random.default_rng(1).standard_normal(90), []
    model = sc.ConvexRegressor(progress=shares.append).fit(x, y)
    assert model.predict(x) == pytest.approx(all_pairs_fit(x, y, np.ones(90)), abs=1e-5 * np.ptp(y))
    assert len(shares) > 2
    assert 0 <= shares[0] <= shares[-1] <= 1


def test_the_sparse_path_meets_the_conditions_for_a_projection():
    x, y = noisy_bowl(900, 2)
    fitted = sc.ConvexRegressor().fit(x, y).predict(x)
    residual, rng = y - fitted, np.random.default_rng(0)
    slack = 1e-8 * np.ptp(y) * len(y)  # Each fitted value is good to about 1e-8 of the spread.
    assert abs(residual @ fitted) < slack
    hinges = np.maximum(x @ rng.standard_normal((2, 2000)) + rng.standard_normal(2000), 0)
    assert (residual @ hinges).max() < slack


def test_one_dimension_equals_a_nonnegative_fit_of_hinges():
    x, y = noisy_bowl(700, 1)
    hinges = np.column_stack([np.maximum(x - x.T, 0), x, -x, np.ones(700), -np.ones(700)])
    expected = hinges @ nnls(hinges, y, maxiter=100_000)[0]
    assert sc.ConvexRegressor().fit(x, y).predict(x) == pytest.approx(
        expected, abs=1e-5 * np.ptp(y)
    )


@settings(max_examples=30)
@given(layouts, generators)
def test_the_envelope_equals_the_program_of_proposition_2(x, rng):
    model = sc.ConvexRegressor().fit(x, targets(x, rng, 0.3))
    inside = rng.dirichlet(np.full(len(x), 0.3)) @ x
    for query in (inside, 2 * inside - x[0], inside + 0.1 * rng.standard_normal(x.shape[1])):
        # The largest y for which the data and (query, y) are still convex together.
        rows, count = all_pairs(np.vstack([model.points_, query])).tocsc(), len(model.points_)
        cost = np.r_[-1.0, np.zeros(rows.shape[1] - count - 1)]
        program = linprog(
            cost, rows[:, count:], 1e-7 - rows[:, :count] @ model.values_, bounds=(None, None)
        )
        assert model.predict_envelope([query])[0] == pytest.approx(
            -program.fun if program.success else np.inf, abs=1e-5
        )


@given(layouts, generators)
def test_the_extension_is_supported_by_its_subgradients_and_lowest_at_its_optimum(x, rng):
    model = sc.ConvexRegressor().fit(x, targets(x, rng, 0.3))
    a, b = rng.uniform(-3, 3, (2, 200, x.shape[1]))
    slack = 1e-7 * (1 + np.abs(model.subgradients_).max())
    assert (
        model.predict(b) >= model.predict(a) + (model.subgradient(a) * (b - a)).sum(axis=1) - slack
    ).all()
    point, value = model.optimum([(-3, 3)])
    assert np.abs(point).max() <= 3
    assert value <= model.predict(a).min() + 10 * slack


@given(generators, st.integers(1, 3))
def test_the_coordinatewise_fit_equals_qp_5_on_uneven_grids(rng, dim):
    x = rng.permutation(layout("grid", dim, rng))
    y, weights, rows = targets(x, rng, 0.5), rng.uniform(0.2, 5, len(x)), []
    for k in range(dim):
        for line in np.lexsort([x[:, k], *np.delete(x, k, axis=1).T]).reshape(
            -1, len(set(x[:, k]))
        ):
            slopes = np.diff(np.eye(len(x))[line], axis=0) / np.diff(x[line, k])[:, None]
            rows.extend(-np.diff(slopes, axis=0))
    model = sc.ConvexRegressor(coordinatewise=True).fit(x, y, weights)
    expected = clarabel_qp(weights, -weights * y, np.array(rows), np.zeros(len(rows)))
    assert model.predict(x) == pytest.approx(expected, abs=1e-5 * np.ptp(y))
    assert model.optimum()[1] == pytest.approx(expected.min(), abs=1e-5 * np.ptp(y))


def test_the_coordinatewise_fit_interpolates_and_obeys_slope_rules():
    x = layout("grid", 2, np.random.default_rng(0))
    model = sc.ConvexRegressor(coordinatewise=True).fit(x, x[:, 0] * x[:, 1])
    middle = x.mean(axis=0, keepdims=True)
    assert model.predict(middle) == pytest.approx(middle.prod(), abs=1e-5)
    assert model.subgradient(middle) == pytest.approx(middle[:, ::-1], abs=1e-4)
    assert model.predict_envelope(middle + 9) == np.inf
    ruled = model.set_params(monotone=[1, 0], lipschitz=2).fit(x, 5 * x[:, 1] - x[:, 0])
    assert ruled.subgradients_ == pytest.approx(np.tile([0, 2], (len(x), 1)), abs=1e-5)
    shrunk = sc.ConvexRegressor(coordinatewise=True, penalty=1).fit([[0], [1]], [0, 1])
    assert shrunk.values_ == pytest.approx([0.25, 0.75], abs=1e-6)


@parametrize_with_checks([sc.ConvexRegressor()])
def test_it_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)


def test_grid_search_finds_the_shape():
    grid = {"shape": ["concave", "convex"], "penalty": [0, 1e-3]}
    search = GridSearchCV(sc.ConvexRegressor(), grid, cv=KFold(3)).fit(*noisy_bowl(90, 2))
    assert search.best_params_["shape"] == "convex"
    assert search.best_score_ > 0.7


def test_an_unconverged_fit_is_never_returned(monkeypatch):
    monkeypatch.setattr(generation, "ROUNDS", 2)
    with pytest.raises(sc.ConvergenceError, match="did not converge"):
        sc.ConvexRegressor().fit(*noisy_bowl(90, 2))


@pytest.mark.parametrize(
    ("options", "x", "y", "words"),
    [
        ({}, [[0], [np.nan]], [0, 1], "NaN"),
        ({}, [[0], [1]], [0, 1, 2], "inconsistent numbers of samples"),
        ({"shape": "concav"}, [[0], [1]], [0, 1], "did you mean concave"),
        ({"monotone": [1, 1]}, [[0], [1]], [0, 1], "one for each column"),
        ({"lipschitz": -1}, [[0], [1]], [0, 1], "above 0"),
        ({"coordinatewise": True}, [[0, 0], [1, 1]], [0, 1], "needs a full grid"),
        ({"quantile": 1}, [[0], [1]], [0, 1], "above 0 and below 1"),
        ({"method": "smoth"}, [[0], [1]], [0, 1], "did you mean smooth"),
    ],
)
def test_bad_input_is_explained(options, x, y, words):
    with pytest.raises(ValueError, match=words):
        sc.ConvexRegressor(**options).fit(x, y)


def test_a_long_fit_shows_progress_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(regressor, "QUIET_SECONDS", 0)
    sc.ConvexRegressor().fit(*noisy_bowl(60, 2))
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    sc.ConvexRegressor().fit(*noisy_bowl(60, 2))
    assert "convex fit" in capsys.readouterr().err
