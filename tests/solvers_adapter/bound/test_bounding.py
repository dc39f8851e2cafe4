import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from problems.shapes import known_means as known
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import bound_gap


def bound_at(x, model, bounds, runs, seed=0, **settings):
    subject, x = make_subject(model, bounds, **settings), np.array(x, dtype=float)
    study = Study(subject.oracle(seed), subject.region, seed=seed)
    return bound_gap(study.share(runs, x))


@pytest.mark.parametrize(
    ("model", "method"), [(known.newsvendor(1), "differences"), (known.cone(1), "neighbours")]
)
def test_it_holds_95_times_in_100_where_it_is_tight(model, method):
    x = model.best + 0.04 * np.ptp(model.box)
    gap = model.mean(x) - model.mean(model.best)
    bounds = [bound_at(x, model.run, model.bounds, 700, seed) for seed in range(25)]
    assert {bound.method for bound in bounds} == {method}
    assert sum(bound.value < gap for bound in bounds) <= binom.ppf(0.99, 25, 0.05)
    assert np.median([bound.value for bound in bounds]) < 5 * gap


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans(), st.booleans())
def test_without_noise_it_is_never_below_the_true_gap(seed, dim, integer, is_cut):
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


def test_it_is_sharp_on_a_face_and_in_many_variables():
    def model(x, rng):
        return np.sum((x - 1 - 0.1 * rng.normal(size=5)) ** 2)

    bound = bound_at([0.2] * 5, model, [(-1, 1)] * 5, 3000, constraints="x1+x2+x3+x4+x5 <= 1")
    assert bound.value < 0.05


def test_replications_that_jump_are_not_taken_for_convex():
    bound = bound_at(
        [4.5], lambda x, rng: x[0] ** 2 + 400 * (rng.normal(0, 2) > x[0]), [(2, 8)], 1500
    )
    assert bound.method == "neighbours"
