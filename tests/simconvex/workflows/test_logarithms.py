import pickle

import numpy as np
import pytest

import simconvex as sc
from convexity_detector.search.logarithms import MOST_RUNS, logs_that_may_pass
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.check import CheckRequest, check_model

BOUNDS = {"batch": (1, 1000), "price": (0, 4)}


def mean_of_lot(batch, price):
    """Its least is 2 √32, at (50, 1)."""
    return 40 / batch**0.5 + 0.8 * batch**0.5 + (price - 1) ** 2


def lot(batch, price, rng):
    assert 1 <= batch <= 1000
    return mean_of_lot(batch, price) + 0.2 * rng.normal()


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed")
    return sc.diagnose(lot, BOUNDS, log=["batch"], budget=4000, out=folder), folder


@pytest.mark.slow
def test_a_pass_is_in_the_users_values(passed):
    found, _ = passed
    assert (found.verdict, found.log) == ("convex", ["batch"])
    assert found.bounds == [(1, 1000), (0, 4)]
    assert str(found).startswith("lot: convex in the logarithm of batch")
    assert "convex in the logarithm of batch" in found.reason
    assert "log=['batch']" in found.snippet
    assert found.surrogate.optimum == pytest.approx([50, 1], rel=0.1)
    assert found.warm_start().factors["initial_solution"] == pytest.approx(found.surrogate.optimum)
    assert found.surrogate([5, 2]) == pytest.approx(mean_of_lot(5, 2), abs=0.3)
    assert found.surrogate.gradient([5, 2]) == pytest.approx([-20 / 5**1.5 + 0.4 / 5**0.5, 2], 0.1)
    with pytest.raises(sc.InputError, match="logarithm of batch"):
        found.surrogate([0, 2])


@pytest.mark.slow
def test_it_is_stored_and_resumed(passed):
    found, folder = passed
    for again in (sc.load(folder), pickle.loads(pickle.dumps(found))):
        assert (str(again), again.to_dict()) == (str(found), found.to_dict())
        assert again.surrogate([5, 2]) == found.surrogate([5, 2])
    with pytest.raises(sc.InputError, match="log"):
        sc.diagnose(lot, BOUNDS, budget=4000, out=folder, resume=True)


@pytest.mark.parametrize("integer", [False, True])
def test_the_witness_is_a_geometric_mean(integer):
    found = sc.diagnose(
        lambda x: -(np.log(x).prod() ** 2), [(2, 500)] * 2, log=True, integer=integer
    )
    witness = found.witness
    assert witness.point == pytest.approx(np.exp(witness.weights @ np.log(witness.points)), 1e-9)
    assert "geometric mean in x1, x2" in str(found)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_makes_no_gap(seed):
    """It is flat across its valley, so a chord that left its line would show one."""

    def model(x):
        return (np.log(x) @ [1, -1, 0.5]) ** 2 + 5 * np.log(x[0])

    settings = {"integer": ["x1", "x2"], "budget": 2500, "seed": seed, "surrogate": None}
    assert (
        sc.diagnose(model, [(1, 60), (1, 1000), (0.1, 9)], log=True, **settings).verdict == "convex"
    )


@pytest.mark.slow
def test_the_bound_holds_under_a_constraint_that_logarithms_bend():
    def model(batch, price, rng):
        assert batch + 10 * price <= 30 + 1e-9
        return lot(batch, price, rng)

    answer = sc.solve(model, BOUNDS, log="batch", constraints="batch + 10*price <= 30", budget=8000)
    prices = np.linspace(0, 2.9, 10_000)
    least = mean_of_lot(30 - 10 * prices, prices).min()
    assert mean_of_lot(**answer.solution) - least <= answer.gap_bound < 0.1


def advice(model, bounds):
    subject = make_subject(model, bounds)
    study = Study(subject.oracle(), subject.region, 20_000)
    witness = check_model(study, subject, CheckRequest()).objective.witness
    spent, listed = study.spent, len(study.runs)
    found = logs_that_may_pass(study, subject, witness)
    assert len(study.runs) == listed
    return found, study.spent - spent


def test_only_the_logarithm_that_helps_is_advised():
    found, runs = advice(lambda x: np.log(x[0] / 20) ** 2 + (x[1] - 6) ** 2, [(1, 500), (1, 10)])
    assert found == ["x1"]
    assert runs <= MOST_RUNS


def test_none_is_advised_for_a_fee():
    assert advice(lambda x: np.log(x[0] / 20) ** 2 + 3 * (x[0] > 200), [(1, 500)])[0] is None


def test_the_advice_is_free_without_a_wide_ratio():
    assert advice(lambda x: np.sin(3 * x).sum(), [(0, 9), (10, 20)]) == (None, 0)


def test_the_answer_names_its_logarithms(tmp_path):
    answer = sc.solve(lot, BOUNDS, log="batch", budget=4000, out=tmp_path)
    assert "convex in the logarithm of batch" in answer.gap_bound_note
    assert answer.to_dict()["log"] == sc.load(tmp_path).log == ["batch"]


@pytest.mark.parametrize("best", [1, 3, 40])
def test_a_whole_variable_gets_a_whole_answer_and_a_true_bound(best):
    def mean(n, y):
        return (np.log(n / best) - 0.1) ** 2 + (y - 0.3 * np.log(n)) ** 2

    def model(n: int, y, rng):
        return mean(n, y) + 0.1 * rng.normal() * (1 + y)

    answer = sc.solve(model, {"n": (1, 1000), "y": (-1, 3)}, log="n", budget=8000)
    least = min(mean(n, 0.3 * np.log(n)) for n in range(1, 1001))
    assert isinstance(answer.solution["n"], int)
    assert mean(**answer.solution) - least <= answer.gap_bound
    assert answer.gap_bound < 0.5 or best == 1  # A number at the end has no star of its own.
