import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from simconvex.storage import runs

STORED = Path(__file__).parents[2] / "stored" / "version-1"
BOUNDS = [(-1, 2), (-1, 1)]

REPEATED = 5
"""Runs that are made twice, to see whether the model repeats itself, and stored once."""


class Model:
    """A bowl that counts its runs, and can be made to fail."""

    def __init__(self, failure=None, after=None, level=0.0):
        self.calls, self.failure, self.after, self.level = 0, failure, after, level

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls == self.after:
            raise self.failure
        return self.level + x @ x + rng.normal() * (1 + x[0] ** 2) / 9


def check(model, budget=2000, **settings):
    return sc.diagnose(model, settings.pop("bounds", BOUNDS), budget=budget, **settings)


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(sc.Diagnosis, "figures", lambda self: {})


@pytest.fixture(scope="module")
def unbroken():
    return check(Model()).to_dict()


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_a_broken_run_resumes_to_the_same_numbers(tmp_path, unbroken, failure):
    with pytest.raises((KeyboardInterrupt, sc.ModelError), match="--resume"):
        check(Model(failure, after=1500), out=tmp_path)
    with pytest.raises(sc.InputError, match="not finished"):
        sc.load(tmp_path)
    assert check(model := Model(), out=tmp_path, resume=True).to_dict() == unbroken
    assert model.calls < 1200
    assert len(np.load(tmp_path / "runs.npy")) == unbroken["simulations"] - REPEATED


@pytest.mark.parametrize("writes", [3, 20])
def test_a_full_disk_loses_nothing_that_was_saved(tmp_path, unbroken, monkeypatch, writes):
    room = iter(range(writes))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(runs, "SECONDS_AT_RISK", 0)
        full.setattr(os, "fsync", fsync)
        with pytest.raises(sc.InputError, match="No space left"):
            check(Model(), out=tmp_path)
    assert len(list(tmp_path.rglob("*.npy"))) == writes - 1
    assert check(Model(), out=tmp_path, resume=True).to_dict() == unbroken


@pytest.mark.skipif(os.name != "posix", reason="needs kill -9")
@pytest.mark.slow
def test_a_killed_process_resumes(cli):
    Path("model.py").write_text(
        "import os, time\ncalls = []\n"
        "if 'DOOMED' in os.environ:\n"
        "    time.perf_counter = lambda: 0.001 * len(calls)\n"  # The clock decides when to save.
        "def f(x, rng):\n"
        "    calls.append(0)\n"
        "    if 'DOOMED' in os.environ and len(calls) == 900:\n"
        "        os.kill(os.getpid(), 9)\n"
        "    return x @ x + rng.normal() * x[0]\n"
    )
    line = "check model.py:f --bounds -1:1,0:1 --budget 2000 --json"
    command = [sys.executable, "-m", "simconvex", *line.split(), "--out", "run"]
    assert subprocess.run(command, env=os.environ | {"DOOMED": "1"}).returncode == -signal.SIGKILL
    assert sum(len(np.load(path)) for path in Path("run").rglob("*.npy")) > 300
    assert cli(line + " --out run --resume")[:2] == cli(line)[:2]


def test_a_larger_budget_reuses_the_runs(tmp_path):
    check(Model(), out=tmp_path)
    larger = check(model := Model(), 3000, out=tmp_path, resume=True)
    assert larger.to_dict() == check(Model(), 3000).to_dict() == sc.load(tmp_path).to_dict()
    assert model.calls < larger.simulations - 300


