"""Programs that read and write files, each run in a folder of its own."""

import functools
import json
import os
import pickle
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from problems.execution.parallel import ParallelOracle
from problems.execution.pool import Pool
from problems.execution.workers import Workers
from problems.functions.command import RunFailed
from problems.functions.programs import run_folder
from problems.oracles.attempts import Terms
from problems.oracles.oracle import Request, blocks_of
from problems.subject import make_subject

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are sh and awk")

SIM = r"""awk -F= '$1 == "rate" {x = $2} $1 == "seed" {s = $2} END {
    printf "Days = 7\nTotal cost = %.17g\n", (x - 2.5) * (x - 2.5) + s % 1000 / 1000 }' "$1" > "$2"
"""
PATTERN = r"Total cost = (\S+)"
OPTIONS = f"--input settings.txt --output log.txt --pattern '{PATTERN}' --bounds rate=1:4"


def twin(rate, seed):
    return (rate - 2.5) * (rate - 2.5) + seed % 1000 / 1000


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, cli):
    for name in ("project/my runs", "temp"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project/my runs")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    write({"sim.sh": SIM, "settings.txt": "rate={rate}\nseed={seed}\n"})
    yield Path.cwd()
    assert not list((tmp_path / "temp").glob("simconvex-run-*"))


def command(text="sh sim.sh {input} {output}", **changes):
    settings = {"input": "settings.txt", "output": "log.txt", "pattern": PATTERN}
    return sc.Command(text, **settings | changes)


def test_a_check_gives_the_numbers_of_the_same_model_in_python(cli, home):
    before = contents(home.parent)
    line = f"check --command 'sh sim.sh {{input}} {{output}}' {OPTIONS} --budget 300 --json"
    ours = json.loads(cli(line)[1])
    theirs = sc.diagnose(twin, {"rate": (1, 4)}, budget=300).to_dict()
    assert ours | {"problem": "twin", "snippet": theirs["snippet"]} == theirs
    assert repr(command()) in ours["snippet"]
    assert contents(home.parent) == before


@pytest.mark.parametrize("uses_dask", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_and_so_it_does_on_workers_which_need_no_template(uses_dask, request):
    scheduler = None
    if uses_dask:
        distributed = pytest.importorskip("distributed")
        cluster = distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
        request.addfinalizer(cluster.close)
        scheduler = cluster.scheduler_address
    runs, bounds = Request(np.array([[1.5], [3.25]]), range(8)), {"rate": (1, 4)}
    oracle = make_subject(command("sh sim.sh settings.txt log.txt"), bounds).oracle()
    os.remove("settings.txt")
    with Workers(2, scheduler) as workers:
        (shared,) = blocks_of([runs], ParallelOracle(oracle, workers).share([runs], Terms()))
    assert (shared == make_subject(twin, bounds).oracle().run([runs])[0]).all()


@pytest.mark.parametrize("copied_bytes", [0, run_folder.COPIED_BYTES])
def test_runs_that_overlap_share_no_file_that_they_write(tmp_path, monkeypatch, copied_bytes):
    """Each waits until both have written. A scratch file is linked at first if it is large."""
    monkeypatch.setattr(run_folder, "COPIED_BYTES", copied_bytes)
    script = (
        f"echo $1 > scratch; touch {tmp_path}/$1\n"
        f"until [ -e {tmp_path}/1 ] && [ -e {tmp_path}/2 ]; do sleep 0.01; done\n"
        "cp scratch result.txt"
    )
    write({"sim.sh": script, "scratch": "from an earlier run", "result.txt": "99"})
    program = sc.Command("sh sim.sh {x}", output="result.txt")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda x: program(x=x), (1, 2))) == [1, 2]
    assert Path("result.txt").read_text() == "99"


@pytest.mark.slow
def test_a_worker_that_is_killed_in_a_run_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", tempfile.tempdir)
    program = sc.Command(f"sh -c 'touch {tmp_path}/begun; sleep 9999' {{x}}", output="r")
    pool = Pool(1)
    pool.submit(functools.partial(program, x=1))
    assert any((tmp_path / "begun").exists() or time.sleep(0.01) for _ in range(30_000))
    pool.close()
    assert any(not list(tmp_path.glob("temp/simconvex*")) or time.sleep(0.01) for _ in range(3000))


def test_an_earlier_result_is_never_read():
    write({"result.txt": "99"})
    with pytest.raises(RunFailed, match="wrote no output file"):
        sc.Command("true {x}", output="result.txt")(x=1)


