"""The truths by which `bench plans` judges, against simulation, formulas and brute force."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

import simconvex as sc
from problems.shapes.plans.catalogue import STUDIES
from problems.shapes.plans.lots import nearest_whole_point
from problems.shapes.plans.queue import Queue
from problems.shapes.plans.variables import Space

ERRORS = 4
"""Standard errors. Some 70 means are compared, so a chance failure is about 1 in 200."""


def studies(*kinds):
    chosen = {name: study for name, study in STUDIES.items() if not kinds or study.kind in kinds}
    return pytest.mark.parametrize("study", chosen.values(), ids=chosen)


def simulated(study, plan, runs):
    results = [study.run(plan, np.random.default_rng(k)) for k in range(runs)]
    return {name: np.array([result[name] for result in results]) for name in results[0]}


@studies()
def test_means_agree_with_simulation(study):
    others = map(study.space.plan, study.space.at_random(np.random.default_rng(0), 2))
    for plan in (study.best_plans[0], *others):
        values, means = simulated(study, plan, 1500), study.means_of(plan)
        assert set(values) == set(means)
        for name, mean in means.items():
            error = stats.sem(values[name])
            assert values[name].mean() == pytest.approx(mean, abs=ERRORS * error + 1e-9)


@pytest.mark.parametrize(("load", "servers"), [(0.5, 1), (3.3, 5), (14.0, 19)])
def test_a_queue_has_erlangs_means(load, servers):
    blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    delayed = blocked / (1 - load / servers * (1 - blocked))
    no_room, much_room = (Queue(load, 7, 1, servers, room) for room in (0, 200))
    assert no_room.means(np.array([servers])).lost == pytest.approx(blocked)
    assert much_room.means(np.array([servers])).wait == pytest.approx(
        7 * delayed / (servers - load)
    )


@studies()
def test_no_plan_beats_the_best(study):
    assert all(study.is_best(plan) and study.gap(plan) < 1e-9 for plan in study.best_plans)
    assert study.gain_of_best_neighbour(study.best_plans[0]) <= study.slack
    assert study.meets_limits(study.start)
    assert not study.is_best(study.start)
    assert study.gap(study.start) == 1
    points = study.space.at_random(np.random.default_rng(0), 3000)
    assert study.losses(points).min() >= study.sign * study.best_value - study.slack


@studies("selection")
def test_the_best_selection_is_that_of_an_integer_program(study):
    returns = study.means(np.eye(len(study.start)))["value"]
    fits = optimize.LinearConstraint(study.space.weights, ub=study.space.most)
    found = optimize.milp(-returns, constraints=fits, integrality=1, bounds=(0, 1))
    assert study.best_value == pytest.approx(-found.fun)


@studies("mixed")
def test_a_mixed_plan_is_best_only_near_the_best_speed(study):
    (best,), speed = study.best_plans, list(study.start)[-1]
    assert study.is_best(best | {speed: best[speed] + 0.002})
    assert not study.is_best(best | {speed: best[speed] + 0.2})
    assert study.is_best(best | {speed: best[speed] - 1e-5}) == (not study.limits)


@studies("fewest")
def test_the_fewest_can_be_told_but_are_noisy(study):
    assert min(study.cheaper_margin, study.best_margin) > 3
    values = simulated(study, study.best_plans[0], 300)
    assert np.ptp(values[study.response]) == 0
    assert all(0.1 < spread < 0.6 for spread in study.excesses(values).std(axis=1))


@studies("fewest")
def test_the_margins_are_where_the_best_cost_changes(study):
    def cost_if_loosened(per_cent):
        moved = study
        for name, (least, most) in study.limits.items():
            factor = 1 + per_cent / 100
            moved = moved.at_level(most * factor if most else 1 - (1 - least) * factor, name)
        return moved.best_value

    up, down = study.cheaper_margin, -study.best_margin
    assert cost_if_loosened(1.01 * up) < cost_if_loosened(0.99 * up) == study.best_value
    assert cost_if_loosened(1.01 * down) > cost_if_loosened(0.99 * down) == study.best_value


def test_a_level_out_of_reach_has_no_best_plan():
    assert STUDIES["crowded kitchen"].at_level(0.01).best_plans == []


def test_the_largest_crew_is_too_crowded():
    kitchen = STUDIES["crowded kitchen"]
    assert not kitchen.meets_limits(dict.fromkeys(kitchen.start, 10))


@pytest.mark.parametrize(("name", "works"), [("ward beds", True), ("call shifts", False)])
def test_common_random_numbers_work_in_some_studies_only(name, works):
    study = STUDIES[name]
    plan, first = study.best_plans[0], next(iter(study.start))
    here, there = (simulated(study, p, 300) for p in (plan, plan | {first: plan[first] + 1}))
    output = next(iter(study.limits))
    assert (np.corrcoef(here[output], there[output])[0, 1] > 0.5) == works


def test_neighbours_take_one_step_or_any_other_name():
    space = Space({"n": range(0, 9, 2), "rule": ["a", "b", "c"], "pace": (0, 1)}, (1, 0, 0), 4)
    found = space.neighbours(space.point({"n": 4, "rule": "a", "pace": 0.5}))
    assert found.tolist() == [[2, 0, 0.5], [4, 1, 0.5], [4, 2, 0.5]]


def test_the_nearest_whole_point_is_that_of_brute_force():
    rng, points = np.random.default_rng(0), np.array(list(product(range(-8, 9), repeat=3)))
    for _ in range(20):
        root, target = rng.normal(size=(3, 3)) + np.eye(3), rng.uniform(-1, 1, 3)
        least = np.linalg.norm((points - target) @ root.T, axis=1).min()
        assert math.hypot(*root @ (nearest_whole_point(root, target) - target)) <= least + 1e-12


@pytest.mark.parametrize("name", ["ward beds", "reordering", "packing line"])
def test_solve_takes_a_study(name):
    study = STUDIES[name]
    answer = sc.solve(study.run, study.bounds, budget=600, **study.keywords)
    assert study.space.allows(np.asarray(answer.x))
