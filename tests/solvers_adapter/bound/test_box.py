import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom
from solvers_adapter.bound.by_box import bound_by_box, draw

from problems.shapes import known_means as known
from problems.study import Study
from problems.subject import make_subject


def study_of(model, bounds, runs=10**6, seed=0):
    subject = make_subject(model, bounds)
    return Study(subject.oracle(seed), subject.region, runs, seed=seed)


def test_the_plane_under_a_bowl_has_its_closed_form():
    curvature, z, half = np.array([1.0, 4, 9]), np.array([1.0, -1, 0.5]), np.array([0.3, 0.6, 1])
    draws = draw(study_of(lambda x, rng: curvature @ x**2, [(-3, 3)] * 3), z, half, 2000)
    np.testing.assert_allclose(draws.slopes, np.tile(2 * curvature * z, (2000, 1)))
    error = draws.above.std() / np.sqrt(2000)
    assert draws.above.mean() == pytest.approx(curvature @ half**2 / 3, abs=4 * error)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([3, 5, 16]))
def test_it_is_not_below_the_gap_of_any_highest_plane(seed, dim):
    rng = np.random.default_rng(seed)
    slopes, (best, z) = rng.normal(size=(4, dim)), rng.uniform(0, 8, (2, dim))

    def mean(x):
        return np.abs(slopes @ (x - best)).max()

    assert bound_by_box(study_of(mean, [(0, 8)] * dim, 1500), z, 1e-4).value >= mean(z)


def fee(x, rng):
    """Its last variable acts only through a step, so every replication is flat in it."""
    return ((x[:2] - 5) ** 2).sum() + 10 * (rng.uniform(0, 10) < x[2])


def near_tie(x, rng):
    return ((x[:2] - 5) ** 2).sum() + x[2] * rng.normal(1, 5)


@pytest.mark.parametrize("model", [fee, near_tie])
def test_it_holds_95_times_in_100_where_it_is_tight(model):
    studies = (study_of(model, [(0, 10)] * 3, 1200, seed) for seed in range(60))
    bounds = np.array([bound_by_box(own, np.full(3, 5.0), 0.025).value for own in studies])
    assert (bounds < 5).sum() <= binom.ppf(0.99, 60, 0.05)
    assert np.median(bounds) < 3 * 5


def test_it_is_of_use_in_four_variables_with_independent_noise():
    model = known.exponentials(4)
    bound = bound_by_box(study_of(model.run, model.bounds, 2000), model.best, 0.025)
    assert bound.value < 0.15 * model.starting_gap


def test_a_variable_that_bends_the_wrong_way_voids_it():
    study = study_of(lambda x, rng: x @ (x * [1, -1, 1]) + rng.normal(), [(-1, 1)] * 3, 1000)
    ends = bound_by_box(study, np.zeros(3), 0.025).contradiction.all_points
    assert (np.ptp(ends, axis=0) > 0).tolist() == [False, True, False]