def test_relative_paths_lead_where_they_did():
    script = '#!/bin/sh\ncat near data/below ../above "$1" "$PWD/in/x.cfg" > out/deep/sum_$2.txt'
    digits = {"near": "1", "data/below": "2", "../above": "3", "../../far": "4"}
    write({"bin/sim": script, "in/x.cfg": "{x}", **digits})
    os.chmod("bin/sim", 0o755)
    files = {"input": Path("in/x.cfg"), "output": "out/deep/sum_{seed}.txt"}
    assert sc.Command("bin/sim ../../far {seed}", **files)(x=5, seed=1) == 12345
    assert sc.Command("bin/sim near {seed}", **files)(x=5, seed=1) == 12315


def test_where_nothing_can_be_linked_it_is_copied(monkeypatch):
    def refuse(*_):
        raise OSError

    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(run_folder, "COPIED_BYTES", 0)
    write({"data/deep/n": "4"})
    assert sc.Command("sh -c 'cat data/deep/n > r' {x}", output="r")(x=1) == 4


@pytest.mark.parametrize("folder", [".", "../..", "../../elsewhere"])
def test_full_paths_lead_to_the_runs_own_files(folder):
    given, result = (os.path.abspath(f"{folder}/{name}") for name in ("in.txt", "out.txt"))
    write({given: "{x}"})
    for text in ("cp {input} {output}", f"cp '{given}' '{result}'"):
        assert sc.Command(text, input=given, output=result)(x=3) == 3
    assert not os.path.exists(result)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"])
def test_a_template_changes_only_at_its_names(encoding, tmp_path):
    text = '{"größe": {"x": <X>}, "out": "<OUT>"}\r\n$<HOME> {} {1}\r'
    names = {"<X>": "{x}", "<OUT>": "{output}", "<HOME>": "{{HOME}}"}
    values = {"<X>": "-0.00000025", "<OUT>": "o.txt", "<HOME>": "{HOME}"}
    template, expected = (
        re.sub("<.*?>", lambda m, parts=parts: parts[m[0]], text).encode(encoding)
        for parts in (names, values)
    )
    Path("in.txt").write_bytes(template)
    Path("result").write_bytes("Größe: 2.5\r\n".encode(encoding))
    script = f"sh -c 'cp in.txt {tmp_path}/seen; cp result o.txt'"
    assert sc.Command(script, input="in.txt", output="o.txt")(x=-2.5e-7) == 2.5
    assert (tmp_path / "seen").read_bytes() == expected


@pytest.mark.parametrize("files", [{}, {"output": "result.txt"}])
def test_variables_may_be_named_input_and_output(files):
    program = sc.Command("sh -c 'echo $0$1 | tee result.txt' {input} {output}", **files)
    subject = make_subject(program, {"input": (1, 9), "output": (1, 9)}, integer=True)
    assert subject.oracle().run([Request(np.array([[3.0, 4.0]]), range(1))])[0].item() == 34


def test_a_pickle_holds_the_template():
    pickled = pickle.dumps(command())
    os.remove("settings.txt")
    assert pickle.loads(pickled)(rate=1.5, seed=250) == 1.25


def test_a_study_resumes_only_with_the_same_template_and_pattern(cli):
    line = f"check --command 'sh sim.sh {{input}} {{output}}' {OPTIONS} --budget 150 --out out"
    first = cli(line)
    assert (first[0], cli(f"{line} --resume")) == (0, first)
    other_pattern = cli(f"{line.replace('Total cost', 'Days')} --resume")
    write({"settings.txt": "rate=1{rate}\nseed={seed}\n"})
    for status, _, error in (other_pattern, cli(f"{line} --resume")):
        assert (status, "the model changed" in error) == (2, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--command 'sim {input}' --input missing.txt", "cannot read the input template"),
        ("--command 'sim {input}' --input sim.sh", "neither the command nor sim.sh has a place"),
        ("--command '' --input settings.txt", "the command is empty"),
        ("--command sim --input settings.txt --output ./settings.txt", "are both settings.txt"),
        ("--command 'sim {rate}' --output .", "is a folder"),
        ("--command 'sim {rate}' --output /elsewhere/out.txt", "outside the working folder"),
        ("--command 'sim {rate}' --pattern 'cost ('", "not a regular expression"),
        ("--command 'sim {rate}' --pattern cost", "one pair of brackets"),
        ("--command 'sim {rate}' --pattern '(.+)' --limit wait=2", "no output called wait"),
        ("--command 'sim {rate} {output}'", "{output} .* --output"),
        ("--command 'sim {rate} ${HOME}'", "{HOME} .* {{HOME}}"),
        ("model.py:f --output report", "--output needs --command; .* use --out"),
    ],
)
def test_a_mistake_in_the_options_names_its_fix(cli, options, words):
    status, _, error = cli(f"check {options} --bounds rate=1:4")
    assert (status, error.count("\n")) == (2, 1)
    assert re.search(words, error)