@pytest.mark.slow
def test_raising_the_default_budget_loses_no_run_of_the_verdict(tmp_path):
    first = check(Model(), 20_000, out=tmp_path, tolerance=0.001)
    larger = check(model := Model(), 40_000, out=tmp_path, resume=True, tolerance=0.001)
    assert larger.to_dict() == check(Model(), 40_000, tolerance=0.001).to_dict()
    kept = first.simulations - first.simulations_by_stage["surrogate"]
    assert model.calls <= larger.simulations - kept


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
@pytest.mark.parametrize("intruder", ["resume", "overwrite"])
def test_a_second_check_cannot_enter_a_folder_in_use(tmp_path, unbroken, intruder):
    refusals = []

    def intrude(stage, runs):
        if runs > 500 and not refusals:
            with pytest.raises(sc.InputError, match="another check is running") as caught:
                check(Model(), out=tmp_path, **{intruder: True})
            refusals.append(caught.value)

    check(Model(), out=tmp_path, progress=intrude)
    assert (len(refusals), sc.load(tmp_path).to_dict()) == (1, unbroken)


def test_a_check_that_never_began_leaves_no_folder(tmp_path):
    with pytest.raises(sc.ModelError):
        check(Model(KeyError, after=1), out=tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten_unasked_or_resumed_as_another(tmp_path):
    check(Model(), out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for model, settings, message in [
        (Model(), {}, "already holds a run"),
        (Model(), {"resume": True, "seed": 1}, "seed 0, not 1"),
        (Model(), {"resume": True, "bounds": [(0, 1)] * 2}, "bounds"),
        (lambda x, rng: 0.0, {"resume": True}, "problem Model"),
        (Model(level=1), {"resume": True}, "model changed"),
        (Model(), {"overwrite": True, "budget": 5}, "too small"),
        (Model(KeyError, after=1), {"overwrite": True}, "KeyError"),
    ]:
        with pytest.raises((sc.InputError, sc.ModelError), match=message):
            check(model, out=tmp_path, **settings)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    check(Model(), out=tmp_path, overwrite=True, maximize=True)
    assert sc.load(tmp_path).verdict == "not_convex"
    assert {path.name for path in before.keys() - set(tmp_path.iterdir())} == {"surrogate.json"}


def test_another_factor_is_refused(cli):
    cli("check NEWSVENDOR-1 --budget 600 --out run")
    status, _, err = cli(
        "check NEWSVENDOR-1 --budget 600 --out run --resume --factor demand_mean=20"
    )
    assert status == 2
    assert "demand_mean" in err


@pytest.mark.parametrize("name", ["RMITD-1", "DOME-1", "CONTAM-1"])
def test_load_gives_back_what_was_found(tmp_path, name):
    found = sc.diagnose(name, budget=8000, out=tmp_path)
    loaded = sc.load(tmp_path)
    assert (loaded.to_dict(), str(loaded), loaded.to_html()) == (
        found.to_dict(),
        str(found),
        found.to_html(),
    )
    assert loaded.warm_start() == found.warm_start()
    if name == "RMITD-1":
        points = found.surrogate.points + 0.5
        assert (loaded.surrogate.predict(points) == found.surrogate.predict(points)).all()
        assert not loaded.surrogate.as_problem().check_deterministic_constraints((70, 100, 10))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("diagnosis.json", lambda b: b[:-20], "damaged"),
        ("diagnosis.json", lambda b: b.replace(b'version": 1', b'version": 99'), "upgrade"),
        ("diagnosis.json", lambda b: b.replace(b'"seed": 0', b'"seed": 1'), "edited"),
        ("surrogate.json", lambda b: b.replace(b"planes", b"plains"), "damaged"),
    ],
)
def test_damaged_results_are_named(tmp_path, name, change, message):
    path = shutil.copytree(STORED / "pass", tmp_path / "run") / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(sc.InputError, match=message):
        sc.load(path.parent)


def test_a_pickled_array_is_never_opened(tmp_path):
    folder = shutil.copytree(STORED / "pass", tmp_path / "run")
    np.save(folder / "runs.npy", np.array([[0, 1.0, 2.0]], dtype=object), allow_pickle=True)
    with pytest.raises(sc.InputError, match=r"runs\.npy is damaged"):
        sc.diagnose("CNTNEWS-1", out=folder, resume=True)
