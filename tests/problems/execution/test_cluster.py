import importlib
import os
import sys

import pytest

import simconvex as sc

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        yield cluster


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(cluster, tmp_path):
    marker, here = tmp_path / "killed", os.getpid()

    def cost(x, rng):
        value = x @ x + rng.normal() * x[0]
        if os.getpid() != here and abs(value) < 0.01 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return value

    def check(**settings):
        return sc.diagnose(cost, [(-1, 1)] * 2, budget=1200, **settings).to_dict()

    assert check(scheduler=cluster.scheduler_address) == check()
    assert marker.exists()


def test_the_harness_gives_the_same_numbers_on_a_cluster(cluster):
    def compare(**settings):
        solvers = ["SURROGATE", "RNDSRCH"]
        return sc.compare_solvers(
            ["CNTNEWS-1"], solvers, macroreplications=2, budget=200, **settings
        )

    assert compare(scheduler=cluster.scheduler_address).curves == compare().curves


def test_a_models_error_comes_back_from_the_cluster(cluster):
    with pytest.raises(sc.ModelError, match="ZeroDivisionError"):
        sc.diagnose(lambda x, rng: 1 // 0, [(0, 1)], scheduler=cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    import socket

    monkeypatch.setattr("problems.execution.cluster.SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(sc.InputError, match="no Dask scheduler answers"):
            sc.diagnose("BOWL-1", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_workers_read_an_edited_import_again_and_are_refused_if_it_differs(
    cluster, tmp_path, monkeypatch
):
    def check(**settings):
        return sc.diagnose(module.f, [(-1, 1)], budget=600, **settings).to_dict()

    def edit(sign):
        (tmp_path / "on_the_cluster.py").write_text(
            f"def f(x, rng):\n    return {sign} * x @ x + rng.normal()"
        )

    monkeypatch.syspath_prepend(tmp_path)
    with cluster.get_client() as client:
        client.run(lambda: sys.path.append(str(tmp_path)))
    edit(-1)
    module = importlib.import_module("on_the_cluster")
    assert check(scheduler=cluster.scheduler_address)["verdict"] == "not_convex"
    edit(1)
    with pytest.raises(sc.InputError, match="other numbers than this process"):
        check(scheduler=cluster.scheduler_address)
    importlib.reload(module)
    assert check(scheduler=cluster.scheduler_address) == check()
