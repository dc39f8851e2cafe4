import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import simconvex as sc
from problems.shapes.plans.catalogue import STUDIES
from solvers_adapter.plans.costs import Prices
from solvers_adapter.plans.knapsack import best_subset
from solvers_adapter.plans.lattice import Lattice
from solvers_adapter.plans.noise import Noise, Sample
from solvers_adapter.plans.tally import Group, Tally


def solved(name, **settings):
    study = STUDIES[name]
    return study, sc.solve(study.run, study.bounds, **study.keywords, **settings)


@pytest.mark.parametrize(
    "name", ["five desks", "ward beds", "crowded kitchen", "shelf space", "sourcing", "knapsack 3"]
)
def test_two_thousand_runs_find_the_best_plan(name):
    study, answer = solved(name, budget=2000)
    assert study.is_best(answer.solution)
    assert answer.simulations <= 2000
    assert answer.neighbour_bound >= study.gain_of_best_neighbour(answer.solution)


def test_a_knapsack_of_twenty_items_ends_near_its_optimum():
    study, answer = solved("knapsack 20", budget=2000)
    assert study.gap(answer.solution) <= 0.02


def test_it_swaps_an_item_where_no_single_step_gains():
    def model(x, rng):
        return -x @ rng.normal([3, 2, 5], 0.5)

    weights = LinearConstraint([[2, 3, 9]], ub=11)
    answer = sc.solve(model, [(0, 1)] * 3, integer=True, constraints=weights, budget=2000)
    assert (answer.x.tolist(), answer.gap_bound) == ([1, 0, 1], 0)


def test_whole_variables_are_settled_together_with_continuous_ones():
    """No step in a whole variable pays unless the speed changes with it."""

    def model(machines, speed, rng):
        return 3 * machines + speed**2 + 50 * (machines * speed - 12) ** 2 / 144 + rng.normal()

    answer = sc.solve(model, {"machines": range(1, 9), "speed": (1, 12)}, budget=2000)
    speeds = np.linspace(1, 12, 2000)
    least = min((3 * m + speeds**2 + 50 * (m * speeds - 12) ** 2 / 144).min() for m in range(1, 9))
    assert model(**answer.solution, rng=np.random.default_rng(0)) < least + 0.5


def test_a_clear_answer_leaves_most_of_the_budget_unspent():
    _, answer = solved("knapsack 3")
    assert answer.gap_bound == 0
    assert answer.simulations < answer.budget / 5


def test_dearer_plans_get_next_to_no_runs():
    calls = []

    def model(a, b, rng):
        calls.append(a + b)
        return {"staff": a + b, "wait": (12 / a + 12 / b) * rng.gamma(9, 1 / 9)}

    bounds = {"a": range(1, 16), "b": range(1, 16)}
    start = {"solver": "SURROGATE", "initial": [8, 8]}
    answer = sc.solve(model, bounds, limits={"wait": 6.5}, budget=2000, **start)
    assert answer.value == 8
    assert np.mean(np.array(calls) > 10) < 0.2


def test_an_unattainable_limit_is_called_that():
    def model(a, b, rng):
        return {"staff": a + b, "wait": (12 / a + 12 / b) * rng.gamma(9, 1 / 9)}

    answer = sc.solve(model, [range(1, 5)] * 2, limits={"wait": 4}, budget=2000)
    assert (answer.feasible, answer.gap_bound, answer.x.tolist()) == (False, None, [4, 4])


def test_randomness_under_one_choice_alone_is_noticed():
    def model(rule, rng):
        return rng.exponential(1.0) if rule == 17 else 5.0

    answer = sc.solve(model, {"rule": sc.Choice(1, 2, 4, 8, 16, 17, 40)}, budget=1000)
    assert answer.solution == {"rule": 17}
    assert answer.interval[0] < 1 < answer.interval[1]


def test_a_resumed_solve_repeats_no_run(tmp_path):
    _, first = solved("airport lanes", budget=1000, out=tmp_path)
    before = (tmp_path / "simulated.csv").read_text()
    _, again = solved("airport lanes", budget=1000, out=tmp_path, resume=True)
    assert str(again) == str(first)
    assert (tmp_path / "simulated.csv").read_text() == before


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_best_subset_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    costs, rows, ends = rng.normal(size=6), rng.random((2, 6)), 2 * rng.random(2)
    subsets = np.array(list(itertools.product((0, 1), repeat=6)))
    least = (subsets @ costs)[(subsets @ rows.T <= ends).all(axis=1)].min()
    assert best_subset(costs, rows, ends) @ costs == pytest.approx(least, abs=1e-3)


def test_neighbours_are_one_step_or_any_other_choice(study_of):
    bounds = {"rule": sc.Choice("a", "b", "c"), "n": range(1, 4), "pace": (0, 1)}
    lattice = Lattice(study_of(lambda rule, n, pace: 0, bounds, constraints="n <= 2"))
    found = lattice.neighbours(np.array([0, 2, 0.5])).tolist()
    assert sorted(found) == [[0, 1, 0.5], [1, 2, 0.5], [2, 2, 0.5]]


