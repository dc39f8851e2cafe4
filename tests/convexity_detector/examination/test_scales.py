"""A verdict depends neither on units, nor on generous bounds, nor on noise in the slope."""

import numpy as np
import pytest

import simconvex as sc

MODELS = {
    "bowl": lambda x, rng: (x - 4) @ (x - 4) + rng.normal(),
    "noisy plane": lambda x, rng: x.sum() + 0.1 * rng.normal() * np.sin(3 * x[0]),
    "exact plane": lambda x, rng: x[0] / 3 - x[1] / 7,
    "cents": lambda x, rng: round(np.abs(x - rng.integers(3, 8)).sum() / 3, 2),
    "saddle": lambda x, rng: x[0] ** 2 - 0.2 * x[1] ** 2 + rng.normal(),
    "fee": lambda x, rng: x @ x / 3 + 9 * (x[0] > 6.5),
    "chance": lambda x, rng: float(rng.normal(10, 2) > x.sum()),
}


@pytest.mark.parametrize("name", MODELS)
def test_rescaling_by_powers_of_ten_leaves_the_verdict_as_it_is(name):
    def check(first, second, output):
        units = 10.0 ** np.array([first, second])

        def model(x, rng):
            return 10.0**output * MODELS[name](x / units, rng)

        return sc.diagnose(model, [(0, 10 * u) for u in units], budget=2000, surrogate=None)

    plain = check(0, 0, 0)
    assert plain.verdict != "inconclusive"
    drawn = np.random.default_rng(list(MODELS).index(name)).integers(-9, 13, (2, 3)).tolist()
    for powers in [(-9, 12, -9), (12, -9, 12), *drawn]:
        scaled = check(*powers)
        assert scaled.verdict == plain.verdict
        assert scaled.spread / 10.0 ** powers[2] == pytest.approx(plain.spread, rel=0.25)


@pytest.mark.parametrize("top", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("form", [".17g", ".2f", ".4g"])
def test_generous_bounds_do_not_refute_a_convex_model(top, form):
    def newsvendor(x, rng):
        demand = rng.normal(10, 2, 2)
        return float(format(np.maximum(x - demand, 4 * (demand - x)).sum(), form))

    assert sc.diagnose(newsvendor, [(0, top)] * 2, budget=1500, surrogate=None).verdict == "convex"


@pytest.mark.parametrize("seed", range(10))
def test_the_design_runs_on_until_a_noisy_slope_shows_its_spread(seed):
    def few_customers(x, rng):
        demand = rng.poisson(2)
        return max(1.3 * (x[0] - demand), 4.1 * (demand - x[0]))

    diagnosis = sc.diagnose(few_customers, [(1, 4)], seed, 8000, surrogate=None)
    assert diagnosis.verdict == "convex"
