import numpy as np
import pytest
from scipy import stats

from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded
from convexity_detector.recorded.summary import Summary, judge_summary

X = np.linspace(0, 1, 3)
SETTINGS = {"maximize": False, "tolerance": None, "seed": 0}
NOISES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "exponential": lambda rng, size: rng.exponential(size=size) - 1,
    "lognormal": lambda rng, size: rng.lognormal(size=size) - np.exp(0.5),
    "coin": lambda rng, size: rng.integers(2, size=size) - 0.5,
}


def summary_of(runs):
    counts = np.full(len(X), float(len(runs)))
    return Summary(X[:, None], runs.mean(axis=0), runs.std(axis=0, ddof=1), counts)


@pytest.mark.parametrize("count", [5, 10, 30])
@pytest.mark.parametrize("noise", NOISES)
def test_a_noisy_line_is_seldom_called_not_convex(noise, count):
    """The worst place for skewed noise is the middle alone, with its long tail downwards."""
    rng, alarms, tables = np.random.default_rng(count), 0, 500
    for scales in [[0, -1, 0], [1, 1, 1]] * (tables // 2):
        summary = summary_of(np.pi * X + scales * NOISES[noise](rng, (count, 3)))
        # A witness needs at least this, and the whole verdict takes far longer.
        if summary.means @ [-0.5, 1, -0.5] > summary.margins() @ [0.5, 1, 0.5]:
            alarms += judge_summary(summary, **SETTINGS)[0].verdict == "not_convex"
    assert alarms <= 0.01 * tables


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bump_is_found_with_its_gap_and_error(sign):
    summary = Summary(X[:, None], sign * np.array([0.01, 5, 2]), X + 1, np.array([40.0, 50, 60]))
    witness = judge_summary(summary, **SETTINGS | {"maximize": sign < 0})[0].witness
    error = np.sqrt(1 / 40 / 4 + 1.5**2 / 50 + 2**2 / 60 / 4)
    assert (witness.gap, witness.standard_error) == pytest.approx((3.995, error))
    assert (witness.value, witness.replications) == (sign * 5, 40)
    assert 0 < witness.gap_interval[0] < 3.995 - stats.t.ppf(0.995, 39) * error


def test_the_probability_is_students():
    summary = Summary(X[:, None], np.array([9, 4.01, 0]), np.ones(3), np.full(3, 12.0))
    finding, _ = judge_summary(summary, **SETTINGS)
    expected = stats.t.cdf((finding.tolerance + 0.49) / np.sqrt(1.5 / 12), 11)
    assert finding.probability == pytest.approx(expected, abs=2 * finding.half_width + 1e-3)


def test_rounded_means_make_no_witness():
    means = np.round(0.9 + 0.013 * np.arange(9), 2)
    summary = Summary(np.arange(9.0)[:, None], means, np.full(9, 0.01), np.full(9, 1e6))
    assert judge_summary(summary, **SETTINGS)[0].verdict == "inconclusive"


def test_batches_pool_like_their_runs():
    batches = np.split(np.random.default_rng(0).exponential(size=20), [4, 11])
    facts = np.array([(b.mean(), b.std(ddof=1), len(b)) for b in batches]).T
    pooled, runs = Summary.pooled(X[:1, None], np.zeros(3, int), *facts), np.concatenate(batches)
    found = np.r_[pooled.means, pooled.deviations, pooled.counts]
    assert found == pytest.approx([runs.mean(), runs.std(ddof=1), 20])


def test_identical_replications_confirm_nothing():
    runs = np.tile([0.125, 3.25, 1.5], (12, 1))
    recorded = Recorded(X[:, None], list(runs.T), shared=True)
    for finding, _ in (
        judge_summary(summary_of(runs), **SETTINGS),
        judge_recorded(recorded, **SETTINGS),
    ):
        assert (finding.witness.replications, finding.rarest_event) == (1, None)
        assert "identical" in finding.reason
        assert "confirmed" not in finding.reason
