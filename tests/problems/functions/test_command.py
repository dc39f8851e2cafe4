"""An outside program as a model."""

import contextlib
import errno
import functools
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import simconvex as sc
from problems.execution.parallel import ParallelOracle
from problems.execution.workers import Workers
from problems.functions.command import ProgramMisread, RunFailed
from problems.functions.programs.children import run_program
from problems.oracles.attempts import Terms
from problems.oracles.oracle import Request, blocks_of
from problems.subject import make_subject
from simconvex.storage.files import digest
from simconvex.storage.identity import code_of

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are sh and awk")

AWK = (
    'awk -v r={rate} -v n={staff} -v s={seed} \'BEGIN { print "warming up"; '
    'printf "%.17g\\n", (r - 2) * (r - 2) + n * n + s % 1000 / 1000 }\''
)
HANG = "sleep 9999 & echo $! > pid.new; mv pid.new pid; wait"
BOUNDS = {"rate": (1, 4), "staff": (0, 4)}


def twin(rate, staff, seed):
    return (rate - 2) * (rate - 2) + staff * staff + seed % 1000 / 1000


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and "Z" not in state.stdout


def comes_true(condition):
    """The limit only keeps a failing test from hanging."""
    return any(condition() or time.sleep(0.01) for _ in range(30_000))


def expire_when(monkeypatch, hangs):
    """Time runs out when the program says that it hangs, and not on a busy machine."""

    def run(timer):
        while not timer.finished.wait(0.001):
            if hangs():
                timer.function()
                return

    monkeypatch.setattr(threading.Timer, "run", run)


def test_a_command_gives_the_numbers_of_the_same_model_in_python(cli):
    options = "--bounds rate=1:4,staff=0:4 --integer staff --budget 500 --json"
    status, out, _ = cli(f"check --command {shlex.quote(AWK)} {options}")
    ours, theirs = json.loads(out), sc.diagnose(twin, BOUNDS, integer="staff", budget=500).to_dict()
    assert (status, ours["verdict"], "sc.Command(" in ours["snippet"]) == (0, "convex", True)
    assert ours | {"problem": "twin", "snippet": theirs["snippet"]} == theirs


def test_and_so_it_does_on_two_workers():
    request = Request(np.array([[1.5, 0], [3.25, 4]]), range(5))
    with Workers(2) as workers:
        oracle = make_subject(sc.Command(AWK), BOUNDS, integer="staff").oracle()
        (shared,) = blocks_of([request], ParallelOracle(oracle, workers).share([request], Terms()))
    assert (shared == make_subject(twin, BOUNDS).oracle().run([request])[0]).all()


def test_a_value_stays_one_argument_and_no_shell_reads_it():
    command = sc.Command("sim --file {name} '{{name}} $HOME' {n}")
    assert command.words(name="a b; rm c", n=3) == [
        "sim",
        "--file",
        "a b; rm c",
        "{name} $HOME",
        "3",
    ]


@pytest.mark.parametrize(
    ("printed", "result"),
    [("[1] 2.5", 2.5), ("1e3\\r\\n\\n", 1000), ('log\\n{"cost": 2}', {"cost": 2})],
)
def test_the_last_line_is_the_result(printed, result):
    assert sc.Command("sh -c 'printf \"$0\"' {text}")(text=printed) == result


@pytest.mark.parametrize(
    ("printed", "result"),
    [("Cost: 2,5", 2.5), ("cost=2 runtime=1", {"cost": 2, "runtime": 1}), ("1D+01", 10)],
)
def test_called_by_itself_it_gives_a_number_or_all_that_have_names(printed, result):
    assert sc.Command("echo {text}")(text=printed) == result


@pytest.mark.parametrize(
    ("response", "limits", "row"),
    [(None, None, [3]), ("runtime", None, [7]), (None, {"runtime": 5}, [3, 2])],
)
def test_a_study_reads_the_outputs_that_it_needs(response, limits, row):
    program = functools.partial(sc.Command("echo cost={x} runtime={days} status=OK"), days=7)
    oracle = make_subject(program, {"x": (1, 4)}, response=response, limits=limits).oracle()
    assert oracle.run([Request(np.array([[3.0]]), range(1))])[0].ravel().tolist() == row


def test_the_digest_of_a_plain_command_is_that_of_older_folders():
    assert code_of(sc.Command("sim {x}", timeout=5)) == digest("sim {x}")


@pytest.mark.slow
@pytest.mark.parametrize("style", ["%.2f", "%.6g"])
def test_the_last_printed_digit_makes_no_counterexample(cli, tmp_path, style):
    """A newsvendor, each of whose replications is convex."""
    (tmp_path / "cost.awk").write_text(
        'BEGIN { d = 5 + s % 6; printf f "\\n", 100 + (x > d ? 1.3 * (x - d) : 4.1 * (d - x)) }'
    )
    program = f"awk -v x={{order}} -v s={{seed}} -v f={style} -f cost.awk"
    _, out, _ = cli(f"check --command '{program}' --bounds order=0:15 --budget 1500 --json")
    assert json.loads(out)["verdict"] == "convex"


