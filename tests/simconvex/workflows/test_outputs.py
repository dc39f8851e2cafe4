"""Every output at the answer, against means that are known by formula."""

import json
import sys
from decimal import Decimal

import numpy as np
import pytest
from scipy.stats import binom

import simconvex as sc
from problems.execution.parallel import ParallelOracle
from problems.execution.workers import Workers
from problems.oracles.attempts import Terms
from problems.study import Request, Study
from problems.study.store import Store
from problems.subject import make_subject

DESK = {"bounds": {"speed": (1, 8)}, "response": "cost", "budget": 800}
LIMITS = {"wait": 2, "service": (0.5, 1.5)}


def desk(speed, rng):
    wait = rng.gamma(9, 1 / 9) * 6 / speed
    busy = 2 / speed + 0.1 * rng.normal()
    return {"cost": 3 * speed + rng.normal(), "wait": wait, "service": 1 - wait / 50, "busy": busy}


def means(speed):
    return {"cost": 3 * speed, "wait": 6 / speed, "service": 1 - 0.12 / speed, "busy": 2 / speed}


def test_intervals_cover_the_true_means_and_agree_with_the_test():
    answers = [sc.solve(desk, **DESK, limits=LIMITS, seed=seed) for seed in range(20)]
    for name in means(1):
        pairs = [(a.outputs[name].interval, means(**a.solution)[name]) for a in answers]
        assert sum(low <= mean <= high for (low, high), mean in pairs) >= binom.ppf(0.005, 20, 0.95)
    for answer in answers:
        wait, service = answer.outputs["wait"], answer.outputs["service"]
        assert wait.interval == pytest.approx(np.add(answer.constraint_intervals[0], 2))
        assert (wait.limits, service.limits) == ((None, 2), (0.5, 1.5))
        assert (wait.met, service.met) == (answer.feasible, True)
        assert "service" not in answer.binding
    assert sum(answer.binding == ["wait"] for answer in answers) >= 12


def test_a_maximised_objective_keeps_its_sign_and_its_name():
    def shop(price: int, rng):
        return {"profit": price * (10 - price) + rng.normal()}

    answer = sc.solve(shop, {"price": (0, 9)}, maximize=True, budget=600)
    assert json.dumps(answer.solution) == '{"price": 5}'
    (profit,) = answer.outputs.values()
    assert answer.outputs["profit"].value == pytest.approx(25, abs=1)
    assert (profit.value, profit.interval) == (answer.value, answer.interval)


def test_odd_extras_fail_no_run_and_change_nothing_else():
    def odd(speed, rng):
        own = desk(speed, rng)
        own |= {"note": "3", "none": None, "list": [1.0], "array": np.ones(3), "huge": 10**400}
        own |= {"nan": np.nan, "complex": 1j, "masked": np.ma.masked, "money": Decimal("1.5")}
        return own | ({"slow": own["wait"]} if own["wait"] > 6 / speed else {"flag": np.True_})

    answer, plain = sc.solve(odd, **DESK), sc.solve(desk, **DESK)
    assert (answer.value, answer.simulations) == (plain.value, plain.simulations)
    assert answer.outputs.keys() - plain.outputs.keys() == {"money", "slow", "flag"}
    slow, flag = answer.outputs["slow"], answer.outputs["flag"]
    assert slow.replications + flag.replications == answer.replications
    assert f"only {slow.replications} replications gave a number" in str(answer)


def test_an_event_that_was_seen_only_elsewhere_is_not_called_impossible():
    def model(speed, rng):
        return {
            "cost": -speed + rng.normal(),
            "late": rng.random() < (8.001 - speed) / 14,
            "doors": 2,
        }

    outputs = sc.solve(model, **DESK).outputs
    assert outputs["late"].interval[1] > 0.001 / 14
    assert outputs["doors"].interval == (2, 2)


def test_the_study_reads_them_without_a_run_and_a_spare_stands_in():
    def model(speed, rng):
        draw = rng.random()
        return {"gain": np.nan if draw < 0.3 else draw, "twice": 2 * draw, "more": draw + speed}

    subject = make_subject(
        model, DESK["bounds"], response="gain", maximize=True, limits={"more": (3, None)}
    )
    study, points = Study(Store(subject.oracle(), "skip"), subject.region), [[2.0], [4.0]]
    draws, spent = -study.sample(points, range(20)), study.spent
    found = study.by_name(points, range(21))
    assert list(found) == ["gain", "more", "twice"]
    assert np.allclose([own[:20] for own in found.values()], [draws, draws + [2, 4], 2 * draws])  # noqa: RUF005
    assert np.isnan([own[20] for own in found.values()]).all()
    assert study.spent == spent > 40


def test_they_come_back_from_workers():
    oracle = make_subject(
        lambda x, rng: {"a": 1, "b": rng.random()}, [(1, 8)], response="a"
    ).oracle()
    batch = [Request(np.array([[2.0], [3.0]]), range(6))]
    with Workers(2) as workers:
        shared = ParallelOracle(oracle, workers).share(batch, Terms())
    assert shared.extras == oracle.attempt(batch, Terms()).extras != {}


@pytest.mark.parametrize("stop", [30, 760])
def test_a_resumed_solve_gives_the_same_outputs(tmp_path, monkeypatch, stop):
    calls = []

    def model(speed, rng):
        calls.append(speed)
        if len(calls) == stop:
            # As after a kill: only the journal has the latest runs.
            patch.setattr("simconvex.storage.runs.RunFiles.flush", lambda self: None)
            raise KeyboardInterrupt
        return desk(speed, rng)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        sc.solve(model, **DESK, limits=LIMITS, out=tmp_path)
    unbroken = sc.solve(desk, **DESK, limits=LIMITS)
    for _ in range(2):
        answer = sc.solve(model, **DESK, limits=LIMITS, out=tmp_path, resume=True)
        assert answer.outputs == unbroken.outputs == sc.load(tmp_path).outputs
    assert len(calls) < unbroken.simulations + 50
    (tmp_path / "extras.json").unlink()  # As in a folder of an earlier release.
    again = sc.solve(model, **DESK, limits=LIMITS, out=tmp_path, resume=True)
    assert list(again.outputs) == ["cost", "wait", "service"]


def test_an_extra_that_an_edit_changed_is_not_taken_from_the_folder(tmp_path):
    def model(speed, rng):
        return (own := desk(speed, rng)) | {"busy": unit * own["busy"]}

    unit = 1
    sc.solve(model, **DESK, out=tmp_path)
    unit = 100
    for _ in range(2):
        outputs = sc.solve(model, **DESK, out=tmp_path, resume=True).outputs
        assert list(outputs) == ["cost", "wait", "service"]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs echo")
def test_a_program_gives_its_other_pairs():
    command = sc.Command("echo cost={speed}; wait=4 min; busy=0.5; sold=1,500; seed={seed}")
    answer = sc.solve(command, **DESK | {"budget": 200})
    extras = {name: own.value for name, own in answer.outputs.items() if name != "cost"}
    assert extras == {"wait (min)": 4, "busy": 0.5}
