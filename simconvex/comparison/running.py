"""A comparison of solvers, from the request to its files."""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from problems.catalog import simopt_problem
from problems.errors import InputError
from problems.execution.workers import Workers
from problems.simopt.problem_oracle import started_at
from problems.validation import flag, require_callback, whole_number
from simconvex.comparison.journal import Journal
from simconvex.comparison.stages import Entry, Harness
from simconvex.results.scores import Comparison
from simconvex.storage.files import require_absent, write_bytes, write_csv, write_json
from solvers_adapter.solvers.registry import SOLVERS, get_solver, refusal

FILES = ("solvers.json", "solvers.csv", "macroreplications.csv", "curves.csv")
PLOTS = ("progress.png", "solvability.png")
CONVEX_PROBLEMS = (
    *("SAN-1", "FIXEDSAN-1", "MM1-1", "CNTNEWS-1", "SSCONT-1", "EXAMPLE-1"),
    *("AMBSQUARE-1", "TANDEMCOST-1"),
)


def compare_solvers(
    problems: Iterable[Any] | Mapping[str, Any] = CONVEX_PROBLEMS,
    solvers: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    macroreplications: int = 10,
    postreplications: int = 100,
    budget: int | None = None,
    warm_start: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike | None = None,
    progress: Callable[[str, int], None] | None = None,
) -> Comparison:
    """Run every solver on every problem that it can take, and score what they recommend.

    Parameters
    ----------
    problems, solvers
        Names, SimOpt objects or their classes; or a dict of them by label. By default, eight
        convex problems and all the solvers that simconvex knows.
    postreplications
        For each recommended solution. Final solutions get up to 64 times as many, as needed.
    budget
        Runs for each macroreplication, in place of each problem's own.
    warm_start
        Also run each solver from the start that one `diagnose` of the problem gives.
    jobs, scheduler
        Processes to work in, or the address of a Dask cluster. The numbers depend on neither.
    out
        A folder for the tables, the plots and every finished task. Running again with it does
        only what is missing, so an interrupted run continues.
    progress
        Called with the stage's name and the per cent of it that is done.
    """
    require_callback("progress", progress)
    count = whole_number("macroreplications", macroreplications, 1)
    chosen = _labelled("problem", problems, lambda p: started_at(simopt_problem(p), budget=budget))
    installed = [name for name, entry in SOLVERS.items() if entry.is_installed]
    rivals = _labelled("solver", installed if solvers is None else solvers, get_solver)
    folder = None if out is None else Path(out)
    if folder is not None and not (folder / "tasks").is_dir():
        require_absent(folder, FILES + PLOTS)
    size = whole_number("postreplications", postreplications, 2)
    pairs, skipped = [], []
    for (name, problem), (label, solver) in itertools.product(chosen.items(), rivals.items()):
        if reason := refusal(solver, problem):
            skipped.append({"problem": name, "solver": label, "reason": reason})
        else:
            pairs.append((name, label, solver))
    if not pairs:
        raise InputError("no solver takes any problem: {solver} {reason}".format(**skipped[0]))
    with Workers(jobs, scheduler) as workers:
        journal = Journal(folder and folder / "tasks", workers)
        harness = Harness(journal, chosen, size, progress or (lambda stage, done: None))
        starts = harness.warm_starts() if flag("warm_start", warm_start) else {}
        failed = {name: starts.pop(name)["error"] for name in list(starts) if starts[name]["error"]}
        entries = [
            Entry(name, label, solver, start, number)
            for name, label, solver in pairs
            for start in ([None, starts[name]] if name in starts else [None])
            for number in range(count)
        ]
        outcomes, references = harness.score(entries)
    skipped = skipped if solvers is not None else []
    for name, error in failed.items():
        skipped.append({"problem": name, "solver": "warm start", "reason": f"failed: {error}"})
    comparison = Comparison(outcomes, references, skipped)
    if folder is not None:
        _save(comparison, folder)
    return comparison


def _save(comparison: Comparison, folder: Path) -> None:
    from simconvex.report.drawing import image_bytes

    write_json(folder / FILES[0], comparison.to_dict())
    tables = comparison.summary, comparison.macroreplications, comparison.curves
    for name, rows in zip(FILES[1:], tables, strict=True):
        write_csv(folder / name, rows)
    figures = comparison.plot_progress(), comparison.plot_solvability()
    for name, figure in zip(PLOTS, figures, strict=True):
        write_bytes(folder / name, image_bytes(figure, "png"))


def _labelled(kind: str, given: Any, build: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        built = [(str(label), build(item)) for label, item in given.items()]
    else:
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        built = [(item.name, item) for item in map(build, items)]
    if not built:
        raise InputError(f"give at least one {kind}")
    name, times = Counter(label for label, _ in built).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} {kind}s are called {name}; drop one, or label them in a dict")
    return dict(built)
