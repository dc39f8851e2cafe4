import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simconvex as sc
from simconvex.benchmarks import solve_failing
from simconvex.results.answer import Answer
from simconvex.storage.failed_runs import read_failures

posix = pytest.mark.skipif(os.name != "posix", reason="needs sh and kill -9")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(sc.Diagnosis, "figures", lambda self: {})
    monkeypatch.setattr(Answer, "figures", lambda self: {})


class Bowl:
    """Its least mean is at 0.3. Some replications raise, and some give NaN."""

    def __init__(self):
        self.calls, self.failed = [], {"raised ZeroDivisionError": 0, "returned NaN": 0}

    def __call__(self, x, rng):
        self.calls.append((x[0], luck := rng.random()))
        if luck < 0.03:
            self.failed["raised ZeroDivisionError" if luck < 0.02 else "returned NaN"] += 1
            return 1 / 0 if luck < 0.02 else np.nan
        return (x[0] - 0.3 - 0.2 * rng.normal()) ** 2


def queue(rate, rng):
    """It fails in a fifth of 1 to 6. The mean is least at 2 + sqrt(2)."""
    if rate <= 2:
        raise OverflowError("unstable")
    return rate + 2 * rng.exponential() / (rate - 2)


def test_stop_is_the_default_and_names_the_other_policies():
    with pytest.raises(sc.ModelError, match=r"--on-failure skip.*--on-failure avoid") as caught:
        sc.solve(queue, {"rate": (1, 6)})
    assert caught.value.point[0] <= 2
    with pytest.raises(sc.InputError, match="stop, skip"):
        sc.solve(queue, {"rate": (1, 6)}, on_failure="ignore")


def test_skip_counts_by_cause_and_lists_each_failure_in_the_table(tmp_path):
    answer = sc.solve(model := Bowl(), [(-1, 1)], budget=3000, on_failure="skip", out=tmp_path)
    assert (answer.x[0] - 0.3) ** 2 <= answer.gap_bound < 0.3**2
    assert "about the runs that finish" in answer.warnings[0]
    assert len(model.calls) == answer.simulations <= 3000
    table = pd.read_csv(tmp_path / "simulated.csv")
    assert table.status[table.objective.isna()].value_counts().to_dict() == answer.failures
    assert answer.failures == pytest.approx(model.failed, abs=2)  # A guard may repeat one.
    assert f"{answer.failures['returned NaN']} returned NaN" in str(answer)
    assert "returned NaN" in (tmp_path / "report.html").read_text()
    assert sc.load(tmp_path).failures == pickle.loads(pickle.dumps(answer)).failures
    assert "on_failure='skip'" in answer.diagnosis.details.program


def test_a_policy_changes_nothing_while_no_run_fails():
    found = [
        sc.solve(queue, {"rate": (3, 6)}, budget=1500, on_failure=policy).to_dict()
        for policy in ("stop", "skip", "avoid")
    ]
    assert len({json.dumps(own | {"diagnosis": None}) for own in found}) == 1


def test_skip_says_when_the_runs_that_fail_are_the_bad_ones():
    def model(stock, rng):
        demand = rng.exponential(2)
        return np.nan if demand > 2 + stock else stock + demand

    answer = sc.solve(model, {"stock": (0, 6)}, budget=12000, on_failure="skip")
    assert "the true mean is probably worse" in answer.warnings[0]
    top = 2 + answer.x[0]
    mean, (low, high) = answer.x[0] + 2 - top / np.expm1(top / 2), answer.interval
    assert abs(answer.value - mean) < high - low  # Four standard errors.


def test_a_stopped_study_goes_on_under_another_policy(tmp_path):
    def solved(model, **settings):
        return sc.solve(model, [(-1, 1)], budget=2000, **settings).to_dict()

    with pytest.raises(sc.ModelError):
        solved(first := Bowl(), out=tmp_path)
    settings = {"out": tmp_path, "resume": True, "on_failure": "skip"}
    assert solved(second := Bowl(), **settings) == solved(Bowl(), on_failure="skip")
    assert len(first.calls) + len(second.calls) < 2000 + 10
    assert solved(third := Bowl(), **settings) == solved(Bowl(), on_failure="skip")
    assert (sum(third.failed.values()) <= 2, len(third.calls) < 20) == (True, True)


