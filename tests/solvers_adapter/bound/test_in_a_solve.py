"""The bound as `solve` gives it: on models that mislead, under limits, and with a target."""

import logging
import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import binom, norm

import simconvex as sc
from problems.shapes.known_means import expected_excess

DEMAND, DEVIATION, HOLDING = np.array([[50.0, 80, 100], [12, 20, 25], [1, 1.5, 0.8]])


def hidden_fees(x, rng):
    fees = 100 * (rng.exponential(2) > x[3]) + 100 * (rng.uniform(0, 100) < x[3])
    return 100 * ((x[:3] - 5) ** 2).sum() + rng.normal() + fees


def fees_gap(x):
    return 100 * ((x[:3] - 5) ** 2).sum() + 100 * np.exp(-x[3] / 2) + x[3] - 2 - 2 * np.log(50)


def near_tie(x, rng):
    return 10 * ((x[:3] - 5) ** 2).sum() + x[3] * rng.normal(-0.03, 1)


def tie_gap(x):
    return 10 * ((x[:3] - 5) ** 2).sum() + 0.03 * (100 - x[3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "gap", "top", "options"),
    [
        (hidden_fees, fees_gap, 30, {"target_gap": 0.5, "budget": 10_000}),
        (near_tie, tie_gap, 100, {"budget": 5000}),
    ],
)
def test_it_holds_where_replications_mislead(model, gap, top, options):
    answers = [sc.solve(model, [(0, 10)] * 3 + [(0, top)], seed=k, **options) for k in range(12)]
    misses = [gap(own.x) > own.gap_bound for own in answers if own.gap_bound is not None]
    assert len(misses) >= 6
    assert sum(misses) <= binom.ppf(0.99, len(misses), 0.05)


def stock(x, rng):
    demand = rng.normal(DEMAND, DEVIATION)
    cost = np.maximum(x - demand, 0) @ HOLDING + x.sum() / 2
    return {"cost": cost, "short": np.maximum(demand - x, 0).sum()}


def stock_cost(x):
    return expected_excess(x - DEMAND, DEVIATION) @ HOLDING + x.sum() / 2


def orders_at(price):
    return DEMAND + DEVIATION * norm.isf((HOLDING + 0.5) / (HOLDING + price))


@pytest.mark.slow
def test_under_limits_it_holds_and_gives_their_prices(tmp_path):
    price = optimize.brentq(
        lambda own: expected_excess(DEMAND - orders_at(own), DEVIATION).sum() - 8, 2, 50
    )
    limits, best = {"short": 8}, stock_cost(orders_at(price))
    answer = sc.solve(stock, [(0, 250)] * 3, response="cost", limits=limits, out=tmp_path)
    start = stock_cost(np.full(3, 125.0)) - best
    assert stock_cost(answer.x) - best <= answer.gap_bound < 0.2 * start
    assert answer.prices == {"limit short <= 8": pytest.approx(price, rel=0.2)}
    assert " ".join(str(answer).split()).count("Loosening it saves about") == 1
    assert sc.load(tmp_path).prices == answer.prices


def test_a_limit_that_does_not_bind_has_no_price():
    def model(x, rng):
        return {"cost": (x[0] - 1) ** 2 + rng.normal(), "wait": x[0] ** 2 + rng.normal()}

    answer = sc.solve(model, [(0, 3)], response="cost", limits={"wait": 5}, budget=6000)
    assert answer.prices == {"limit wait <= 5": 0}
    assert (answer.x[0] - 1) ** 2 <= answer.gap_bound < 0.1


def test_an_answer_that_breaks_a_limit_has_no_bound():
    def model(x, rng):
        return {"cost": (x[0] - 1) ** 2 + rng.normal(), "wait": 5 + x[0] ** 2 + rng.normal()}

    answer = sc.solve(model, [(0, 3)], response="cost", limits={"wait": 1}, budget=6000)
    assert (answer.diagnosis.verdict, answer.feasible, answer.gap_bound) == ("convex", False, None)
    assert "does not meet" in answer.gap_bound_note


def vendor(x, rng):
    demand = rng.normal(10, 2, len(x))
    return np.maximum(x - demand, 4 * (demand - x)).sum()


def test_a_target_out_of_reach_is_announced_early(caplog):
    said_at = []

    def progress(stage, runs):
        said_at.extend([runs] * len(caplog.records))

    with caplog.at_level(logging.WARNING, "simconvex"):
        answer = sc.solve(vendor, [(0, 20)], target_gap=1e-5, budget=8000, progress=progress)
    (record,) = caplog.records
    assert "out of reach" in record.message
    assert said_at[0] < 3000
    assert answer.budget_for_target > 100 * answer.budget
    assert "over 100 times the budget" in " ".join(str(answer).split())


@pytest.mark.slow
def test_the_budget_that_it_names_comes_near_the_target():
    def bound(target, budget):
        return sc.solve(vendor, [(0, 20)] * 2, target_gap=target, budget=budget)

    target = bound(1e-6, 15_000).gap_bound / 2
    assert bound(target, bound(target, 15_000).budget_for_target).gap_bound < 1.6 * target


def test_an_answer_pickled_without_prices_opens():
    answer = sc.solve(vendor, [(0, 20)], budget=300, solver="SURROGATE", initial=[5])
    for name in ("prices", "budget_for_target"):
        del vars(answer)[name]
    again = pickle.loads(pickle.dumps(answer))
    assert (again.prices, again.budget_for_target) == ({}, None)
