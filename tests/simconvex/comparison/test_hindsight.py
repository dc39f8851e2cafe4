import csv
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import simconvex as sc
from simconvex.comparison import hindsight
from simconvex.comparison.hindsight import standing, standing_on
from solvers_adapter.solvers.registry import get_solver


def on_example(advised, folder, **more):
    solvers = {name: get_solver(name) for name in ("RNDSRCH", "SPSA")}
    sizes = {"macroreplications": 4, "postreplications": 2, "folder": folder}
    return standing_on(sc.get_problem("EXAMPLE-1", budget=200), advised, solvers, **sizes | more)


@pytest.mark.parametrize("seed", range(8))
def test_the_standing_is_a_paired_t_test(seed):
    rng = np.random.default_rng(seed)
    ours, theirs = rng.normal(-10, 1, 6) + rng.normal([[0.15], [0]], 0.1, (2, 6))
    found = standing("ours", {"ours": list(ours), "theirs": list(theirs)})
    is_clear = stats.ttest_rel(ours, theirs).pvalue < 0.05
    assert (found.word, found.best) == ("behind" if is_clear else "within noise", "theirs")
    assert found.behind_by == pytest.approx((ours - theirs).mean() / -theirs.mean())


def test_ties_infeasible_answers_and_too_few_runs():
    assert standing("b", {"a": [0.0] * 3, "b": [0.0] * 3}).word == "best"
    assert standing("b", {"a": [-1.0] * 2, "b": [-5.0] * 2}).word == "too few runs"
    # The start breaks a limit here, so a feasible answer costs more than it does.
    found = standing("b", {"a": [3.0] * 3, "b": [None] * 3})
    assert (found.word, found.behind_by) == ("behind", 1)


def test_it_agrees_with_the_harness():
    problem = sc.get_problem("EXAMPLE-1", budget=200)
    comparison = sc.compare_solvers([problem], ["RNDSRCH", "SPSA"], macroreplications=4)
    good, poor = (row["gap"] for row in comparison.summary)
    found = on_example("SPSA", None)
    assert (found.word, found.best) == ("behind", "RNDSRCH")
    assert found.behind_by == pytest.approx((poor - good) / (1 - good))


def test_work_that_the_time_limit_ends_is_carried_on(tmp_path, monkeypatch):
    whole = on_example("SPSA", None)
    monkeypatch.setattr(hindsight, "time", SimpleNamespace(perf_counter=itertools.count().__next__))
    tries = [on_example("SPSA", tmp_path, time_limit=40) for _ in range(8)]
    assert (tries[0].word, tries[-1]) == ("too few runs", whole)


@pytest.mark.slow
def test_a_survey_gets_its_standings(cli, monkeypatch):
    monkeypatch.setattr("simconvex.cli.batch._catalog", lambda: ["ERM-EXAMPLE-1", "DOME-1"])
    assert "holds no table" in cli("bench advice survey")[2]
    assert cli("check --all --budget 1000 --out survey")[0] == 0
    rows = json.loads(Path("survey/index.json").read_text())["results"]
    with open("survey/index.csv") as file:
        assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in rows]
    line = "bench advice survey --macroreplications 3 --postreplications 5 --solver spsa"
    result = json.loads(cli(line + " --json")[1])
    assert [row["standing"] for row in result["advice"]] == ["not checked", "best"]
    assert result["best_or_within_noise_%_of_those_checked"] == 100
    for wrong in ("--solver NOPE", "--time-limit 0", "--only NOPE", "--macroreplications 2"):
        assert cli(f"bench advice survey {wrong}")[0] == 2
