"""For each problem of a survey: how the advised solver does against the best in hindsight."""

from collections import Counter
from pathlib import Path
from typing import Any

from problems.catalog import get_problem, problem_classes
from problems.errors import InputError, ModelError
from problems.validation import whole_number
from simconvex.benchmarks.measuring import Progress, map_over, matching, per_cent
from simconvex.comparison.hindsight import FEWEST_ROUNDS, standing_on
from simconvex.report.listing import Listing
from simconvex.report.text import verdict_words
from simconvex.storage.index import read_index
from solvers_adapter.solvers.registry import SOLVERS, get_solver, refusal

TASKS = "advice.tasks"
"""The folder of finished macroreplications. No check's folder has a dot in its name."""
GOOD, JUDGED = ("best", "within noise"), ("best", "within noise", "behind")
CLOSE = 2.0
"""In per cent of the starting gap. Few macroreplications make it easy to be within noise, but no
easier to be this close."""


def run(
    progress: Progress,
    survey: Path,
    solvers: list[str],
    macroreplications: int,
    postreplications: int,
    time_limit: float | None,
    only: str,
    jobs: int,
) -> Listing:
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit must be above 0 seconds, not {time_limit:g}")
    settings = {
        "macroreplications": whole_number("macroreplications", macroreplications, FEWEST_ROUNDS),
        "postreplications": whole_number("postreplications", postreplications, 2),
        "time_limit": time_limit,
        "folder": survey / TASKS,
    }
    installed = [name for name, entry in SOLVERS.items() if entry.is_installed]
    rivals = [_own_name(name) for name in solvers] or installed
    checks = [row for row in read_index(survey) if row["problem"].upper() in problem_classes()]
    if not checks:
        raise InputError(f"{survey} holds no check of a problem that `simconvex list` shows")
    chosen = matching({check["problem"]: check for check in checks}, only).values()
    rows = map_over(_row, [(check, rivals, settings) for check in chosen], jobs, progress)
    return Listing("advice", rows, _totals(rows))


def _own_name(typed: str) -> str:
    get_solver(typed)  # It refuses an unknown one before any work is done.
    return typed.upper().replace("-", "").removesuffix("SOLVER")


def _row(check: dict[str, Any], rivals: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    advised, maximize = check["solver"], check["maximize"]
    row = {
        "problem": check["problem"],
        "variables": check["variables"],
        "verdict": verdict_words(check["verdict"], maximize),
        "shape": check["shape"] and verdict_words(check["shape"], maximize),
        "advised": advised,
    }
    if advised is None:
        return row | {"standing": "not checked"}
    try:
        problem = get_problem(check["problem"])
        built = {name: get_solver(name) for name in (advised, *rivals)}
        able = {n: s for n, s in built.items() if n == advised or not refusal(s, problem)}
        if len(able) == 1:
            return row | {"standing": "no rival"}
        found = standing_on(problem, advised, able, **settings)
    except (InputError, ModelError) as error:
        return row | {"standing": "failed", "error": str(error)}
    return row | {
        "standing": found.word,
        "best": found.best,
        "behind by %": found.behind_by and round(100 * found.behind_by, 2),
        "margin %": found.margin and round(100 * found.margin, 2),
        "rivals": len(able) - 1,
        "macroreplications": found.macroreplications,
    }


def _totals(rows: list[dict[str, Any]]) -> dict[str, Any]:
    judged = [row for row in rows if row["standing"] in JUDGED]
    checked = sum(row["advised"] is not None for row in rows)
    good = sum(row["standing"] in GOOD for row in judged)
    close = sum((row["behind by %"] or 0) <= CLOSE for row in judged)
    counts = Counter(row["standing"] for row in rows)
    return {
        "standings": ", ".join(f"{count} {word}" for word, count in counts.most_common()),
        "best_or_within_noise_%_of_those_judged": per_cent(good, len(judged)),
        "best_or_within_noise_%_of_those_checked": per_cent(good, checked),
        f"at_most_{CLOSE:g}%_behind_%_of_those_judged": per_cent(close, len(judged)),
    }
