import numpy as np
import pytest
from scipy import stats

import simconvex as sc
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.feasibility import Feasibility, certify, most_events


def stock_out(x, rng):
    return {"cost": x[0], "out": float(rng.exponential(10) > x[0])}


def study_of(model, limits, seed=0, top=200):
    subject = make_subject(model, [(0, top)], response="cost", limits=limits)
    return Study(subject.oracle(seed), subject.region, seed=seed)


def solved(model, top, limits, **settings):
    return sc.solve(model, [(0, top)], response="cost", limits=limits, **settings)


@pytest.mark.parametrize("limits", [{"out": 0.01}, {"served": (0.99, None)}])
def test_a_sample_without_events_passes_only_if_it_is_large_enough_for_the_limit(limits):
    def never(x, rng):
        return {"cost": rng.random(), "out": 0, "served": 1}

    least = int(np.ceil(np.log(0.025) / np.log(0.99)))
    small, large = (
        Feasibility.tested(study_of(never, limits), np.ones(1), n) for n in (least - 1, least)
    )
    assert (small.verdict, large.verdict) == (None, True)
    assert least <= small.replications_to_decide <= 3 * least
    assert (most_events(0.01, least - 1), most_events(0.01, least)) == (-1, 0)


def test_a_limit_without_noise_is_met_exactly_at_its_level():
    study = study_of(lambda x, rng: {"cost": rng.random(), "staff": x[0]}, {"staff": 7})
    study.outputs([[1], [9]], study.fresh(2))  # It varies from point to point, but not at one.
    verdicts = [Feasibility.tested(study, np.array([x]), 20).verdict for x in (6.0, 7.0, 8.0)]
    assert verdicts == [True, True, False]


def test_a_rare_cost_seen_nearby_keeps_a_calm_sample_from_passing():
    def model(x, rng):
        return {"cost": x[0], "loss": 0.9 + 0.01 * rng.normal() + 50 * (rng.random() < 0.01)}

    study, passed = study_of(model, {"loss": 1}), []
    study.outputs([1.0], study.fresh(1000))
    for k in range(20):
        passed.append(Feasibility.tested(study, np.array([1 + k / 100]), 30).verdict)
    assert True not in passed


def test_many_offers_just_over_the_limit_share_the_risk_of_one_test():
    def model(x, rng):
        return {"cost": x[0], "wait": (0 if x[0] > 100 else 1.001) + rng.normal()}

    offers, seeds = [(np.array([x]), 20) for x in (150.0, *np.arange(30.0))], 400
    results = [certify(study_of(model, {"wait": 1}, seed), offers) for seed in range(seeds)]
    wrong = sum(bool(found.verdict) and found.point[0] < 100 for found in results)
    assert wrong <= stats.binom.ppf(0.999, seeds, 0.025)
    assert sum(bool(found.verdict) for found in results) > 0.95 * seeds


def test_the_chance_to_pass_is_the_rate_at_which_tests_then_pass():
    study, x = study_of(stock_out, {"out": 0.1}), np.array([27.0])
    predicted = Feasibility.tested(study, x, 20_000).chance_to_pass(300)
    assert predicted == pytest.approx(
        stats.binom.cdf(most_events(0.1, 300), 300, np.exp(-2.7)), abs=0.1
    )


@pytest.mark.slow
def test_a_limit_that_every_point_just_misses_is_seldom_called_met():
    def model(x, rng):
        return {"cost": x[0] + rng.normal(), "wait": 1.005 + 5 * np.exp(-2 * x[0]) + rng.normal()}

    settings = {"budget": 300, "solver": "SURROGATE", "initial": [5]}
    answers = [solved(model, 10, {"wait": 1}, seed=seed, **settings) for seed in range(50)]
    assert sum(a.feasible is True for a in answers) <= stats.binom.ppf(0.99, 50, 0.025)
    undecided = next(a for a in answers if a.feasible is None)
    assert undecided.replications_to_decide > undecided.feasibility_replications
    assert "it would take about" in str(undecided).replace("\n", " ")