@pytest.mark.parametrize("point", [[None], [0.5, 0.5], "x"])
def test_a_damaged_list_of_failures_is_refused(tmp_path, point):
    run = {"point": point, "replication": 0, "cause": "", "message": ""}
    (path := tmp_path / "failures.json").write_text(
        json.dumps({"format_version": 1, "runs": [run]})
    )
    with pytest.raises(sc.InputError, match="damaged"):
        read_failures(path, 1)


def test_stored_failures_are_run_again_before_they_end_a_study(tmp_path):
    class Licensed(Bowl):
        runs_allowed = 300

        def __call__(self, x, rng):
            return super().__call__(x, rng) if len(self.calls) < self.runs_allowed else np.nan

    settings = {"budget": 1500, "out": tmp_path, "resume": True, "on_failure": "skip"}
    with pytest.raises(sc.ModelError, match="leaves no runs"):
        sc.solve(Licensed(), [(-1, 1)], **settings)
    Licensed.runs_allowed = 10**6
    assert abs(sc.solve(Licensed(), [(-1, 1)], **settings).x[0] - 0.3) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_avoid_finds_the_optimum_of_a_queue_that_can_be_unstable(seed, tmp_path):
    settings = {"seed": seed, "budget": 4000, "out": tmp_path, "resume": True}
    with pytest.raises(sc.ModelError):
        sc.solve(queue, {"rate": (1, 6)}, **settings)
    answer = sc.solve(queue, {"rate": (1, 6)}, on_failure="avoid", **settings)
    gap = answer.x[0] + 2 / (answer.x[0] - 2) - 2 - 2 * np.sqrt(2)
    assert gap <= min(answer.gap_bound, 0.02)
    assert "cut down to rate >= 2.0" in answer.warnings[0]
    assert 0 < answer.failures["raised OverflowError"] < 40
    assert sc.load(tmp_path).diagnosis.verdict == "convex"


def test_what_a_check_hands_on_keeps_clear_of_the_failures():
    diagnosis = sc.diagnose(queue, {"rate": (1, 6)}, budget=3000, on_failure="avoid")
    problem = diagnosis.warm_start()
    assert [problem.check_deterministic_constraints((x,)) for x in (1.9, 2.1)] == [False, True]
    assert "<= rate" in diagnosis.snippet


def test_an_optimum_on_the_boundary_is_found_but_gets_no_bound():
    def model(a, b, rng):
        return np.inf if a + 2 * b > 12 else (a - 8) ** 2 + (b - 6) ** 2 + 0.1 * a * rng.normal()

    answer = sc.solve(model, {"a": (0, 9), "b": (0, 9)}, budget=3000, on_failure="avoid")
    np.testing.assert_allclose(answer.x, [6.4, 2.8], atol=0.05)
    assert (answer.gap_bound, "cut off" in answer.gap_bound_note) == (None, True)


def test_the_least_stable_staff_in_steps_is_kept_and_a_failing_start_is_moved():
    def model(staff, rng):
        return staff + rng.normal() if staff > 20 else np.nan

    bounds = {"staff": range(4, 61, 4)}
    answer = sc.solve(model, bounds, initial=[8], budget=1000, on_failure="avoid")
    assert answer.x.tolist() == [24]
    assert "measured from (24)" in answer.warnings[1]


def test_a_boundary_that_moves_with_the_replication_is_kept_clear_of():
    def model(x, rng):
        return np.nan if x[0] < rng.uniform(1, 2) else x[0] + (x[1] - 3) ** 2 + rng.normal()

    answer = sc.solve(model, [(0, 9)] * 2, budget=4000, on_failure="avoid")
    assert 2 - answer.x[0] < 7 / answer.replications  # Or else 1 in 1,000 estimates would finish.
    assert answer.x[0] + (answer.x[1] - 3) ** 2 < 2.3


