import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from problems.statistics import Estimate, standard_error


def test_a_symmetric_sample_gets_students_interval():
    values = np.array([1.0, 2, 4, 6, 7])
    assert Estimate(values).interval() == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert standard_error(np.c_[values, 2 * values]) == pytest.approx(
        stats.sem(values) * np.r_[1, 2]
    )


@given(st.integers(3, 400), st.floats(0, 1), st.integers(-9, 12))
def test_two_values_get_the_exact_binomial_interval_in_any_units(count, share, power):
    events, unit = int(np.clip(share * count, 1, count - 1)), 10.0**power
    values = unit * ((np.arange(count) < events) - 0.01)
    exact = stats.binomtest(events, count).proportion_ci()
    assert np.divide(Estimate(values).interval(), unit) + 0.01 == pytest.approx(exact)


def test_a_constant_sample_is_only_as_sure_as_what_it_may_have_missed():
    values = np.full(300, 0.1)
    assert Estimate(values).interval() == (0.1, 0.1)
    highest = stats.binomtest(0, 300).proportion_ci().high
    assert Estimate(values, (0, 7)).interval() == pytest.approx((0.1, 0.1 + 7 * highest))


@pytest.mark.parametrize("count", [10, 50, 300])
@pytest.mark.parametrize(
    "law", [stats.norm(), stats.expon(), stats.lognorm(1), stats.poisson(0.3), stats.lomax(4)]
)
def test_the_interval_covers_or_is_called_rough(law, count):
    samples = law.rvs((1000, count), random_state=count).astype(float)
    estimates = [Estimate(sample) for sample in samples if np.ptp(sample)]
    missed = [not low <= law.mean() <= high for low, high in map(Estimate.interval, estimates)]
    unwarned = sum(miss and not e.is_rough for miss, e in zip(missed, estimates, strict=True))
    assert unwarned <= stats.binom.ppf(0.999, len(estimates), 0.05)
    if count == 300:  # Then it covers, warning or none.
        assert sum(missed) <= stats.binom.ppf(0.999, len(estimates), 0.05)
        assert law.dist.name != "norm" or not any(e.is_rough for e in estimates)
