import numpy as np
import pytest

from solvers_adapter.surrogate.accuracy import measure_accuracy


def measured(true_r_squared, rng, groups=40):
    """The mean has a variance of 1. Noise of variance 1 is a run's own, and 25 is shared."""
    mean, misfit = rng.normal(size=(2, groups, 5))
    noise = rng.normal(size=(groups, 8, 5)) + 5 * rng.normal(size=(groups, 8, 1))
    predicted = mean + np.sqrt(1 - true_r_squared) * misfit
    return measure_accuracy(mean[:, None] + noise, predicted, 1e-4)


@pytest.mark.parametrize("truth", [0.5, 0.79])
def test_the_noise_is_taken_out_and_the_standard_error_is_right(truth):
    rng = np.random.default_rng(0)
    found = [measured(truth, rng) for _ in range(200)]
    stated = np.array([accuracy.r_squared for accuracy in found])
    assert stated.mean() == pytest.approx(truth, abs=0.01 + 3 * stated.std() / np.sqrt(200))
    assert np.mean([a.r_squared_error for a in found]) == pytest.approx(stated.std(), rel=0.2)
    assert sum(accuracy.is_reliable for accuracy in found) <= 2


def test_a_wrong_level_counts():
    mean = np.random.default_rng(0).normal(size=(40, 5))
    accuracy = measure_accuracy(mean[:, None], mean + 0.5, 0.25)
    assert accuracy.rmse == pytest.approx(0.5)