def test_failures_in_the_middle_keep_the_better_side_and_say_that_there_is_another():
    def model(x, rng):
        return np.nan if 4 < x[0] < 6 else (x[0] - 8) ** 2 + rng.normal()

    answer = sc.solve(model, [(0, 10)], budget=2000, on_failure="avoid")
    assert (round(answer.x[0], 1), answer.gap_bound) == (8, None)
    assert "also finished outside" in answer.warnings[0]


def test_avoid_names_skip_where_failures_are_chance():
    with pytest.raises(sc.ModelError, match="--on-failure skip"):
        sc.solve(Bowl(), [(-1, 1)], budget=3000, on_failure="avoid")


def test_a_simopt_problem_can_fail_too():
    problem = sc.as_problem(queue, {"rate": (1, 6)})
    assert abs(sc.solve(problem, budget=2000, on_failure="avoid").x[0] - 3.41) < 0.3
    answer = sc.solve(sc.as_problem(Bowl(), [(-1, 1)]), budget=2000, on_failure="skip")
    assert (abs(answer.x[0] - 0.3) < 0.05, len(answer.failures)) == (True, 2)


@pytest.mark.slow
def test_skipping_three_in_a_hundred_costs_under_half_the_gap_again():
    listing = solve_failing.run(lambda *_: None, 20, (1000,), "valley 6", 0, 1)
    (row,) = listing.rows
    # The logarithm of a gap has a deviation of about 1.
    assert max(row["replications"], row["runs"]) < 1.5 * np.exp(2 * np.sqrt(2 / 20))
    assert row["stopped"] == 0


def test_a_pass_is_about_the_runs_that_finish():
    def model(x, rng):
        """Disasters crash it between 6 and 8, so the mean of the rest has a dip there."""
        is_disaster = rng.random() < 0.05
        if is_disaster and 6 < x[0] < 8:
            raise OverflowError
        return 0.02 * (x[0] - 3) ** 2 + 20 * is_disaster

    checks = (sc.diagnose(model, [(0, 10)], k, 5000, on_failure="skip") for k in range(4))
    assert [check.verdict for check in checks].count("convex") <= 1


@pytest.mark.parametrize("solver", [None, "RNDSRCH", "NELDMD"])
@pytest.mark.parametrize("chance", [0.2, 0.7])
def test_spares_leave_runs_for_the_estimate(solver, chance):
    def model(x, rng):
        return np.nan if rng.random() < chance else x @ x + rng.normal()

    settings = {"solver": solver, "initial": [0.5, 0.5], "on_failure": "skip"}
    for seed in range(3):
        answer = sc.solve(model, [(-1, 1)] * 2, budget=2000, seed=seed, **settings)
        assert (answer.replications >= 20, answer.simulations <= 2000) == (True, True)


def test_avoid_says_so_when_a_rare_replication_cuts_off_much():
    def model(x, rng):
        return np.nan if rng.random() < 0.03 * (x[0] > 3) else (x[0] - 7) ** 2 + rng.normal()

    answer = sc.solve(model, [(0, 10)], budget=3000, on_failure="avoid")
    assert ("--on-failure skip" in answer.warnings[0], answer.gap_bound) == (True, None)


@pytest.mark.parametrize(
    ("bounds", "edge", "face"),
    [((2024, 2026), 2024.4, "t >= 2024.40"), (range(9), 0.5, "t >= 1. ")],
)
def test_a_face_is_printed_with_the_digits_that_matter(bounds, edge, face):
    def model(t, rng):
        return np.nan if t < edge else (t - edge - 1) ** 2 + rng.normal()

    assert face in sc.diagnose(model, {"t": bounds}, budget=900, on_failure="avoid").warnings[0]


def test_finding_the_boundary_keeps_to_the_time_limit(monkeypatch):
    calls = []
    monkeypatch.setattr("time.perf_counter", lambda: 0.01 * len(calls))

    def model(x, rng):
        return calls.append(0) or (np.nan if x.sum() > 1 else x @ x + rng.normal())

    sc.solve(model, [(-1, 1)] * 4, time_limit=1.5, on_failure="avoid")
    assert len(calls) < 1.15 * 150


