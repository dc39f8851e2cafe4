import json
import sys

import numpy as np
import pytest

from problems.shapes.plans.catalogue import STUDIES
from simconvex.benchmarks import plans
from simconvex.benchmarks.plans_attempt import Attempt
from simconvex.benchmarks.plans_halving import halving
from simconvex.benchmarks.plans_tpe import tpe


def test_the_command_runs_each_method_within_the_budget(cli):
    status, output, _ = cli("bench plans --only beds --seeds 1 --budget 500 --json")
    rows = json.loads(output)["plans"]
    assert (status, [row["method"] for row in rows]) == (0, ["solve", "TPE", "halving"])
    assert all(0 < row["runs"] <= 500 for row in rows)
    assert cli("bench plans --only nothing")[0] == 2


@pytest.mark.slow
def test_lot_sizes_meet_the_local_solvers_too(cli):
    _, output, _ = cli("bench plans --only turned --seeds 1 --budget 700 --json")
    assert {"TPE", "CMAES", "COBYQA, 4"} < {row["method"] for row in json.loads(output)["plans"]}


def test_without_optuna_the_error_names_the_fix(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    status, _, error = cli("bench plans")
    assert (status, "--no-peers" in error) == (2, True)


@pytest.mark.parametrize("method", [tpe, halving])
@pytest.mark.parametrize("name", ["airport lanes", "knapsack 20", "packing line", "reordering"])
def test_peers_keep_to_the_budget_and_the_declared_constraint(method, name):
    attempt = method(STUDIES[name], 0, 100)
    assert 85 <= attempt.runs <= 100
    assert STUDIES[name].space.allows(attempt.point)


@pytest.mark.parametrize("method", [tpe, halving])
def test_peers_solve_an_easy_study(method):
    study = STUDIES["knapsack 3"]
    assert plans.score(study, method(study, 0, 400)).is_best


def test_false_claims_are_counted_and_a_broken_limit_earns_no_gap(monkeypatch):
    study = STUDIES["ward beds"]
    best, start = map(study.space.point, (study.best_plans[0], study.start))
    said = [(best, True, 1e-13), (best - 1, True, 0.0), (start, False, 0.0), (best, False, None)]
    attempts = [Attempt(np.array(x), feasible, 100, 1.0, bound) for x, feasible, bound in said]
    monkeypatch.setattr(plans, "ours", lambda study, seed, *_: attempts[seed])
    (row,) = plans.run(lambda *_: None, 4, 100, "beds", peers=False, seed=0, jobs=1).rows
    assert [row[f"{key} %"] for key in ("best", "gap", "feasible")] == [50, 33.33, 75]
    assert (row["called feasible %"], row["wrongly feasible %"]) == (50, 50)
    assert (row["proved %"], row["wrongly proved %"]) == (75, 50)
