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