PROGRAM = """echo >> calls
case $1 in
flaky) [ $(($(wc -l < calls) % 25)) = 0 ] && exit 3;;
badseed) [ $(($3 % 20)) = 0 ] && exit 3;;
nan) [ $(($3 % 20)) = 0 ] && echo NaN && exit;;
hang) [ $(($3 % 20)) = 0 ] && exec sleep 300;;
time) echo 0.0$(($3 % 7 + 1)); exit;;
esac
awk -v x="$2" -v s="$3" 'BEGIN{printf "%.12f\\n", (x - 2.5 - (s % 101 - 50) / 500) ^ 2}'
"""


def solve_program(cli, mode, more=""):
    Path("sim.sh").write_text(PROGRAM)
    line = f"solve --command 'sh sim.sh {mode} {{rate}} {{seed}}' --bounds rate=1:4 --budget 300"
    status, out, err = cli(f"{line} --json {more}")
    return json.loads(out) if status == 0 else (status, err)


@posix
def test_a_program_is_retried_and_then_gives_the_answer_of_one_that_never_fails(cli):
    flaky = solve_program(cli, "flaky")
    calls = len(Path("calls").read_text())
    assert flaky["failures"] == {
        "exited with code 3, but finished on a retry": pytest.approx(calls // 25, abs=1)
    }
    assert (flaky["x"], calls > flaky["simulations"]) == (solve_program(cli, "ok")["x"], True)


@posix
@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("badseed", "exited with code 3"),
        ("nan", "returned NaN"),
        pytest.param("hang", "took longer than 1 s", marks=pytest.mark.slow),
    ],
)
def test_a_program_that_fails_on_some_seeds_is_resumed_with_skip(cli, mode, cause):
    more = "--out run --resume" + " --run-timeout 1" * (mode == "hang")
    status, error = solve_program(cli, mode, more)
    assert (status, cause in error, "--on-failure skip" in error) == (3, True, True)
    answer = solve_program(cli, mode, f"{more} --on-failure skip")
    assert (list(answer["failures"]), round(answer["x"][0], 1)) == ([cause], 2.5)


@posix
def test_a_program_whose_last_number_is_its_time_gets_a_warning(cli):
    warnings = solve_program(cli, "time")["warnings"]
    assert any("never depended on rate" in text and "--pattern" in text for text in warnings)


@posix
@pytest.mark.slow
def test_a_worker_that_dies_is_a_failed_run():
    def model(x, rng):
        return os._exit(1) if x[0] > 0.99 else (x[0] - 0.3) ** 2 + 0.1 * rng.normal()

    answer = sc.solve(model, [(-1, 1)], budget=400, jobs=2, on_failure="avoid")
    assert (list(answer.failures), round(answer.x[0], 1)) == (["its process died"], 0.3)


@posix
@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_no_finished_run_is_lost_under_a_kill(cli, jobs):
    Path("model.py").write_text(
        "import os, signal\n"
        "def f(x, rng):\n"
        "    luck = rng.random()\n"
        "    if 'DOOMED' in os.environ and os.path.getsize('log') > 30_000:\n"
        "        os.killpg(0, signal.SIGKILL)\n"
        "    if luck < 0.03:\n"
        "        raise ValueError\n"
        "    with open('log', 'a') as log:\n"
        "        log.write(f'{x[0]} {luck}\\n')\n"
        "    return (x[0] - luck) ** 2\n"
    )
    Path("log").touch()
    line = "solve model.py:f --bounds -1:1 --budget 2000 --on-failure skip --json"
    command = [sys.executable, "-m", "simconvex", *line.split(), "--out=run", f"--jobs={jobs}"]
    doomed = os.environ | {"DOOMED": "1"}
    assert subprocess.run(command, env=doomed, start_new_session=True).returncode == -9
    before = Path("log").read_text().splitlines()
    resumed = cli(f"{line} --out run --resume")[:2]
    after = Path("log").read_text().splitlines()[len(before) :]
    Path("log").write_text("")
    assert resumed == cli(line)[:2]
    unbroken = Path("log").read_text().splitlines()
    # Beyond the guards' repeats: three spot checks, and a run that the other worker had under way.
    repeats = len(unbroken) - len(set(unbroken))
    assert len(after) <= len(set(unbroken) - set(before)) + repeats + 3 + jobs - 1
