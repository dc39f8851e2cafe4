import json
import os
import signal as signals
import subprocess
import sys
from pathlib import Path

import pytest

import simconvex as sc

MODELS = """
import glob, os, time
from dataclasses import dataclass
from simopt.models.example import ExampleProblem
from helper_of_mine import SHIFT

@dataclass
class Settings:
    log: str = 'ran-{}'

def cost(x, rng, weight=1):
    return weight * ((x - SHIFT) ** 2).sum() + x[1] * rng.normal() / 9

class Slow(ExampleProblem):
    def replicate(self, x):
        if "LOG_RUNS" in os.environ:
            with open(Settings().log.format(os.getpid()), "a") as log:
                log.write(".")
            # Held up here, one worker cannot take the first task of the other.
            while os.getpid() != os.getpgrp() and len(glob.glob("ran-*")) < 3:
                time.sleep(0.01)
        return super().replicate(x)

if __name__ == "__main__":
    raise SystemExit("not on import")
"""
# A check carries on alone while its workers start, and may end first. Put in a model's file, this
# has it start them whatever the clock says, wait for them, and share all that it can.
WITHOUT_RACING = """
from concurrent.futures import wait
from problems.execution import parallel, workers

parallel.SECONDS_BEFORE_STARTING_WORKERS = parallel.LEAST_SECONDS_PER_RUN = 0
parallel.SECONDS_WORTH_SHARING = 0
start = workers.Workers.start
workers.Workers.start = lambda self, trial: list(wait(start(self, trial)).done)
"""


@pytest.fixture
def files(cli):
    Path("problems.py").write_text(MODELS)
    Path("helper_of_mine.py").write_text("SHIFT = 1\n")


@pytest.mark.slow
def test_a_function_takes_bounds_keywords_and_integers(cli, files):
    options = "problems.py:cost --bounds -3:3 --dim 2 --integer 2 --factor weight=-1 "
    options += "--maximize --budget 3000"
    result = json.loads(cli(f"check {options} --json")[1])
    assert (result["verdict"], result["integer"]) == ("convex", [False, True])
    names = {}
    exec(result["snippet"].replace("solver=", "budget=900, solver="), {"print": id}, names)
    assert names["result"].x == pytest.approx([1, 1], abs=0.05)
    assert json.loads(cli(f"solve {options} --json")[1])["x"] == pytest.approx([1, 1], abs=0.05)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.slow
def test_a_class_in_problems_py_runs_in_workers_with_the_same_numbers(cli, files):
    line = "check problems.py:Slow --budget 6000 --surrogate none --json"
    alone = cli(line)[1]
    Path("problems.py").write_text(MODELS + WITHOUT_RACING)
    with subprocess.Popen(
        [Path(sys.executable).with_name("simconvex"), *line.split(), "--jobs", "2"],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"LOG_RUNS": "1"},
        start_new_session=True,
    ) as caller:
        assert caller.communicate()[0] == alone
    runs = {log.name: len(log.read_text()) for log in Path().glob("ran-*")}
    assert len(runs) == 3
    assert sum(runs.values()) > 2 * runs[f"ran-{caller.pid}"]


def test_the_harness_takes_users_problems_and_solvers(cli, files):
    Path("mine.py").write_text(
        "from simopt.solvers.adam import ADAM\nclass Mine(ADAM):\n    name = 'MINE'\n"
    )
    line = (
        "bench solvers problems.py:Slow --solver mine.py:Mine --solver adam --macroreplications 2"
    )
    mine, adam = json.loads(cli(line + " --budget 200 --json")[1])["solvers"]
    assert (mine["solver"], mine["area"]) == ("MINE", adam["area"])


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("problems.py", 2, "as in problems.py:"),
        ("problems.py:cots", 2, "did you mean cost"),
        ("problems.py:cost", 2, "needs --bounds"),
        ("problems.py:cost --bounds 0:1", 3, "--dim"),
        ("problems.py:cost --bounds 0:1 --factor wait=2", 2, "wait"),
        ("problems.py:cost --bounds 0:1", 3, "on line 12 of problems.py"),
        ("problems.py:SHIFT", 2, "not int"),
        ("problems.py:Slow --y cost", 2, "for a table"),
        ("missing.py:f", 2, "No such file"),
        ("broken.py:f", 2, "line 2, raised ZeroDivisionError"),
    ],
)
def test_mistakes_get_one_line(cli, files, line, status, message):
    Path("broken.py").write_text("\n1 / 0\n")
    result = cli(f"check {line}")
    assert (result[0], result[2].count("\n")) == (status, 1)
    assert message in result[2]


def test_each_model_of_a_batch_gets_its_own_neighbours(cli):
    for folder, sign in (("a", 1), ("b", -1)):
        Path(folder).mkdir()
        Path(folder, "params_of_mine.py").write_text(f"SIGN = {sign}")
        Path(folder, "model.py").write_text(
            "from params_of_mine import SIGN\ndef f(x, rng):\n    return SIGN * x @ x\n"
        )
    out = cli("check a/model.py:f b/model.py:f --bounds -1:1 --budget 1000 --json")[1]
    assert [result["verdict"] for result in json.loads(out)["results"]] == ["convex", "not_convex"]


def test_a_model_that_exits_has_failed(cli):
    Path("quits.py").write_text("import sys\nf = lambda x, rng: sys.exit()")
    assert cli("check quits.py:f --bounds 0:1 --require convex")[0] == 3


def test_the_snippet_finds_the_files_beside_a_model(cli):
    Path("far").mkdir()
    Path("far/level_of_mine.py").write_text("LEVEL = 3")
    Path("far/model.py").write_text(
        "from level_of_mine import LEVEL\nf = lambda x, rng: LEVEL + x @ x"
    )
    snippet = json.loads(cli("check far/model.py:f --bounds -1:1 --budget 600 --json")[1])[
        "snippet"
    ]
    program = snippet.replace("solver=", "budget=300, solver=")
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "a value of 3" in ran.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("signal", ["SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_signal_while_workers_load_gives_one_line(cli, signal):
    Path("model.py").write_text(
        f"{WITHOUT_RACING}import os, signal\n"
        "from simconvex.cli import program\n"
        "program.SECONDS_TO_CLEAN_UP = 1e9\n"  # However late the second worker's signal comes.
        "if os.getpid() != os.getpgrp():\n"
        f"    os.killpg(0, signal.{signal})\n"
        "def f(x, rng):\n"
        "    return x @ x\n"
    )
    line = "-m simconvex check model.py:f --bounds -1:1 --jobs 2 --out run"
    ran = subprocess.run(
        [sys.executable, *line.split()],
        capture_output=True,
        text=True,
        start_new_session=True,
        # Tests that were started in the background would pass on their deafness to it.
        preexec_fn=lambda: signals.signal(signals.SIGINT, signals.SIG_DFL),
    )
    assert (ran.returncode, ran.stderr.strip()) == (
        130,
        "error: interrupted. The runs so far are in run; add --resume to carry on",
    )


def test_a_problem_with_no_initial_solution_is_checked():
    problem = sc.get_problem("CNTNEWS-1")
    del problem.factors["initial_solution"]
    assert sc.diagnose(problem, budget=3000).verdict == "convex"


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_a_file_that_python_cannot_decode_names_the_encoding_to_use(cli, encoding):
    Path("m.py").write_text('def f(x):\n    return len("é") * x[0]\n', encoding=encoding)
    status, _, error = cli("check m.py:f --bounds 0:1")
    assert (status, "save it as UTF-8" in error) == (2, True)
