"""Several checks in turn. One that fails is a row that says why, and the rest go on."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from problems.errors import InputError, ModelError, summarise
from simconvex.cli.request import Request
from simconvex.cli.terminal import REQUIREMENT_NOT_MET, exit_status, explained, print_json
from simconvex.report.listing import Listing
from simconvex.report.text import verdict_words
from simconvex.results.diagnosis import Diagnosis
from simconvex.results.plain import FORMAT_VERSION
from simconvex.storage.folder import REPORT
from simconvex.storage.index import INDEX_PAGE, require_permission, write_index

PRINTED = (
    *("problem", "verdict", "shape", "variables"),
    *("resolution", "rarest_event", "gap", "runs", "solver"),
)


def check_each(
    request: Request, names: Sequence[str], *, as_json: bool, require: str | None
) -> int:
    """With no names, every problem; one that cannot even be built then leaves the status alone."""
    out, rows, results, status = request.out, [], [], 0
    if out is not None and not request.values["overwrite"]:
        require_permission(out, resume=request.values["resume"])
    for name, folder in _folders(names or _catalog()).items():
        try:
            diagnosis = request.check(name, out and out / folder, alone=False)
        except Exception as error:
            expected = isinstance(error, InputError | ModelError)
            message = explained(error, None if expected else summarise(error))
            click.echo(
                f"error: {message if message.startswith(name) else f'{name}: {message}'}", err=True
            )
            rows.append(_row(name) | {"verdict": "failed", "reason": message})
            results.append({"problem": name, "verdict": None, "error": message})
            if names or require or not _cannot_be_built(name):
                status = max(status, exit_status(error))
        else:
            rows.append(_row(name, diagnosis, f"{folder}/{REPORT}"))
            results.append(diagnosis.to_dict() | {"error": None})
            status = max(status, REQUIREMENT_NOT_MET * (require not in (None, diagnosis.verdict)))
        if out is not None:  # After each, so that an interrupted batch has its index too.
            write_index(out, rows)
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "results": results})
    else:
        notes = {"index": str(out / INDEX_PAGE)} if out else {}
        click.echo(Listing("results", list(map(_printed, rows)), notes).as_text())
    return status


def _catalog() -> list[str]:
    from problems.catalog import problem_classes

    return list(problem_classes())


def _cannot_be_built(name: str) -> bool:
    from problems.catalog import get_problem

    try:
        get_problem(name)
    except InputError:
        return True
    return False


def _folders(names: Sequence[str]) -> dict[str, str]:
    """A safe folder name for each, distinct even where letter case is not."""
    folders: dict[str, str] = {}
    for name in dict.fromkeys(names):
        folder = stem = re.sub(r"[^\w-]+", "_", Path(name).name)[:80] or "_"
        while folder.lower() in (taken := [other.lower() for other in folders.values()]):
            folder = f"{stem}_{len(taken) + 1}" if folder == stem else folder + "_"
        folders[name] = folder
    return folders


def _row(name: str, found: Diagnosis | None = None, report: str | None = None) -> dict[str, Any]:
    return {
        "problem": name,
        "verdict": found and found.verdict,
        "maximize": found and found.maximize,
        "variables": found and len(found.bounds),
        "probability": found and found.probability,
        "tolerance": found and found.tolerance,
        "gap": found and found.witness and found.witness.gap,
        "runs": found and found.simulations,
        "solver": found and found.advice[0].solver,
        "reason": found and found.reason,
        "report": report,
        "resolution": found and found.resolution,
        "rarest_event": found and found.rarest_event,
        "warnings": found and " ".join(found.warnings),
        "shape": found and found.shape,
    }


def _printed(row: dict[str, Any]) -> dict[str, Any]:
    return {key: row[key] for key in PRINTED} | {
        "verdict": verdict_words(row["verdict"], row["maximize"]),
        "shape": row["shape"] and verdict_words(row["shape"], row["maximize"]),
        "resolution": row["resolution"] if row["verdict"] == "convex" else None,
    }