@pytest.mark.parametrize(
    ("template", "status", "words"),
    [
        ("sh -c 'echo no licence >&2; exit 4' {x1}", 3, "code 4 at x = .* ended: no licence"),
        ("echo done {x1}", 3, "printed no number .*--pattern.* ended: done 1"),
        ("echo {x1} 0.42", 3, "several numbers .*--pattern.* ended: 1.* 0.42"),
        ("true {x1}", 3, "printed no number .*--output"),
        ("sh -c 'echo NaN' {x1}", 3, "returned NaN at x"),
        ("no-such-simulator {x1}", 3, "could not be started"),
        ("echo {rate}", 2, "name the bounds .* rate=0:5"),
        ("echo {x1} | tail", 2, "not run in a shell"),
        ("echo '{x1}", 2, "no closing quotation"),
        ("", 2, "no place for a variable"),
    ],
)
def test_a_failure_names_its_cause(cli, template, status, words):
    found, out, err = cli(f"check --command {shlex.quote(template)} --bounds 1:2")
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert re.search(words, err)


@pytest.mark.parametrize(
    ("number", "kind"), [(errno.EAGAIN, RunFailed), (errno.ENOEXEC, ProgramMisread)]
)
def test_only_a_busy_machine_is_worth_another_start(monkeypatch, number, kind):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(RunFailed) as caught:
        sc.Command("sim {x}")(x=1)
    assert caught.type is kind


def test_a_program_that_never_ends_is_timed_out():
    with pytest.raises(sc.ModelError, match=r"took longer than 0\.05 s"):
        sc.diagnose(sc.Command("sh -c 'sleep 9999' {x1}", timeout=0.05), [(1, 2)])


@pytest.mark.slow
def test_a_time_out_ends_the_programs_children_and_keeps_the_stored_runs(
    cli, tmp_path, monkeypatch
):
    expire_when(monkeypatch, (tmp_path / "pid").exists)
    (tmp_path / "sim.sh").write_text(
        f'echo >> count\nif [ "$(wc -l < count)" -eq 60 ]; then {HANG}; fi\necho "$1"'
    )
    line = "check --command 'sh sim.sh {x1}' --bounds 1:2 --budget 500 --out out"
    status, _, err = cli(f"{line} --run-timeout 2")
    assert (status, "took longer than 2 s at x" in err, "--resume" in err) == (3, True, True)
    assert comes_true(lambda: not is_alive(int((tmp_path / "pid").read_text())))
    assert list((tmp_path / "out" / "runs.parts").iterdir())
    (tmp_path / "pid").unlink()
    assert cli(f"{line} --resume")[0] == 0
    runs = (tmp_path / "count").read_text()
    assert "sim.sh" in sc.load("out").to_html()
    assert (tmp_path / "count").read_text() == runs


def test_a_script_cannot_succeed_because_its_time_out_ended_its_child(tmp_path, monkeypatch):
    """A signal reaches the members of a group one by one. Here the script is the last by far."""
    kill_group, script = os.killpg, f"{HANG}; echo 1"

    def child_first(leader, number):
        with contextlib.suppress(OSError):
            os.kill(int((tmp_path / "pid").read_text()), number)
        assert comes_true(lambda: not is_alive(leader))
        kill_group(leader, number)

    monkeypatch.setattr(os, "killpg", child_first)
    expire_when(monkeypatch, (tmp_path / "pid").exists)
    assert run_program(["sh", "-c", script], 2, tmp_path).status is None


def test_a_program_ends_when_we_are_killed_outright(tmp_path):
    code = (
        "import signal, subprocess\n"
        "from problems.functions.programs.children import run_program\n"
        "run_program(['true'], None)\n"
        "subprocess.Popen.wait = lambda *_: (open('waiting', 'w'), signal.pause())\n"
        "from problems.functions.programs.run_folder import run_folder\n"
        "with run_folder([], 0):\n"
        f"    run_program(['sh', '-c', {HANG!r}], None)"
    )
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=env) as ours:
        assert comes_true(lambda: (tmp_path / "pid").exists() and (tmp_path / "waiting").exists())
        assert list(tmp_path.glob("simconvex-run-*"))
        os.kill(ours.pid, signal.SIGKILL)
    assert comes_true(lambda: not list(tmp_path.glob("simconvex-run-*")))
    assert comes_true(lambda: not is_alive(int((tmp_path / "pid").read_text())))


def test_waiting_does_not_poll(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("it polled"))
    assert sc.Command("sh -c 'sleep 0.05; echo $0' {x}", timeout=1e300)(x=2) == 2
