import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from problems.shapes import known_means as known
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import bound_gap


def fee(x, rng):
    """Its last variable acts only through a step, so every replication is flat in it."""
    return ((x[:2] - 5) ** 2).sum() + 10 * (rng.uniform(0, 10) < x[2])


def covered_fee(x, rng):
    """The replications curve in the fee's variable too, and are level at 5."""
    return fee(x, rng) + 0.1 * (x[2] - 5) ** 2


def near_tie(x, rng):
    return ((x[:2] - 5) ** 2).sum() + x[2] * rng.normal(1, 5)


@pytest.mark.parametrize(("model", "gap"), [(fee, 5), (covered_fee, 2.5), (near_tie, 5)])
def test_it_holds_95_times_in_100_where_it_is_tight(bound_at, model, gap):
    bounds = np.array([bound_at([5] * 3, model, [(0, 10)] * 3, 1200, k).value for k in range(30)])
    assert (bounds < gap).sum() <= binom.ppf(0.99, 30, 0.05)
    assert np.median(bounds) < gap + 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "share"),
    [
        (known.valley(5, independent=0.05), 0.15),
        (known.cone(4), 0.1),
        (known.valley(6), 0.05),
        (known.congestion(12), 0.08),
    ],
    ids=lambda own: getattr(own, "name", ""),
)
@pytest.mark.parametrize("decimals", [2, 15])
def test_it_is_sharp_on_the_runs_of_a_default_solve(bound_at, model, share, decimals):
    def rounded(x, rng):
        return round(model.run(x, rng), decimals)

    bounds = [bound_at(model.best, rounded, model.bounds, 14_000, k).value for k in range(3)]
    assert np.median(bounds) < share * model.starting_gap


@pytest.mark.parametrize(
    ("model", "x", "gap"),
    [
        # Few replications have their step near the answer, or none of them pays there.
        (lambda x, rng: (x[0] - 0.5) ** 2 + (rng.random() < 0.05 * x[0]), 0.5, 0.025**2),
        (lambda x, rng: 0.1 * x[0] + (rng.random() > 0.2 * x[0]), 0.0, 0.1),
    ],
)
def test_it_allows_for_steps_that_no_draw_straddles(bound_at, model, x, gap):
    bounds = np.array([bound_at([x], model, [(0, 1)], 2500, k).value for k in range(20)])
    assert (bounds < gap).sum() <= binom.ppf(0.99, 20, 0.05)


def test_a_plane_is_its_own_bound(bound_at):
    bound = bound_at([3e-18, 1, 0], lambda x, rng: 1000 + x @ [1, -2, 1], [(0, 1)] * 3, 3000)
    assert bound.value < 1e-6


def test_an_answer_on_the_edge_of_a_function_has_one(bound_at):
    def model(x, rng):
        return np.sum((x - 1 - 0.1 * rng.normal(size=2)) ** 2)

    bound = bound_at([0.6, 0.8], model, [(-1, 1)] * 2, 3000, constraints=lambda x: x @ x <= 1)
    assert 0.2 - 2 * (1 - 0.5**0.5) ** 2 < bound.value < 2


def test_generous_bounds_cost_little(bound_at):
    model = known.valley(3)
    plain, wide = (bound_at(model.best, model.run, [(-5, top)] * 3, 8000) for top in (5, 1e4))
    assert wide.value < 10 * plain.value


def test_its_runs_improve_a_poor_answer_and_it_holds_for_the_new_one(bound_at):
    model = known.valley(3)
    x = model.best + 0.2
    bound = bound_at(x, model.run, model.bounds, 5000, search_runs=100)
    assert model.gap(bound.better) < model.gap(x) / 5
    assert model.gap(bound.better) < bound.value / model.starting_gap < 0.02


def test_a_mean_that_bends_the_wrong_way_voids_it(bound_at):
    bound = bound_at(
        [0] * 3, lambda x, rng: x @ (x * [1, -9, 1]) + rng.normal(), [(-1, 1)] * 3, 3000
    )
    assert (np.ptp(bound.contradiction.all_points, axis=0) > 0).tolist() == [False, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 0.5])
def test_gradients_serve_only_if_they_are_true(factor):
    subject = make_subject("CNTNEWS-1")
    oracle = subject.oracle(0, with_gradients=True)
    study = Study(oracle, subject.region)
    study._signs[1:] *= factor
    assert (
        bound_gap(study.share(2000, np.array([0.18]))).method
        == ("planes", "gradients")[factor == 1]
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans(), st.booleans())
def test_without_noise_it_is_never_below_the_true_gap(bound_at, seed, dim, integer, is_cut):
    rng = np.random.default_rng(seed)
    slopes, best = rng.normal(size=(5, dim)), rng.integers(0, 4, dim)

    def mean(x):
        return np.abs(slopes @ (x - best)).sum() + 0.1 * (x - best) @ (x - best)

    x, rules = (
        rng.integers(0, 4, dim),
        {"constraints": (lambda x: x.sum() <= 3 * dim + 1) if is_cut else None},
    )
    bound = bound_at(x, mean, [(0, 8)] * dim, 500, integer=integer, **rules)
    assert bound.value >= mean(x) - 1e-4


def test_it_is_sharp_on_a_face_and_in_many_variables(bound_at):
    def model(x, rng):
        return np.sum((x - 1 - 0.1 * rng.normal(size=5)) ** 2)

    bound = bound_at([0.2] * 5, model, [(-1, 1)] * 5, 3000, constraints="x1+x2+x3+x4+x5 <= 1")
    assert bound.value < 0.05


@pytest.mark.parametrize(
    "model", [known.newsvendor(2), known.cone(2), known.cone(4)], ids=known.name_of
)
@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_same_in_any_units(bound_at, model, seed):
    # Powers of two rescale without rounding, so the runs are the same to 12 decimals.
    *units, unit = 2.0 ** np.random.default_rng(seed).choice([-30, 31, 40], len(model.best) + 1)
    x = model.best + 0.1 * np.ptp(model.box)

    def scaled(x, rng):
        return unit * model.run((x / units).round(12), rng)

    plain = bound_at(x, lambda x, rng: model.run(x.round(12), rng), model.bounds, 1500)
    other = bound_at(x * units, scaled, np.outer(units, model.box), 1500)
    assert other.value / unit == pytest.approx(plain.value, rel=1e-6)


@pytest.mark.parametrize("penalty", [1e6, 1e10, 1e14, 1e18])
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("edge", [7, 9])
def test_a_huge_penalty_does_not_hide_the_gap(bound_at, penalty, noise, edge):
    def mean(x):
        return ((x - 4) ** 2).sum() + penalty * max(0, x[0] - edge)

    model = known.with_independent_noise(mean, noise)
    bound = bound_at([7, 6], model, [(0, 10)] * 2, 2500)
    assert 13 <= bound.value < 130
