"""What earlier releases wrote: tests/stored/version-1 by commit 6fa8f3e, version-2 by 5d1986c."""

import gzip
import importlib
import json
import pickle
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from simopt.experiment.run_solver import run_solver
from simopt.models.cntnv import CntNV

import simconvex as sc
from problems.old_names import MOVED

STORED = Path(__file__).parent / "stored" / "version-1"
EXPECTED = json.loads((STORED / "objects.json").read_text())
SECOND = STORED.with_name("version-2")
SECOND_EXPECTED = json.loads((SECOND / "objects.json").read_text())
QUERIES = [[0.5, 0.5], [2.5, 1.5]]
MOST_SPOT_CHECKS = 130
"""Resuming repeats some stored runs to see that the model is the same; most after an edit."""


def holds(now, then):
    """Later versions may add keys, at any depth."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.fixture(scope="module")
def old():
    return pickle.loads(gzip.decompress((STORED / "objects.pickle.gz").read_bytes()))


def test_fitted_regressors_predict_as_they_did(old):
    assert all(type(model) is sc.ConvexRegressor for model in old["regressors"])
    predictions = [model.predict(QUERIES) for model in old["regressors"]]
    assert np.allclose(predictions, EXPECTED["predictions"])


def test_simopt_experiments_give_their_numbers_again(old):
    for experiment in old["experiments"].values():
        before = experiment.all_post_replicates
        with joblib.parallel_config("sequential"):
            experiment.post_replicate(3)
            assert np.allclose(experiment.all_post_replicates[0], before[0])
            start = experiment.all_recommended_xs[0][0]
            experiment.run(1)
        assert experiment.all_recommended_xs[0][0] == start
    assert old["solver"].estimate.replications == 3


def test_results_are_whole(old):
    for diagnosis, facts in zip(old["diagnoses"], EXPECTED["diagnoses"], strict=True):
        assert holds(diagnosis.to_dict(), facts)
        assert facts["problem"] in str(diagnosis)
        assert diagnosis.warm_start().dim == len(facts["bounds"])
        assert pickle.loads(pickle.dumps(diagnosis)).to_dict() == diagnosis.to_dict()
    constrained, function, refuted = old["diagnoses"]
    assert np.allclose(function.surrogate.predict(QUERIES), EXPECTED["surrogate"])
    assert not constrained.surrogate.as_problem().check_deterministic_constraints((70, 100, 10))
    assert "The witness" in refuted.to_html()
    assert holds(old["answer"].to_dict(), EXPECTED["answer"])
    assert "a value of" in str(old["answer"])
    assert holds(old["comparison"].summary, EXPECTED["summary"])
    assert [test.step().value for test in old["tests"]] == pytest.approx(EXPECTED["next_steps"])


@pytest.mark.parametrize(
    "package", ["problems", "convexity_detector", "solvers_adapter", "simconvex"]
)
def test_old_modules_import_before_anything_else_has(package):
    names = [name for name in MOVED if name.startswith(package)]
    code = f"import importlib; [importlib.import_module(name) for name in {names}]"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["pass", "witness", "table"])
def test_folders_load(name):
    loaded = sc.load(STORED / name)
    assert holds(loaded.to_dict(), json.loads((STORED / name / "diagnosis.json").read_text()))
    assert loaded.problem in str(loaded)
    assert "<img" in loaded.to_html()


def test_a_fit_loads():
    assert sc.load(STORED / "fit").predict([0, 2, 4]) == pytest.approx([4.1, 0.1, 4.1])


@pytest.mark.parametrize("name", ["pass", "witness"])
def test_folders_resume_with_their_runs(tmp_path, name):
    folder, then = shutil.copytree(STORED / name, tmp_path / "run"), sc.load(STORED / name)
    before = np.load(folder / "runs.npy")
    now = sc.diagnose(then.problem, budget=then.budget, out=folder, resume=True)
    after = np.load(folder / "runs.npy")
    assert (after[: len(before)] == before).all()
    assert len(after) - len(before) < now.simulations
    fresh = sc.diagnose(then.problem, budget=then.budget).to_dict()
    assert now.to_dict() | {"surrogate": None} == fresh | {"surrogate": None}  # It lacks gradients.


@pytest.fixture
def models(monkeypatch):
    """The functions of the second release's files, with every call counted, CNTNEWS-1's too."""
    monkeypatch.syspath_prepend(SECOND)
    module, replicate = importlib.import_module("released_models"), CntNV.replicate
    monkeypatch.setattr(CntNV, "replicate", lambda self: module.calls.append(1) or replicate(self))
    module.calls.clear()
    return module


@pytest.fixture
def second(models):
    return pickle.loads(gzip.decompress((SECOND / "objects.pickle.gz").read_bytes()))


def stored_rows(folder, name="runs.npy"):
    paths = [*folder.glob(name), *folder.glob("runs.parts/*.npy")]
    return {tuple(row) for path in paths for row in np.load(path).tolist()}


def test_second_results_are_whole(second):
    for kind in ("answers", "diagnoses"):
        for result, facts in zip(second[kind], SECOND_EXPECTED[kind], strict=True):
            assert holds(result.to_dict(), facts)
            assert facts["problem"] in str(result)
            assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    bounded, raced, _ = second["answers"]
    passed, refuted = second["diagnoses"]
    predictions = [d.surrogate.predict(QUERIES) for d in (bounded.diagnosis, passed)]
    assert np.allclose(predictions, SECOND_EXPECTED["surrogates"])
    assert [np.sign(optimum.x[0]) for optimum in raced.local_optima] == [-1, 1]
    assert "<img" in raced.to_html()
    assert (passed.warm_start().dim, refuted.warm_start().dim) == (2, 1)
    assert holds(second["comparison"].summary, SECOND_EXPECTED["summary"])
    assert "RNDSRCH" in str(second["comparison"])


def test_second_tools_carry_on(second):
    assert second["test"].step().value == pytest.approx(SECOND_EXPECTED["next_step"])
    predictions = [model.predict(QUERIES) for model in second["regressors"]]
    assert np.allclose(predictions, SECOND_EXPECTED["predictions"])
    command = second["command"]
    assert command.words(rate=1.5, seed=7) == ["sh", "sim.sh", "1.5", "--seed=7"]
    assert repr(command) == repr(sc.Command("sh sim.sh {rate} --seed={seed}", timeout=60))


def test_second_solvers_and_problems_run_again(second):
    assert [type(s) for s in second["solvers"]] == [sc.SurrogateSolver, sc.PseudoGradientSolver]
    estimate = second["solvers"][1].estimate
    for name, value in SECOND_EXPECTED["estimate"].items():
        assert np.array_equal(getattr(estimate, name), value)
    assert not second["problem"].check_deterministic_constraints((3, 3))
    for solver, problem in zip(second["solvers"], (second["problem"], second["city"]), strict=True):
        table, _ = run_solver(solver, problem, n_macroreps=1, n_jobs=1)
        assert len(set(table["solution"])) > 1


@pytest.mark.parametrize(
    ("name", "file"),
    [("gradients", "answer.json"), ("limit", "answer.json"), ("check", "diagnosis.json")],
)
def test_second_folders_load(name, file):
    loaded = sc.load(SECOND / name)
    assert holds(loaded.to_dict(), json.loads((SECOND / name / file).read_text()))
    assert loaded.problem in str(loaded)
    assert "<img" in loaded.to_html()


def test_an_old_answer_gets_its_plan_and_outputs_by_name():
    loaded = sc.load(SECOND / "limit")
    assert loaded.solution == {"staff": loaded.x[0]}
    wait = loaded.outputs["wait"]
    assert wait.limits == (None, 1)
    assert wait.interval == pytest.approx(np.add(loaded.constraint_intervals[0], 1))


@pytest.mark.parametrize("name", ["gradients", "limit", "interrupted", "check"])
def test_second_folders_resume_with_their_runs(tmp_path, models, name):
    folder, box = shutil.copytree(SECOND / name, tmp_path / "run"), [(0, 3), (0, 3)]
    desk = {"bounds": {"staff": (1, 8)}, "response": "cost", "limits": {"wait": 1}}
    again = {
        "gradients": partial(sc.solve, "CNTNEWS-1", budget=2000),
        "limit": partial(sc.solve, models.desk, **desk, budget=1000),
        "interrupted": partial(sc.solve, models.cost, box, budget=1500),
        "check": partial(sc.diagnose, models.cost, box, budget=1000),
    }[name]
    before = stored_rows(folder)
    result = again(out=folder, resume=True)
    assert not list(folder.glob("runs.parts/*"))
    after = stored_rows(folder)
    assert before <= after
    if name == "gradients":
        assert stored_rows(SECOND / name, "gradients.npy") <= stored_rows(folder, "gradients.npy")
    # The methods may now ask for other runs. But some that they ask for are stored, and of those
    # none is simulated again.
    new = len(after) - len(before)
    assert new < result.simulations
    assert 0 < len(models.calls) <= new + MOST_SPOT_CHECKS < new + len(before)


def test_second_files_name_no_machine():
    for path in SECOND.rglob("*"):
        if path.suffix in (".json", ".npy", ".gz"):
            content = path.read_bytes()
            content = gzip.decompress(content) if path.suffix == ".gz" else content
            assert not re.search(rb"/(tmp|work|home|root|usr)/|site-packages", content), path
