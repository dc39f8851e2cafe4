"""Shapes, the race and the local bound, on models whose means are known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from problems.shapes.known_shapes import KNOWN_SHAPES
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.selection import halving
from solvers_adapter.valleys.ground import Ground
from solvers_adapter.valleys.race import held_at_jumps
from solvers_adapter.valleys.ridges import ridge_between
from solvers_adapter.valleys.shape import shape_of
from solvers_adapter.valleys.walker import WIDE, Walker, step_together


def study_of(model, bounds, seed=0, **options):
    subject = make_subject(model, bounds, **options)
    study = Study(subject.oracle(seed), subject.region, seed=seed)
    study.test_exactness(study.random_points(3))
    return study


def wells(x):
    return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + 2 * x[1] ** 2


def banana(x):
    return 50 * (x[1] - x[0] ** 2) ** 2 + (x[0] - 1) ** 2


def set_up_costs(x, rng):
    return ([15, 2, 15] * (x > 0) + x + 3 * np.maximum(rng.exponential(10, 3) - x, 0)).sum()


@given(st.lists(st.floats(-1.5, 1.5), min_size=1, max_size=5), st.integers(0, 99))
def test_a_walker_finds_the_lowest_point_of_a_bowl_even_on_a_face(centre, seed):
    study = study_of(lambda x: ((x - centre) ** 2).sum(), [(-1, 1)] * len(centre), seed)
    walker = Walker(ground := Ground(study, 1), study.random_points(1)[0], WIDE)
    while not walker.has_settled:
        step_together(ground, [walker])
    assert walker.x == pytest.approx(np.clip(centre, -1, 1), abs=0.05)


def test_a_ridge_is_found_at_the_pass_and_a_curved_valley_has_none():
    ground = Ground(study_of(wells, [(-2, 2)] * 2), 1)
    ridge = ridge_between(ground, np.array([[-1.0, 0.3], [1.0, 0.3]]))
    assert (abs(ridge.x[0]) < 0.25, abs(ridge.x[1]) < 0.05) == (True, True)
    ground = Ground(study_of(banana, [(-2, 2), (-1, 3)]), 1)
    assert banana([0, 1]) > 10 * banana([-1, 1])
    assert ridge_between(ground, np.array([[1.0, 1.0], [-1.0, 1.0]])) is None


def test_several_valleys_are_two_points_with_a_ridge_above_both():
    found = sc.diagnose(lambda x, rng: wells(x) + rng.normal(), [(-2, 2)] * 2, budget=6000)
    assert (found.verdict, found.shape) == ("not_convex", "several_valleys")
    assert np.array(found.valleys) == pytest.approx(np.array([[-1.04, 0], [0.96, 0]]), abs=0.1)
    assert "not convex, with several valleys" in str(found)
    assert ("races" in found.advice[0].reason, "local_optima" in found.snippet) == (True, True)


def test_a_maximised_objective_has_peaks():
    found = sc.diagnose(lambda x: -wells(x), [(-2, 2)] * 2, maximize=True)
    assert "not concave, with several peaks" in str(found)
    assert "below both" in found.shape_note


def test_a_curved_valley_is_one_valley_and_gets_one_search():
    found = sc.diagnose(banana, [(-2, 2), (-1, 3)])
    assert (found.shape, found.valleys) == ("one_valley", [])
    assert ("one local search" in str(found), "local_check" in found.snippet) == (True, True)


def test_a_small_fee_is_nearly_convex_by_about_its_size():
    found = sc.diagnose(lambda x: 10 * abs(x).sum() + 0.4 * (x[0] > 0.8), [(-1, 1)] * 2)
    assert found.shape == "nearly_convex"
    assert 0.2 <= found.largest_gap <= 0.4


def test_a_coarse_tolerance_does_not_make_the_shape_convex():
    found = sc.diagnose(wells, [(-2, 2)] * 2, tolerance=20, surrogate=None)
    assert (found.verdict, found.shape in ("several_valleys", None)) == ("convex", True)


def test_noise_that_could_hide_a_valley_leaves_the_shape_unknown():
    def loud(x, rng):
        return (
            wells(x)
            + 40 * np.random.default_rng([rng.integers(9**9), hash(x.tobytes()) % 9**9]).normal()
        )

    study = study_of(loud, [(-2, 2)] * 2)
    assert shape_of(study, None, study.start[None], 1500).name is None


@pytest.mark.parametrize("runs", [0, 30, 100, 200])
def test_too_few_runs_give_no_shape_and_are_kept_to(runs):
    study = study_of(lambda x, rng: np.sqrt(abs(x).sum()) + rng.normal(), [(-1, 1)] * 6)
    before = study.spent
    assert shape_of(study, None, study.start[None], runs).name is None
    assert study.spent - before <= runs


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["horseshoe 2", "large step 3", "two Gaussians 2", "turned double well 5", "truckloads 2"],
)
def test_known_shapes_are_named(name):
    known = KNOWN_SHAPES[name]
    assert sc.diagnose(known.model, known.bounds, **known.options).shape in known.shapes


@given(st.integers(1, 30), st.integers(0, 3000), st.integers(0, 99))
def test_halving_ranks_every_candidate_within_its_runs(count, runs, seed):
    rng, spent = np.random.default_rng(seed), []

    def fresh(points, replications):
        spent.append(len(points) * replications)
        return points[:, 0] + rng.normal(0, 0.01, (replications, len(points)))

    order = halving(fresh, (means := rng.permutation(count))[:, None] * 1.0, runs)
    assert (sorted(order), sum(spent) <= runs) == (list(range(count)), True)
    assert means[order[0]] == 0 or runs < count


def test_halving_spends_its_runs_on_the_close_rivals():
    def wins(seed):
        rng = np.random.default_rng(seed)
        means = np.r_[0, 0.3, np.full(14, 3.0)][:, None]
        return halving(lambda x, n: x[:, 0] + rng.normal(size=(n, len(x))), means, 800)[0] == 0

    # Equal shares would give each 50 replications, and be right 93% of the time.
    assert np.mean([wins(seed) for seed in range(300)]) > 0.93 + 2 * np.sqrt(0.07 / 300)


def test_only_a_jump_holds_a_variable_at_its_face():
    study = study_of(lambda x, rng: 5 * (x[0] > 0) + x.sum() + rng.normal(), [(0, 9)] * 3)
    assert held_at_jumps(study, np.array([0.0, 0, 4])).tolist() == [[0, 0], [0, 9], [0, 9]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_set_up_costs_end_on_the_right_faces(seed):
    # Making a product costs 10 log 3 + 10 = 21 and its set-up; not making it costs 30.
    answer = sc.solve(set_up_costs, [(0, 40)] * 3, seed=seed)
    assert answer.x == pytest.approx([0, 10 * np.log(3), 0], abs=1.5)
    assert not answer.x[[0, 2]].any()


@pytest.mark.slow
def test_the_race_keeps_to_a_limit():
    def model(x, rng):
        return {"cost": wells(x) + rng.normal(), "use": -x[0] + 0.1 * rng.normal()}

    # The limit takes the deeper well's floor away, so the other is best.
    options = {"response": "cost", "limits": {"use": 0.5}, "budget": 15_000}
    answer = sc.solve(model, [(-2, 2)] * 2, **options)
    assert (answer.feasible, answer.x) == (True, pytest.approx([0.96, 0], abs=0.05))


def test_without_noise_the_best_run_that_meets_the_limits_is_the_answer():
    def model(x):
        return {"cost": x @ [1, 2], "short": max(1 - x[0], 3 - x.sum(), 1 - 2 * x[1])}

    answer = sc.solve(model, [(0, 5)] * 2, response="cost", limits={"short": 0}, budget=8000)
    assert (answer.feasible, answer.value) == (True, pytest.approx(3.5, abs=0.02))


@pytest.fixture(scope="module")
def far_fee(tmp_path_factory):
    def model(x, rng):
        return abs(x - 3).sum() + 0.05 * (x[0] > 8) + rng.normal()

    folder = tmp_path_factory.mktemp("fee") / "out"
    return sc.solve(model, [(0, 10)] * 2, target_gap=0.2, out=folder), folder


def test_a_far_fee_leaves_a_bound_on_all_but_its_own_part(far_fee):
    answer, local = far_fee[0], far_fee[0].local_check
    assert (answer.diagnosis.shape, answer.gap_bound) == ("nearly_convex", None)
    assert (7 < local.bounds[0][1] <= 8, local.bounds[1]) == (True, (0, 10))
    assert abs(answer.x - 3).sum() <= local.gap_bound <= 0.2
    assert answer.simulations < answer.budget / 2
    text = " ".join(str(answer).split())
    assert ("shown, within that box only" in text, "Outside it" in text) == (True, True)


def test_the_box_has_a_surrogate_that_is_stored_with_it(far_fee):
    answer, loaded = far_fee[0], sc.load(far_fee[1])
    assert json.dumps(loaded.to_dict()) == json.dumps(answer.to_dict())
    assert loaded.local_check.diagnosis.surrogate.optimum == pytest.approx([3, 3], abs=0.7)
    assert str(loaded) == str(answer)


def two_bowls(x):
    return min(4 * ((x - 0.25) ** 2).mean() + 0.1, 4 * ((x - 0.85) ** 2).mean())


def test_a_variable_with_two_values_rules_no_second_valley_out():
    found = sc.diagnose(two_bowls, [(0, 1), range(2), (0, 1)])
    assert (found.verdict, found.shape in ("several_valleys", None)) == ("not_convex", True)


def test_a_steep_variable_does_not_hide_a_second_valley():
    found = sc.diagnose(lambda x: 100 * (x[0] - 0.5) ** 2 + two_bowls(x[1:]), [(0, 1)] * 3)
    assert found.shape == "several_valleys"
    assert "worse by about 0.1" in found.shape_note


@pytest.mark.parametrize("seed", range(4))
def test_a_curved_crease_is_one_valley(seed):
    def crease(x):
        return abs(1 - x[0]) + 5 * abs(x[1] - x[0] ** 2) + 5 * abs(x[2] - x[1])

    assert sc.diagnose(crease, [(-1.5, 1.5)] * 3, seed=seed).shape in (
        "one_valley",
        "nearly_convex",
    )


@pytest.mark.slow
def test_a_coarse_tolerance_does_not_cost_the_race():
    def model(x, rng):
        return {"cost": two_bowls(x) + 0.02 * rng.normal(), "load": x.sum() + 0.1 * rng.normal()}

    options = {"response": "cost", "limits": {"load": 1.6}, "tolerance": 0.6, "budget": 5000}
    assert two_bowls(sc.solve(model, [(0, 1)] * 2, **options).x) < 0.05


def test_a_target_within_the_tolerance_is_refused():
    with pytest.raises(sc.InputError, match="lower the tolerance"):
        sc.solve(two_bowls, [(0, 1)], tolerance=0.1, target_gap=0.05)