@pytest.mark.parametrize(
    ("cost", "form"),
    [
        (lambda rule, a, b: 3 * a + 5 * b + 7 * rule, "per unit"),
        (lambda rule, a, b: (3 + rule) * a + b, "per unit, by choice"),
        (lambda rule, a, b: a**2 + 2 * b + rule, "per level"),
        (lambda rule, a, b: a * b, None),
    ],
)
def test_a_cost_gets_the_simplest_formula_that_fits(study_of, cost, form):
    lattice = Lattice(study_of(lambda x: 0, [sc.Choice("p", "q"), range(4), range(4)]))
    plans = lattice.everything(100)
    seen = np.random.default_rng(0).permutation(plans)[:24]
    prices = Prices.of(lattice, seen, cost(*seen.T))
    assert (prices and prices.form) == form
    assert form is None or prices(plans) == pytest.approx(cost(*plans.T))


def test_the_tally_counts_each_run_once(study_of):
    study = study_of(lambda x, rng: x[0] + rng.normal(), [range(5)])
    tally = Tally(study)
    study.sample([[1.0]], range(3, 6))
    values = study.sample([[1.0], [2.0]], range(10))
    tally.update()
    assert tally.counts.tolist() == [10, 10]
    assert tally.means[:, 0] == pytest.approx(values.mean(axis=0))
    assert tally.variances[:, 0] == pytest.approx(values.var(axis=0, ddof=1))


def test_a_plan_with_few_runs_borrows_as_a_control_variate_does():
    rng, rho = np.random.default_rng(0), 0.9
    both, alone = rng.normal(size=(10, 2)), rng.normal(size=(90, 1))
    means = np.array([np.r_[both[:, 0], alone[:, 0]].mean(), both[:, 1].mean()])
    groups = [Group(np.array([0, 1]), both), Group(np.array([0]), alone)]
    sample = Sample(means, np.ones(2), np.array([100, 10]), groups)
    pooled, errors = Noise(sample, np.ones(2), -np.log(rho)).pooled(1 - np.eye(2))
    assert pooled == pytest.approx([means[0], means[1] + rho * (means[0] - both[:, 0].mean())])
    assert errors[1, 1] == pytest.approx((1 - rho**2) / 10 + rho**2 / 100)


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_that_its_own_runs_refute_does_not_lead_among_flat_ones(seed):
    """The mean shortage is 4.9 at a stock of 5, and under the limit from 25 on."""

    def model(stock, rng):
        return {"cost": stock, "short": max(0, rng.lognormal(2, 0.7) - stock)}

    bounds = {"stock": range(5, 100, 5)}
    answer = sc.solve(model, bounds, limits={"short": 0.5}, budget=3000, seed=seed)
    assert 25 <= answer.value <= 35


@pytest.mark.parametrize("seed", range(3))
def test_generous_bounds_do_not_stall_it(seed):
    def model(a, b, rng):
        return {
            "cost": 3 * a + 2 * b,
            "wait": (9 / (a + 0.5) + 6 / (b + 0.5)) * rng.gamma(16, 1 / 16),
        }

    answer = sc.solve(model, [range(501)] * 2, limits={"wait": 3.2}, budget=2000, seed=seed)
    assert answer.value == 22


def test_a_limit_without_noise_may_be_met_exactly():
    def model(a, b, rng):
        return {"wait": (9 / a + 4 / b) * rng.gamma(16, 1 / 16), "staff": a + b}

    answer = sc.solve(model, [range(1, 9)] * 2, limits={"staff": 10}, budget=2000)
    assert (answer.x.tolist(), answer.feasible) == ([6, 4], True)


def test_a_budget_too_small_for_a_check_still_buys_a_plan():
    answer = sc.solve(
        lambda x, rng: np.sum((x - 3) ** 2) + rng.normal(), [range(8)] * 2, budget=100
    )
    assert answer.x.tolist() == [3, 3]


def test_under_a_fixed_total_every_swap_is_a_neighbour(study_of):
    study = study_of(sum, [range(1, 9)] * 3, constraints="x1 + x2 + x3 = 12")
    lattice = Lattice(study)
    found = map(study.in_full, lattice.neighbours(np.array([4.0, 4.0])))
    assert sorted(map(tuple, found)) == sorted(itertools.permutations((3, 4, 5)))


def test_after_a_counterexample_the_answer_is_listed_as_a_local_optimum():
    def model(x, rng):
        return np.sum(np.abs(np.abs(x - 6) - 4) + 0.1 * x) + rng.normal()

    answer = sc.solve(model, [range(13)] * 2, budget=8000)
    assert answer.diagnosis.verdict == "not_convex"
    assert [own.x.tolist() for own in answer.local_optima] == [[2, 2]]
    assert "basin" not in str(answer)
