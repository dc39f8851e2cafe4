import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simconvex as sc
from problems.shapes.known_means import unshared
from problems.shapes.plans.catalogue import STUDIES
from problems.study import OutOfRuns
from solvers_adapter.plans.lattice import Lattice
from solvers_adapter.plans.proof.cover import cover, holds
from solvers_adapter.plans.proof.order import order_of
from solvers_adapter.plans.proof.trials import FIRST_LOOK, Rival, Trials
from solvers_adapter.plans.search import PlanSearch
from solvers_adapter.plans.tally import Tally


def trials_after_a_look(study, answer, plans, count):
    study.sample(plans, study.fresh(count))
    return Trials(study, Tally(study), np.array(answer, dtype=float))


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_a_rival_that_is_better_by_a_hair_is_seldom_cleared(study_of, noise):
    """Among many that are worse, with no share of the risk for each."""

    def model(x, rng):
        return getattr(unshared(x, rng), noise)() + (-0.01 if x[0] == 1 else 3.0 * (x[0] > 0))

    plans, solves, missed = np.arange(6.0)[:, None], 60, 0
    for seed in range(solves):
        trials = trials_after_a_look(study_of(model, [range(6)], 500, seed), [0], plans, 4)
        missed += trials.bound([*map(Rival, plans[1:])]) < 0.01
    assert missed <= stats.binom.ppf(0.99, solves, 0.05)


def test_a_rare_cost_of_the_answer_is_not_taken_for_a_lead(study_of):
    """The rival costs 1 more in 97 runs of 100, and spares a cost of 100 in the rest."""

    def model(x, rng):
        return x[0] + 100.0 * (rng.random() < 0.03) * (x[0] == 0)

    for seed in range(10):
        trials = trials_after_a_look(study_of(model, [range(2)], 2000, seed), [0], [[0.0]], 300)
        assert trials.bound([Rival(np.ones(1))]) >= 2


def test_without_a_look_at_every_rival_there_is_no_bound(study_of):
    study = study_of(lambda x, rng: x[0] + rng.normal(), [range(9)], 40)
    trials = trials_after_a_look(study, [0], [[0.0]], 4)
    assert trials.bound([Rival(np.array([k])) for k in np.arange(1.0, 9)]) is None


def test_each_variable_gets_the_way_that_its_runs_show(study_of):
    def model(x, rng):
        wait = 9 / (1 + x[0]) + 0.5 * x[1] + 0.4 * (x[2] - 2) ** 2
        return {"cost": x.sum(), "wait": wait * rng.gamma(25, 1 / 25)}

    study = study_of(model, [range(5)] * 4, limits={"wait": 5})
    lattice, tally = Lattice(study), Tally(study)
    study.sample(lattice.everything(1000)[::2], study.fresh(8))
    tally.update()
    assert order_of(lattice, tally, 1, np.ones(4)).ways.tolist() == [1, -1, 0, 1]


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_the_witnesses_stand_for_every_cheaper_plan(study_of, seed, is_cut, has_a_hump):
    rng = np.random.default_rng(seed)
    wages, loads = rng.integers(1, 5, 3), rng.uniform(3, 9, 3)

    def model(x, rng):
        wait = (loads / x).sum() + has_a_hump * 0.3 * (x[0] - 3) ** 2
        return {"cost": wages @ x, "wait": wait * rng.gamma(50, 1 / 50)}

    rules = {"limits": {"wait": 5.5}, "constraints": "x1 + x2 - x3 <= 6" if is_cut else None}
    study = study_of(model, [range(1, 8)] * 3, **rules)
    with study.capped(800):
        search = PlanSearch(study)
        with contextlib.suppress(OutOfRuns):
            search.run()
    found = cover(search)
    assert found.ceiling > wages.sum()
    (order,) = found.orders
    for plan in search.lattice.everything(400):
        if (cost := wages @ plan) < found.ceiling:
            assert any(stands_for(own, plan, cost, order.ways) for own in found.witnesses)


def stands_for(witness, plan, cost, ways):
    steps = witness.plan - plan
    if witness.limit is None:
        return not steps.any()
    return ((steps * ways > 0) | (steps == 0)).all() and witness.least_cost <= cost + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["five desks", "crowded kitchen", "airport lanes"])
