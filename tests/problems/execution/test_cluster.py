import importlib
import os
import sys
import threading
import time
from contextlib import closing

import pytest

import simconvex as sc
from problems.execution import cluster as ours

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")


def local(**settings):
    return distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp://", dashboard_address=None, silence_logs=50, **settings
    )


def allow(monkeypatch, seconds):
    for name in ("TO_CONNECT", "TO_ANSWER", "FOR_A_WORKER", "BETWEEN_CHECKS"):
        monkeypatch.setattr(ours, f"SECONDS_{name}", seconds)


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine must not look like a lost one. Limits are cut only where no answer comes."""
    allow(monkeypatch, 600)


@pytest.fixture(scope="module")
def two_workers():
    with local(n_workers=2, threads_per_worker=1) as cluster:
        yield cluster


@pytest.fixture
def cluster(two_workers):
    two_workers.wait_for_workers(2)  # An earlier test may have killed one.
    return two_workers


def test_a_task_is_not_blamed_for_another_that_kills_their_worker(tmp_path):
    import dask

    started = tmp_path / "started"

    def innocent():
        if not started.exists():
            started.touch()
            threading.Event().wait()
        return 42

    def fatal():
        while not started.exists():
            time.sleep(0.01)
        os._exit(1)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local(n_workers=1, threads_per_worker=2) as cluster,
        closing(ours.Cluster(cluster.scheduler_address)) as client,
    ):
        results = dict(client.run([fatal, innocent]))
    assert (type(results[0]), results[1]) == (distributed.KilledWorker, 42)


@pytest.mark.parametrize("results_taken", [0, 1])
@pytest.mark.parametrize("fate", ["hangs", "closes", "loses its workers"])
def test_no_wait_outlasts_the_cluster(monkeypatch, fate, results_taken):
    hung, over = threading.Event(), threading.Event()
    with local(n_workers=1, threads_per_worker=1, processes=False) as cluster:
        client = ours.Cluster(cluster.scheduler_address)
        results = client.run([int, int])
        for _ in range(results_taken):
            assert next(results)[1] == 0
        try:
            if fate == "hangs":
                cluster.loop.add_callback(lambda: (hung.set(), over.wait()))
                hung.wait()
            elif fate == "closes":
                cluster.close()
            else:
                cluster.sync(cluster.workers[0].close)
            allow(monkeypatch, 0.2)
            words = "scheduler was lost"
            if fate == "loses its workers":
                monkeypatch.setattr(ours, "SECONDS_TO_ANSWER", 600)
                words = "no workers"
            with pytest.raises(sc.InputError, match=words):
                list(results)
            client.close()
        finally:
            over.set()


def test_a_slow_task_is_waited_for_and_its_own_time_out_is_not_the_schedulers(monkeypatch):
    def slow():
        time.sleep(0.1)
        raise TimeoutError("the model's own")

    monkeypatch.setattr(ours, "SECONDS_BETWEEN_CHECKS", 0.001)
    with (
        local(n_workers=1, processes=False) as cluster,
        closing(ours.Cluster(cluster.scheduler_address)) as client,
    ):
        assert list(client.run([lambda: time.sleep(0.1) or 7])) == [(0, 7)]
        with pytest.raises(TimeoutError, match="the model's own"):
            list(client.run([slow]))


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
