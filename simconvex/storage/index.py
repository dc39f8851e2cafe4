"""The table of several checks, with a row for each: as CSV, as JSON and as a page."""

from pathlib import Path
from typing import Any

from problems.errors import InputError
from simconvex.report.page import index_page
from simconvex.storage.files import csv_bytes, json_bytes, read_json, require_absent, write_together

INDEX_PAGE, INDEX_TABLE, INDEX_JSON = "index.html", "index.csv", "index.json"
INDEX_HEADER = "problem,verdict,maximize,variables,probability,tolerance,gap,runs,solver,reason"
"""How every release's index begins."""


def require_permission(out: Path, *, resume: bool) -> None:
    try:
        with (out / INDEX_TABLE).open(encoding="utf-8-sig", errors="replace") as file:
            is_ours = file.readline(1000).startswith(INDEX_HEADER)
    except OSError:
        is_ours = False
    if not is_ours:
        require_absent(out, [INDEX_PAGE, INDEX_TABLE, INDEX_JSON])
    elif not resume:
        raise InputError(
            f"{out} already holds an index; add --resume to carry on with its checks, --overwrite "
            "to discard them, or use another folder"
        )


def write_index(out: Path, rows: list[dict[str, Any]]) -> None:
    files = {INDEX_TABLE: csv_bytes(rows), INDEX_JSON: json_bytes({"results": rows}, indent=1)}
    write_together(out, files | {INDEX_PAGE: index_page(rows).encode(errors="replace")})


def read_index(folder: Path) -> list[dict[str, Any]]:
    content = read_json(folder / INDEX_JSON) if (folder / INDEX_JSON).exists() else {}
    if "results" not in content:
        raise InputError(
            f"{folder} holds no table of checks; make one with simconvex check --all --out {folder}"
        )
    return content["results"]
