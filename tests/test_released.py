"""What the release at commit 6fa8f3e wrote. Everything in tests/stored/version-1 was made by it."""

import gzip
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest

import simconvex as sc
from problems.old_names import MOVED

STORED = Path(__file__).parent / "stored" / "version-1"
EXPECTED = json.loads((STORED / "objects.json").read_text())
QUERIES = [[0.5, 0.5], [2.5, 1.5]]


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
    assert "ended at a value" in str(old["answer"])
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
