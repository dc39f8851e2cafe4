import csv
import json
import os

import numpy as np
import pytest
from simopt.curve import Curve
from simopt.experiment.run_solver import run_solver
from simopt.solvers.randomsearch import RandomSearch

import simconvex as sc
from problems.simopt.macroreplication import run_macroreplication
from solvers_adapter.solvers.registry import get_solver


class Crashing(RandomSearch):
    name = "=CRASH()"

    def solve(self, problem):
        self.recommended_solns.append(self.create_new_solution((1.0, 1.0), problem))
        self.intermediate_budgets.append(50)
        raise RuntimeError("no luck")


@pytest.mark.parametrize(("name", "solver"), [("CNTNEWS-1", "NELDMD"), ("SAN-1", "RNDSRCH")])
def test_a_macroreplication_is_simopts_own(name, solver):
    problem = sc.get_problem(name, budget=300)
    table, _ = run_solver(get_solver(solver), problem, 2, n_jobs=1)
    theirs = table[table["mrep"] == 1]
    ours = run_macroreplication(problem, get_solver(solver), 1)
    assert list(dict.fromkeys(map(tuple, ours.solutions))) == list(
        dict.fromkeys(theirs["solution"])
    )


def test_runs_that_a_solver_does_not_charge_are_counted_all_the_same():
    runs = []
    problem = sc.as_problem(lambda x, rng: runs.append(0) or x @ x, [(-9, 9)], [2, 2], budget=1000)
    run_solver(get_solver("STRONG"), problem, 1, n_jobs=1)
    assert len(runs) > 1000
    runs.clear()
    assert run_macroreplication(problem, get_solver("STRONG"), 0).runs == len(runs) <= 1000


def test_gaps_and_areas_match_the_closed_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    comparison = sc.compare_solvers(
        ["EXAMPLE-1"], ["RNDSRCH", Crashing, "DASSO"], macroreplications=3, budget=100
    )
    for row in comparison.macroreplications:  # The objective is ‖x‖², which starts at 8.
        assert row["gap"] == pytest.approx(np.sum(np.square(row["solution"])) / 8)
        steps = [
            s
            for s in comparison.curves
            if all(s[k] == row[k] for k in ("solver", "macroreplication"))
        ]
        curve = Curve([s["fraction"] for s in steps] + [1], [s["gap"] for s in steps] + [0])
        assert row["area"] == pytest.approx(curve.compute_area_under_curve())
    searching, crashing = comparison.summary
    assert (searching["failures"], crashing["failures"]) == (0, 3)
    assert crashing["area"] == pytest.approx(0.5 + 0.5 * 2 / 8)
    assert "RuntimeError (no luck)" in str(comparison)
    assert comparison.to_dict()["skipped"][0]["reason"] == "takes only discrete variables"
    assert not list(tmp_path.iterdir())


def test_an_infeasible_recommendation_is_no_progress():
    class Reckless(RandomSearch):
        def solve(self, problem):
            self.recommended_solns.append(self.create_new_solution((1.0, 1.0, 1.0), problem))
            self.intermediate_budgets.append(0)

    solvers = {"reckless": Reckless, "careful": "RNDSRCH"}
    reckless, _ = sc.compare_solvers(
        ["FACSIZE-1"], solvers, macroreplications=2, budget=1000
    ).summary
    assert (reckless["gap"], reckless["infeasible"], reckless["objective"]) == (1, 2, None)


def test_an_interrupted_run_continues_to_the_same_numbers(tmp_path):
    calls = []

    def cost(x, rng):
        calls.append(0)
        return (x[0] - rng.normal()) ** 2

    def interrupt(stage, done):
        if stage == "solving" and done >= 50:
            raise KeyboardInterrupt

    def compare(**settings):
        calls.clear()
        problem = sc.as_problem(cost, [(-2, 6)], budget=200)
        solvers = ["RNDSRCH", "SURROGATE"]
        result = sc.compare_solvers(
            [problem], solvers, macroreplications=2, postreplications=10, **settings
        )
        return result.curves, len(calls)

    whole, cost_of_whole = compare()
    with pytest.raises(KeyboardInterrupt):
        compare(out=tmp_path, progress=interrupt)
    resumed, cost_of_rest = compare(out=tmp_path)
    assert resumed == whole
    assert cost_of_rest <= cost_of_whole - 400
    assert json.loads((tmp_path / "solvers.json").read_text())["format_version"] == 1
    assert (tmp_path / "progress.png").read_bytes()[1:4] == b"PNG"
    with (tmp_path / "curves.csv").open() as file:
        assert [float(row["gap"]) for row in csv.DictReader(file)] == [row["gap"] for row in whole]


@pytest.mark.slow
def test_workers_give_the_same_numbers_and_outlive_a_solver_that_kills_one():
    class Fatal(RandomSearch):
        name = "FATAL"

        def solve(self, problem):
            os._exit(1)

    settings = {"macroreplications": 1, "budget": 100, "postreplications": 10}
    alone = sc.compare_solvers(["CNTNEWS-1"], ["SURROGATE"], **settings)
    shared = sc.compare_solvers(["CNTNEWS-1"], ["SURROGATE", Fatal], jobs=2, **settings)
    assert [row for row in shared.curves if row["solver"] == "SURROGATE"] == alone.curves
    assert [row["failures"] for row in shared.summary] == [0, 1]


def test_a_warm_start_is_scored_on_the_cold_scale_with_its_cost_stated():
    cold, warm = sc.compare_solvers(
        ["EXAMPLE-1"], ["SPSA"], macroreplications=1, budget=100, warm_start=True
    ).summary
    assert (cold["diagnosis_runs"], warm["start"]) == (None, "warm")
    assert 0 < warm["diagnosis_runs"] <= 20_000
    assert warm["area"] < 0.01 < cold["area"]


def test_names_stay_text_in_spreadsheets_and_other_files_are_not_overwritten(tmp_path):
    (tmp_path / "solvers.csv").write_text("mine")
    with pytest.raises(sc.InputError, match="in the way"):
        sc.compare_solvers(["EXAMPLE-1"], [Crashing], out=tmp_path)
    sc.compare_solvers({"$_$": "EXAMPLE-1"}, [Crashing], macroreplications=1, out=tmp_path / "new")
    assert "'=CRASH()" in (tmp_path / "new" / "solvers.csv").read_text()


@pytest.mark.parametrize(
    ("problems", "solvers", "message"),
    [
        (["SAN-1", "SAN-1"], None, "2 problems are called SAN-1"),
        ([lambda x, rng: 0], None, "as_problem"),
        (["SAN-1"], ["ASTRO"], "did you mean ASTRODF"),
        (["SAN-2"], ["ADAM"], "no solver takes"),
        ([], None, "at least one problem"),
    ],
)
def test_bad_requests_are_refused(problems, solvers, message):
    with pytest.raises(sc.InputError, match=message):
        sc.compare_solvers(problems, solvers)


def test_problems_that_differ_only_in_a_captured_value_keep_their_own_results(tmp_path):
    def solved(optimum):
        problem = sc.as_problem(lambda x, rng: (x[0] - optimum) ** 2, [(-5, 5)], budget=100)
        comparison = sc.compare_solvers([problem], ["SURROGATE"], macroreplications=1, out=tmp_path)
        return comparison.macroreplications[0]["solution"][0]

    assert [solved(2), solved(-2)] == pytest.approx([2, -2], abs=0.01)