@pytest.mark.parametrize(("chance", "top", "budget"), [(0.01, 80, 1000), (0.001, 120, 30_000)])
def test_it_moves_to_meet_a_rare_limit(chance, top, budget):
    seeds = range(3 if budget > 1000 else 8)
    answers = [solved(stock_out, top, {"out": chance}, budget=budget, seed=s) for s in seeds]
    assert all(np.exp(-a.x[0] / 10) <= chance for a in answers)
    assert False not in [a.feasible for a in answers]
    assert sum(a.feasible is True for a in answers) >= len(answers) / 2


def test_another_solvers_answer_gets_the_same_test():
    answer = solved(stock_out, 80, {"out": 0.01}, budget=3000, solver="RNDSRCH", initial=[75])
    ((low, high),), count = answer.constraint_intervals, answer.feasibility_replications
    exact = [stats.binomtest(k, count).proportion_ci() for k in range(count // 10)]
    assert (low + 0.01, high + 0.01) in [pytest.approx(ends) for ends in exact]
    assert answer.feasible is (True if high <= 0 else False if low > 0 else None)
    assert answer.simulations <= 3000


@pytest.mark.parametrize("unit", [1, 100, 1e6])
def test_an_output_that_never_varied_needs_as_many_runs_in_any_units(unit):
    study = study_of(lambda x, rng: {"cost": rng.random(), "out": 0.0}, {"out": 0.01 * unit})
    verdicts = [Feasibility.tested(study, np.ones(1), n).verdict for n in (2, 200, 400)]
    assert verdicts == [None, None, True]


def test_a_model_that_is_random_only_in_places_is_tested_as_random_there():
    def model(x, rng):
        return {"cost": x[0], "wait": rng.normal(1.5) if x[0] < 3 else 0.0}

    study = study_of(model, {"wait": 1})
    study.test_exactness(np.array([[5.0], [9.0]]))
    assert study.is_exact
    found = Feasibility.tested(study, np.array([2.0]), 200)
    assert (found.count, found.verdict) == (200, False)


def test_a_limit_of_zero_is_not_given_a_number_of_runs():
    answer = solved(stock_out, 200, {"out": 0}, budget=1500, solver="SURROGATE", initial=[1])
    assert answer.feasible is not True
    assert answer.replications_to_decide is None or answer.replications_to_decide < 10**6


def test_the_test_allows_for_the_rarity_that_was_asked_for():
    settings = {"budget": 8000, "rarest": 300, "solver": "SURROGATE", "initial": [150]}
    answer = solved(stock_out, 200, {"out": 0.2}, **settings)
    assert (1 - 1 / 300) ** answer.feasibility_replications <= 0.005


@pytest.mark.slow
def test_several_chances_are_met_together():
    def model(x, rng):
        short = rng.exponential(size=4) > x
        return {"cost": x.sum()} | {f"out{k}": short[k] for k in range(4)}

    limits = {f"out{k}": 0.01 for k in range(4)}
    settings = {"response": "cost", "limits": limits, "solver": "SURROGATE", "initial": [6] * 4}
    answers = [sc.solve(model, [(0, 10)] * 4, seed=seed, **settings) for seed in range(3)]
    assert all((np.exp(-a.x) <= 0.01).all() and a.x.sum() < 30 for a in answers)
    assert sum(a.feasible is True for a in answers) >= 2


@pytest.mark.parametrize("top", [20, 2e6])
def test_generous_bounds_cost_little_under_a_limit(top):
    def model(x, rng):
        return {"cost": x[0], "wait": 8 * np.exp(-x[0] / 2) + rng.normal(0, 0.3)}

    answer = solved(model, top, {"wait": 1}, budget=8000, solver="SURROGATE", initial=[top / 2])
    assert answer.feasible
    assert 2 * np.log(8) <= answer.x[0] < 2 * np.log(8) + 0.5
