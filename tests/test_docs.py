"""The manual is run: its Python as written, and its commands at a smaller size."""

import doctest
import importlib
import itertools
import re
import shlex
import shutil
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import click
import numpy as np
import openpyxl
import pytest

import simconvex as sc
from convexity_detector.examination.request import Rarity
from problems.simopt import inferred_region
from problems.simopt.replication import random_solutions
from simconvex.benchmarks.suite import SMOOTH
from simconvex.cli.program import simconvex
from simconvex.storage.index import INDEX_TABLE

ROOT = Path(__file__).parents[1]
MODEL = ROOT / "tests" / "docs_files" / "model.py"
DESK = ROOT / "docs" / "examples" / "desk.py"
PACKAGES = ("problems", "convexity_detector", "solvers_adapter", "simconvex")
PAGES = {
    page.name: (page, page.read_text(encoding="utf-8"))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
REFERENCE = PAGES["reference.md"][1]

ONLY_PARSED = {
    r"--scheduler": "it needs a Dask cluster at that address",
    r"^bench (overhead|parallel|regression)": "it times full-size work in new processes",
    r"^bench staffing": "it solves five call centres in full, and has no option to do less",
}
"""Patterns of the commands that cannot be made small, and why."""

SMALLER = {
    r"^check(?!.*\.(csv|xlsx))": "--budget 400 --jobs 1",
    r"^check.*--limit": "--budget 600",
    r"^check.*--rarest": "--rarest 5",
    r"^check.*(--all|AMBULANCE|CALLCENTER)": "--time-limit 0.05",
    r"^solve": "--budget 700 --jobs 1",
    r"^solve.*BIKESHARE": "--factor size=4 --budget 200",
    r"^solve.*CALLCENTER": "--budget 200",
    r"^trade-off": "--budget 600 --jobs 1",
    r"^bench plans": "--only beds --seeds 1 --budget 300 --jobs 1",
    r"^sequential": "--steps 3",
    r"^bench solvers": "--macroreplications 1 --postreplications 2 --budget 6 --jobs 1",
    r"^bench solvers(?!.*--solver)": "--solver RNDSRCH",
    r"^bench solvers.*BIKESHARE": "--factor size=12",
    r"^bench verdicts": "--seeds 1 --budget 500 --jobs 1",
    r"^bench verdicts(?!.*--part (rarity|resolution))": "--only dome",
    r"^bench tables": "--seeds 1 --replications 5 --jobs 1",
    r"^bench (surrogates|peers|solve)\b": "--only dear --seeds 1 --budget 700 --jobs 1",
    r"^bench solve --part multimodal": "--only pits",
    r"^bench solve --part constrained": "--only RMITD",
    r"^bench solve --part failing": "--only cone",
    r"^bench shapes": "--only exponential --seeds 1 --budget 500 --jobs 1",
    r"^bench advice": "--macroreplications 3 --postreplications 2 --solver SPSA --jobs 1",
    r"^bench claims": "--solves 1 --jobs 1",
    r"^bench cone": "--directions 1",
    r"^bench problems": "--seeds 1 --jobs 1",
    r"^bench bikeshare": "--size 4 --budget 10 --jobs 1",
}
"""Options for the commands that match each pattern. They replace the command's own, and a later
pattern's replace an earlier one's."""


def blocks(text):
    """The fenced blocks, each with its language."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def command_groups(text):
    """The lines of one block belong together. A command in a sentence stands alone, and is left
    out if it is only a form, such as `simconvex fit TABLE`, or only a command's name."""
    for language, block in blocks(text):
        lines = re.findall(r"^(?:simconvex|scripts/run) (.*)", block.replace("\\\n", ""), re.M)
        if lines and language != "python":
            yield [shlex.split(line, comments=True) for line in lines]
    for line in dict.fromkeys(re.findall(r"`(?:simconvex|scripts/run) ([^`]+)`", text)):
        is_form = re.search(r"\.\.\.|\b(PROBLEM|TABLE|NAME|FILE|DIR)\b", line)
        words = shlex.split(line)
        if not is_form and (line == "list" or find_command(words)[1]):
            yield [words]


def find_command(words):
    command = simconvex
    while isinstance(command, click.Group) and words:
        command, words = command.commands[words[0]], words[1:]
    return command, words


def parse(words):
    """Raises if an option is unknown or malformed, or if the budget is too small for --rarest."""
    command, rest = find_command(words)
    values = command.make_context(command.name, list(rest)).params
    if values.get("rarest"):
        Rarity.of(values["budget"], values["rarest"])
    return values


def made_small(words):
    line, options = " ".join(words), {}
    for pattern, text in SMALLER.items():
        if re.search(pattern, line):
            options |= dict(zip(text.split()[::2], text.split()[1::2], strict=True))
    replaced = options.keys() - {"--factor"}  # Factors add up.
    kept = [w for w, before in zip(words, ["", *words], strict=False) if not {w, before} & replaced]
    return [*kept, *(word for option in options.items() for word in option)]


def provide_files(words):
    """The files that a command reads, unless an earlier one has made them."""
    Path("sim.sh").write_text('echo "$1"')
    Path("plant.sh").write_text('sed "s/rate/Total cost/" "$1" > "$2"')
    Path("settings.txt").write_text("rate = {rate}\nseed = {seed}\n")
    shutil.copy(DESK, ".")
    shutil.copy(DESK.with_name("surgery.py"), ".")
    for word, before in zip(words, ["", *words], strict=False):
        path = Path(word.partition(":")[0])
        if before == "--out" or path.suffix not in WRITERS or path.exists():
            continue
        WRITERS[path.suffix](path)


def runs():
    """A bowl on a grid, with noise that the points of a replication share."""
    rng = np.random.default_rng(0)
    return [
        (a, b, seed, (a - 4) ** 2 + (b - 2) ** 2 + noise * (1 + a / 10))
        for seed, noise in enumerate(rng.normal(size=12).tolist())
        for a in (0, 5, 10)
        for b in (1, 3, 5)
    ]


def write_csv(path):
    rows = [("x1", "x2", "replication", "y"), *runs()]
    if path.stem == "new":
        rows = [("price", "staff"), (2.5, 3)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(("price", "staff", "seed", "profit"))
    for *rest, cost in runs():
        book.active.append((*rest, -cost))
    book.save(path)


WRITERS = {".py": lambda path: shutil.copy(MODEL, path), ".csv": write_csv, ".xlsx": write_workbook}


def fill_in(design):
    """What the reader's own simulator would do."""
    header, *rows = design.read_text().splitlines()
    values = np.array([row.split(",")[:-1] for row in rows], dtype=float)
    outputs = (values[:, :-1] ** 2).sum(axis=1) + np.sin(values[:, -1])
    design.write_text("\n".join([header, *map("{}{}".format, rows, outputs)]))


@pytest.fixture
def hidden_sizes(monkeypatch):
    """The sizes that no option sets: what "every problem" means, a benchmark's own cases and
    checks, and the sample from which a region is inferred.

    Drawing would take longer than all the rest, so it is left to the Python examples.
    """
    quick, brief = {"DOME-1": None}, partial(sc.diagnose, budget=400, time_limit=0.05)
    for name, value in {
        "cli.batch._catalog": lambda: list(quick),
        "benchmarks.cone.SIZES": ((2, 9),),
        "benchmarks.measuring.SECONDS_OF_REPEATS": 1e-9,
        "benchmarks.every_problem.problem_classes": lambda: quick,
        "benchmarks.every_problem.diagnose": brief,
        "benchmarks.table_reading.ROWS": 200,
        "benchmarks.table_verdicts.SMOOTH": SMOOTH[:2],
        "benchmarks.verdicts_resolution.BASES": SMOOTH[:1],
        "comparison.running.CONVEX_PROBLEMS": ("EXAMPLE-1",),
        "comparison.stages.diagnose": brief,
        "results.diagnosis.Diagnosis.figures": lambda diagnosis: {},
        "results.answer.Answer.figures": lambda answer: {},
        "report.drawing.image_bytes": lambda figure, kind: b"",
    }.items():
        monkeypatch.setattr(f"simconvex.{name}", value)
    monkeypatch.setattr(inferred_region, "random_solutions", partial(random_solutions, count=40))
    monkeypatch.setattr("problems.regions.anchors.ANCHORS", 40)
    # A false clock, which ticks whenever it is read, ends the time limits alike on any machine.
    ticks = SimpleNamespace(perf_counter=itertools.count(step=0.005).__next__)
    monkeypatch.setattr("problems.study.clock.time", ticks)


GROUPS = [
    pytest.param(
        group,
        id=f"{name}: {' '.join(group[0])[:50]}",
        marks=[pytest.mark.slow] * (group[0][0] == "bench"),
    )
    for name, (_, text) in PAGES.items()
    for group in command_groups(text)
]


@pytest.mark.usefixtures("hidden_sizes")
@pytest.mark.parametrize("group", GROUPS)
def test_commands_run(group, cli):
    for words in group:
        values = parse(words)
        if any(re.search(pattern, " ".join(words)) for pattern in ONLY_PARSED):
            continue
        provide_files(words)
        line = shlex.join(made_small(words))
        status, output, errors = cli(line)
        # So few runs need not be enough for the pass that --require asks for.
        assert status in ((0, 1) if values.get("require") else (0,)), f"{line}\n{errors}"
        assert values["out"].exists() if values.get("out") else output, line
        if words[0] == "design" and values["out"]:
            fill_in(values["out"])


@pytest.mark.parametrize("name", [name for name in PAGES if "```python" in PAGES[name][1]])
def test_python_examples_run(name, tmp_path, monkeypatch):
    """A page's examples share their names, as they would in one notebook."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DESK.parent)
    names = {}
    for number, code in enumerate((c for kind, c in blocks(PAGES[name][1]) if kind == "python"), 1):
        label = f"{name}, example {number}"
        if code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, names, label, name, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        else:
            exec(compile(code, label, "exec"), names)


@pytest.mark.parametrize(
    "name",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for package in PACKAGES
        for path in sorted((ROOT / package).rglob("*.py"))
        if ">>> " in path.read_text(encoding="utf-8")
    ],
)
def test_docstring_examples_run(name):
    result = doctest.testmod(importlib.import_module(name), extraglobs={"np": np})
    assert result.attempted > result.failed == 0


def anchors(text):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text, flags=re.DOTALL), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page, text = PAGES[name]
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.read_text(encoding="utf-8")), (file, anchor)


@pytest.mark.parametrize("name", PAGES)
def test_table_rows_have_as_many_cells_as_their_header(name):
    for table in re.findall(r"(?:^\|.*\n)+", PAGES[name][1], re.M):
        header, *rows = table.splitlines()
        assert [row for row in rows if row.count("|") != header.count("|")] == []


def keys(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys, value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def test_the_reference_names_every_json_key_and_public_name():
    refuted, passed = (sc.diagnose(name, budget=1000) for name in ("DOME-1", "EXAMPLE-1"))
    assert refuted.witness
    assert passed.surrogate
    answer = sc.solve(lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 3, [(-2, 2)], budget=3000)
    assert answer.local_check
    names = keys([refuted.to_dict(), passed.to_dict(), answer.to_dict()]) | set(sc.__all__)
    names -= set(refuted.variables)  # The user's own names, as keys of the effects.
    assert [name for name in sorted(names) if f"`{name}`" not in REFERENCE] == []
    assert all(getattr(sc, name).__name__ == name for name in sc.__all__)


def test_the_reference_names_every_column_of_the_index(cli):
    assert cli("check no-such-problem nor-this --out batch")[0] == 2
    header = (Path("batch") / INDEX_TABLE).read_text(encoding="utf-8-sig").splitlines()[0]
    assert [name for name in header.split(",") if f"`{name}`" not in REFERENCE] == []


def test_the_architecture_names_every_folder():
    text = PAGES["architecture.md"][1]
    folders = [p.parent.name for name in PACKAGES for p in (ROOT / name).glob("*/__init__.py")]
    assert [folder for folder in folders if f"`{folder}/`" not in text] == []