def test_the_default_budget_proves_the_fewest(name):
    study = STUDIES[name]
    answer = sc.solve(study.run, study.bounds, **study.keywords)
    assert study.is_best(answer.solution)
    assert (answer.feasible, answer.gap_bound, answer.neighbour_bound) == (True, 0, 0)
    assert answer.proof == f"No plan with cost under {study.best_value:g} meets the limit"
    assert answer.binding == ["wait"]
    assert answer.simulations < answer.budget


def test_a_proof_names_only_the_variables_that_it_takes_to_help():
    def model(x, rng):
        wait = (8 / x[:3]).sum() + 0.5 * (x[3] - 4) ** 2
        return {"staff": x.sum(), "wait": wait * rng.gamma(50, 1 / 50)}

    answer = sc.solve(model, [range(1, 10)] * 4, limits={"wait": 5.9}, budget=12_000)
    plans = np.array(list(itertools.product(range(1, 10), repeat=4)))
    waits = (8 / plans[:, :3]).sum(axis=1) + 0.5 * (plans[:, 3] - 4) ** 2
    assert answer.value - answer.gap_bound <= plans.sum(axis=1)[waits <= 5.9].min() <= answer.value
    assert "raising x1, x2 or x3 never makes a limit harder" in answer.gap_bound_note


def test_plans_that_cost_the_same_are_offered_as_alternatives():
    def model(a, b, rng):
        return {"staff": a + b, "wait": (12 / a + 12 / b) * rng.gamma(50, 1 / 50)}

    answer = sc.solve(model, {"a": range(1, 8), "b": range(1, 8)}, limits={"wait": 6.7})
    assert answer.solution == {"a": 4, "b": 4}
    assert sorted(own.solution["a"] for own in answer.alternatives) == [3, 5]
    assert answer.proof == "No plan with staff under 8 meets the limit"


def test_another_solvers_answer_gets_a_bound_on_its_neighbours():
    def model(x, rng):
        return np.sum((x - 40) ** 2) + rng.normal()

    settings = {"solver": "RNDSRCH", "initial": [0, 0, 0], "budget": 1000}
    answer = sc.solve(model, [range(100)] * 3, **settings)
    assert 0 <= answer.neighbour_bound + 1e-6 - (2 * np.abs(answer.x - 40).max() - 1) < 1


def test_one_run_clears_no_plan_once_the_cost_has_shown_noise(study_of):
    """Plan 1 is dearer in four runs of five, and cheaper on average."""

    def model(x, rng):
        return (10, 12 if rng.random() < 0.8 else -8, rng.uniform(9, 9.5))[int(x[0])]

    for seed in range(10):
        trials = trials_after_a_look(study_of(model, [range(3)], 3000, seed), [0], [[0.0]], 4)
        trials.bound([Rival(np.array([k])) for k in (1.0, 2.0)])
        assert len(trials.outputs(np.ones(1))) >= FIRST_LOOK


def test_a_cover_is_withdrawn_once_a_run_shows_harm_that_it_assumed_away(study_of):
    def model(x, rng):
        wait = (8 / x).sum() * (0.5 if x.tolist() == [2, 6, 3] else 1)
        return {"cost": x.sum(), "wait": wait * rng.gamma(50, 1 / 50)}

    search = PlanSearch(study := study_of(model, [range(1, 20)] * 3, limits={"wait": 4.9}))
    with study.capped(1000), contextlib.suppress(OutOfRuns):
        search.run()
    assert holds(found := cover(search), search)
    study.sample([[2.0, 6, 3], [2.0, 7, 3]], study.fresh(20))
    assert not holds(found, search)


def test_no_plan_is_called_best_where_failures_cut_others_off():
    def model(a, b, rng):
        if a == 3 and b <= 6:
            raise ValueError("no such layout")
        return (a - 2) ** 2 + (b - 3) ** 2 + rng.normal(0, 0.3)

    answer = sc.solve(model, [range(1, 9)] * 2, on_failure="avoid", budget=2000, seed=2)
    assert answer.gap_bound is None
    assert "cut off" in answer.gap_bound_note
