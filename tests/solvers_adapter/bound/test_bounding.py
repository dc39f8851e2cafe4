import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from problems.regions.domain import Domain
from problems.shapes import known_means as known
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import bound_gap
from solvers_adapter.bound.floors import Floors, highest_gain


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


@pytest.mark.parametrize(
    "model", [known.newsvendor(2), known.cone(2), known.cone(4)], ids=known.name_of
)
@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_same_in_any_units(model, seed):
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
def test_a_huge_penalty_does_not_hide_the_gap(penalty, noise, edge):
    def mean(x):
        return ((x - 4) ** 2).sum() + penalty * max(0, x[0] - edge)

    model = known.with_independent_noise(mean, noise)
    bound = bound_at([7, 6], model, [(0, 10)] * 2, 2500)
    assert 13 <= bound.value < 130


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 6), st.sampled_from([0, 12]))
def test_the_highest_gain_is_that_of_the_best_lattice_point(seed, dim, count, decades):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(0.5, 1, (2, count, dim)) * 10 ** rng.uniform(0, decades, (count, dim))
    floors = Floors(1.0 * rng.integers(1, 6, (count, dim)), rng.random(count), *slopes)
    domain = Domain.of(make_subject(sum, [(0, 6)] * dim, integer=True).region)
    best = max(0, *(floors.gain(np.array(x)) for x in np.ndindex((7,) * dim)))
    found = highest_gain(domain, floors)
    assert found >= best - 1e-14 * np.abs(slopes).max()
    assert decades or found <= 1.01 * best + 1e-6
