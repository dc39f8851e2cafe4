import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom
from simopt.experiment_base import ProblemSolver

import simconvex as sc
from problems.catalog import problem_classes
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import SOLVERS, Kind, get_solver


def wells(x, rng):
    return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + rng.normal(0, 0.1)


def test_advice_lists_just_the_solvers_that_simopt_calls_compatible():
    solvers = {name: get_solver(name) for name in SOLVERS}
    assert all(Kind.of(solver) == SOLVERS[name].takes for name, solver in solvers.items())
    for cls in problem_classes().values():
        compatible = {
            name
            for name, solver in solvers.items()
            if not ProblemSolver.check_compatibility(SimpleNamespace(solver=solver, problem=cls))
            and (name != "PSEUDOGRADIENT" or hasattr(cls, "trace"))
        }
        for verdict, dim in [("convex", 2), ("not_convex", 2), ("inconclusive", 60)]:
            advice = advise(Kind.of(cls), verdict, dim)
            assert sorted(item.solver for item in advice) == sorted(compatible)
            assert all(item.reason.endswith(".") for item in advice)


@pytest.mark.parametrize(
    ("problem", "settings", "best"),
    [
        (sc.get_problem("CNTNEWS-1", Burr_k=5), {}, np.sqrt(2 ** (1 / 5) - 1)),
        ("CNTNEWS-1", {"bounds": [(0.05, 0.2)], "response": "stockout_qty"}, 0.2),
        (wells, {"bounds": [(-2, 2)]}, -1.036),
        (wells, {"bounds": [(-1, 3)], "integer": True, "maximize": True}, 3),
    ],
)
def test_the_snippet_runs_and_solves_what_was_checked(problem, settings, best):
    snippet = sc.diagnose(problem, budget=4000, **settings).snippet
    printed = []
    exec(
        snippet.replace("solver=", "budget=3000, solver="),
        {"wells": wells, "print": printed.append},
    )
    assert printed[0].x[0] == pytest.approx(best, abs=0.03)
    assert printed[0].diagnosis is None


def test_solve_counts_every_run_and_finds_the_deeper_well():
    runs = []
    answer = sc.solve(lambda x, rng: runs.append(0) or wells(x, rng), [(-2, 3)], budget=6000)
    assert answer.diagnosis.verdict == "not_convex"
    assert answer.x[0] == pytest.approx(-1.036, abs=0.01)
    assert len(runs) == answer.simulations == sum(answer.simulations_by_stage.values()) <= 6000
    assert "local optimum" in str(answer)
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["diagnosis"]["advice"]


def test_the_final_interval_covers_the_true_value():
    def cost(x, rng):
        return (x[0] - rng.normal()) ** 2

    settings = {"solver": "RNDSRCH", "initial": [2], "budget": 6000}
    settings["solver"] = get_solver("RNDSRCH").__class__(fixed_factors={"sample_size": 6000})
    answers = [sc.solve(cost, [(-3, 3)], seed=seed, **settings) for seed in range(40)]
    covered = sum(a.interval[0] <= a.x[0] ** 2 + 1 <= a.interval[1] for a in answers)
    assert covered >= binom.ppf(0.001, 40, 0.95)
    assert len({answer.value for answer in answers}) == 40


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": "DASSO"}, "only discrete"),
        ({"initial": [1, 2]}, "give 1"),
        ({"initial": [-1]}, "outside the bounds"),
        ({"budget": 5}, "at least 100"),
    ],
)
def test_bad_requests_are_refused_before_any_run(settings, message):
    with pytest.raises(sc.InputError, match=message):
        sc.solve("CNTNEWS-1", **settings)
