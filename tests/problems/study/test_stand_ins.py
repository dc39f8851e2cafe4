import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.errors import ModelError
from problems.study import OutOfRuns, Study
from problems.study.store import Store
from problems.subject import make_subject


def skipping(model, budget=10**6, seed=0):
    subject = make_subject(model, [(0, 1)])
    return Study(Store(subject.oracle(seed), "skip"), subject.region, budget)


def fails_by_chance(x, rng, chance=0.1):
    return np.random.default_rng([zlib.crc32(x.tobytes()), rng.integers(2**32)]).random() < chance


def truncated(x, rng):
    return u if (u := rng.random()) < x[0] else np.nan


def test_the_numbers_at_a_point_are_those_of_its_runs_that_finish():
    study = skipping(truncated)
    values = study.sample([[0.5], [0.8], [1.0]], range(2000))
    tops = np.array([0.5, 0.8, 1.0])
    assert (abs(values.mean(axis=0) - tops / 2) < 4 * tops / np.sqrt(12 * 2000)).all()
    assert len(np.unique(values[:, 0])) == 2000
    assert study.spent == 6000 + len(study.supply.failures)


def test_a_replication_that_fails_everywhere_leaves_the_random_numbers_shared():
    study = skipping(lambda x, rng: x[0] + (u if (u := rng.random()) < 0.8 else np.nan))
    values = study.sample([[0.0], [0.5]], range(200))
    np.testing.assert_allclose(values[:, 1] - values[:, 0], 0.5)
    assert study.supply.failures
    assert study.supply.keeps_replications_whole


def test_a_search_borrows_the_step_and_a_claim_does_not():
    study = skipping(lambda x, rng: np.nan if fails_by_chance(x, rng) else x[0] + rng.normal())
    with study.supply.only_guiding():
        guiding = np.diff(study.sample([[0.0], [0.5]], study.fresh(300)))
    claiming = np.diff(study.sample([[0.0], [0.5]], study.fresh(300)))
    shares = [np.isclose(rises, 0.5).mean() for rises in (guiding, claiming)]
    assert shares[0] > 0.98
    assert shares[1] < 0.82 + 4 * np.sqrt(0.18 * 0.82 / 300)
    assert not study.supply.lean.any()


def test_a_tiny_step_is_taken_again_on_its_own_replication():
    def model(x, rng):
        return x[0] * rng.normal() + (np.nan if x[0] == 0.5 and rng.random() < 0.3 else 0)

    with (study := skipping(model)).supply.only_guiding():
        near, far = np.diff(study.sample([[0.5], [0.5 + 1e-7], [1.0]], range(40))).T
    np.testing.assert_allclose(near / 1e-7, far / 0.5, atol=1e-5)


def test_borrowing_ends_once_the_replications_that_fail_prove_different():
    with (study := skipping(truncated)).supply.only_guiding():
        study.sample([[0.5], [1.0]], range(100))
        assert study.supply.lean.tolist() == [1]
        assert study.sample([[0.5], [1.0]], range(100, 300))[:, 0].max() < 0.5


def test_an_output_of_0_or_1_stays_so():
    study = skipping(lambda x, rng: np.nan if fails_by_chance(x, rng) else rng.random() < x[0])
    with study.supply.only_guiding():
        assert set(np.unique(study.sample([[0.2], [0.8]], range(500)))) == {0, 1}


def test_a_point_where_nothing_finishes_is_an_error_that_names_avoid():
    with pytest.raises(ModelError, match=r"x = \(0\).*--on-failure avoid"):
        skipping(truncated).sample([[0.0]], range(2))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(20, 400), st.floats(0, 0.5), st.lists(st.integers(1, 60), min_size=1))
def test_every_call_is_counted_and_the_budget_is_never_passed(budget, chance, counts):
    calls = []

    def model(x, rng):
        calls.append(0)
        return np.nan if fails_by_chance(x, rng, chance) else rng.normal()

    study = skipping(model, budget)
    for count in counts:
        numbers, points = study.fresh(count), np.array([[0.0], [1.0]])
        try:
            study.sample(points, numbers)
        except OutOfRuns:
            numbers = study.completed(points, numbers)
        assert np.isfinite(study.sample(points, numbers)).all()
    assert len(calls) == study.spent <= budget
