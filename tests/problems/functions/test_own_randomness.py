"""Models that do not draw from the generator that they are given."""

import json
import random

import numpy as np
import pytest

import simconvex as sc
from problems.subject import make_subject


def sample(function, points=((0,), (1,)), replications=range(20)):
    return make_subject(function, [(0, 1)]).oracle(3).sample(points, replications)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: random.random(),
        lambda x, rng: random.random(),
        lambda x, rng: rng.random() + np.random.random(),  # noqa: NPY002
        lambda x, seed: random.seed(seed) or random.random(),
    ],
)
def test_the_global_generators_give_common_random_numbers_and_are_put_back(function):
    random.seed(5)
    np.random.seed(5)  # noqa: NPY002
    values = sample(function)
    assert (values[:, 0] == values[:, 1]).all()
    assert len(set(values[:, 0])) == 20
    assert (sample(function, replications=range(7, 9)) == values[7:9]).all()
    assert random.random() == random.Random(5).random()
    assert np.random.random() == np.random.RandomState(5).random()  # noqa: NPY002


def test_a_model_that_seldom_draws_from_them_is_repeatable_too():
    def model(x, rng):
        return random.random() + np.random.random() if x[0] else rng.random()  # noqa: NPY002

    oracle = make_subject(model, [(0, 1)]).oracle(3)
    oracle.sample([[0]], range(20))
    np.random.seed(5)  # noqa: NPY002
    np.random.random(700)  # noqa: NPY002
    assert (oracle.sample([[1]], range(20)) == sample(model, [[1]])).all()
    assert np.random.random() == np.random.RandomState(5).random(701)[-1]  # noqa: NPY002


def test_solvers_get_common_random_numbers_from_them_too():
    def model(rate):
        return (rate - 2) ** 2 + random.gauss(0, 1)

    first, second = (
        sc.solve(model, {"rate": (0, 5)}, solver="SURROGATE", initial={"rate": 4}, budget=400)
        for _ in range(2)
    )
    assert first.to_dict() == second.to_dict()
    assert first.x == pytest.approx([2], abs=0.02)
    assert [warning for warning in first.warnings if "is rough" not in warning] == []
    assert "rate=2" in str(first) or "rate=1.9" in str(first)


def seeds_itself(x, rng):
    random.seed(42)
    return np.sin(9 * x[0]) * random.random()


def ignores_its_seed(x, seed):
    return np.sin(9 * x[0]) * random.Random(42).random()


@pytest.mark.parametrize(("function", "most_runs"), [(seeds_itself, 400), (ignores_its_seed, 900)])
def test_one_sample_path_is_warned_of_first(function, most_runs):
    diagnosis = sc.diagnose(function, [(0, 1)], budget=900)
    assert "one sample path" in diagnosis.warnings[0]
    assert str(diagnosis).split("\n\n")[1].startswith("Warning")
    assert diagnosis.simulations - diagnosis.simulations_by_stage.get("shape", 0) <= most_runs
    answer = sc.solve(function, [(0, 1)], solver="RNDSRCH", initial=[0.5], budget=100)
    assert "one sample path" in answer.warnings[0]
    # A function that takes a seed may only have missed a rare event, so its interval has a width.
    assert (answer.interval[0] == answer.interval[1]) == (function is seeds_itself)


def test_a_rare_event_from_the_global_generator_is_not_taken_for_a_fixed_seed():
    diagnosis = sc.diagnose(lambda x: x @ x + (random.random() < 1e-9), [(-1, 1)], budget=600)
    assert diagnosis.rarest_event is not None


def test_randomness_of_its_own_is_named_and_its_stored_runs_are_tested(tmp_path):
    own, settings = np.random.default_rng(0), {"sign": 1}

    def model(x, rng):
        return settings["sign"] * (x @ x - 0.3) + 0.05 * own.normal()

    def check(**options):
        return sc.diagnose(model, [(-1, 1)], budget=800, out=tmp_path, **options)

    first = check()
    assert (first.crn, "randomness of its own" in first.warnings[0]) == (False, True)
    assert "cannot be verified" in check(resume=True).warnings[-1]
    settings["sign"] = -1
    with pytest.raises(sc.InputError, match=r"changed since.*randomness of its own"):
        check(resume=True)


def test_a_folder_of_version_0_1_keeps_its_random_numbers(tmp_path):
    def model(x, seed):
        return x @ x + np.random.default_rng(seed).normal()

    def as_released(x, rng):  # It gave the generator to any second parameter.
        return model(x, rng)

    as_released.__name__ = "model"
    before = sc.diagnose(as_released, [(-1, 1)], budget=600, out=tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    del manifest["gives_seeds"]
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    for _ in range(2):
        after = sc.diagnose(model, [(-1, 1)], budget=600, out=tmp_path, resume=True)
        assert after.surrogate.optimal_value == before.surrogate.optimal_value


def test_a_ciw_model_needs_no_wrapper():
    import ciw

    def run(rate):
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Deterministic(1.0)],
            batching_distributions=[ciw.dists.Poisson(1.0)],
            service_distributions=[ciw.dists.Exponential(rate)],
            number_of_servers=[float("inf")],
        )
        queue = ciw.Simulation(network)
        queue.simulate_until_max_customers(4, method="Arrive")
        served = [*queue.nodes[1].all_individuals, *queue.nodes[-1].all_individuals]
        times = [c.service_time or c.data_records[0].service_time for c in served]
        return np.mean(times) + rate / 4

    own = ciw.rng
    diagnosis = sc.diagnose(run, {"rate": (1, 4)}, budget=900)
    assert (diagnosis.verdict, diagnosis.crn, diagnosis.warnings) == ("convex", True, [])
    (rate,) = diagnosis.surrogate.optimum
    assert 1 / rate + rate / 4 < 1.1  # The mean, which is 1 at best and 1.25 at both bounds.
    assert ciw.rng is own
