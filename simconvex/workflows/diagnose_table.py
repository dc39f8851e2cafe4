"""A verdict from a table of runs, for a simulator that is not Python."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.subject import Subject
from problems.validation import choose, finite_number, flag, whole_number
from simconvex.readers.columns import Wanted
from simconvex.readers.selection import as_conditions
from simconvex.readers.sources import as_source, naming
from simconvex.readers.table import Cells
from simconvex.report.snippet import Expression, call_source
from simconvex.results.diagnosis import Details, Diagnosis, plain_shape
from simconvex.storage.files import require_apart
from simconvex.storage.folder import RESULTS, RunFolder, as_folder
from simconvex.tables.experiment import read_experiment
from simconvex.tables.pairing import paired_by_run_order
from simconvex.tables.points import fit_table
from simconvex.tables.verdict import judge_table
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.surrogate.choosing import METHODS
from solvers_adapter.surrogate.hull import box_round

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_POINTS = 1000
MOST_VARIABLES = 50
FRAME = Expression("frame", ("# `frame` stands for the DataFrame that you checked.",))


def diagnose_table(
    path: "str | os.PathLike | DataFrame",
    *,
    x: Sequence[str] | None = None,
    y: str | Sequence[str] | None = None,
    replication: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    pool: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    skip_missing: bool = False,
    crn: bool = True,
    maximize: bool = False,
    tolerance: float | None = None,
    seed: int = 0,
    surrogate: str | None = "auto",
    out: str | os.PathLike | RunFolder | None = None,
    overwrite: bool = False,
) -> Diagnosis:
    """`diagnose` for the runs in a DataFrame or a CSV, TSV or xlsx file. Its pass is weaker.

    Parameters
    ----------
    x, y, replication
        Names of columns, in place of x1, x2, ..., y and replication. Rows with the same
        replication share their random numbers; without that column, all rows are independent.
        Several names for `y` are a column for each replication.
    where
        The rows to take, as in {"layout": "A"}, "layout=A" or ["layout=A", "state!=PRUNED"].
        Several values for one column take the rows that have any of them.
    pool
        Columns to average over on purpose. Otherwise one that explains the response is an error.
    sheet, decimal
        The sheet and the decimal mark, "." or ",", for a file that leaves them in doubt.
    skip_missing
        Leave out, and count, the runs that have no number for their output.
    crn
        False ignores the replication column.
    seed
        Decides which replications choose a witness and which confirm it. Keep to one: trying
        several until one gives a witness voids the 1% bound on false alarms.
    surrogate
        As in `diagnose`.
    """
    x, y = _names(x), y if isinstance(y, str) else _names(y)
    replication = None if replication is None else str(replication)
    asked: dict[str, Any] = {"x": x, "y": y, "replication": replication, "sheet": sheet}
    conditions, pooled = as_conditions(where), _names(pool) or []
    asked |= {
        "where": conditions or None,
        "pool": pooled or None,
        "decimal": decimal,
        "skip_missing": skip_missing,
        "crn": crn,
        "maximize": maximize,
        "tolerance": tolerance,
        "seed": seed,
        "surrogate": surrogate,
    }
    method = None if surrogate is None else choose("surrogate", surrogate, METHODS)
    seed, maximize = whole_number("seed", seed, 0), flag("maximize", maximize)
    crn = flag("crn", crn)
    tolerance = None if tolerance is None else finite_number("tolerance", tolerance)
    source, folder = as_source(path), as_folder(out, overwrite=overwrite)
    is_file = isinstance(source, Path)
    if folder is not None and is_file:
        require_apart([source], folder.path, RESULTS)
    wanted = Wanted(x, y, replication, where=conditions, pool=pooled)
    skip_missing = flag("skip_missing", skip_missing)
    cells, points, group = read_experiment(source, wanted, sheet, decimal, skip_missing, crn)
    with naming(source):
        _require_few_enough(points, cells)
        cells = paired_by_run_order(cells, group) if crn else cells
        judged = judge_table(
            cells,
            points,
            group,
            crn,
            maximize=maximize,
            tolerance=tolerance,
            seed=seed,
        )
    finding, region, used = judged.finding, box_round(judged.points), int(judged.counts.sum())
    file, fitted = source if is_file else Path("DataFrame"), None
    if finding.verdict == "convex" and method is not None:
        tested = judged.points, judged.means, judged.counts
        fitted = fit_table(*tested, maximize, file.stem, cells.variables, method)
    subject = Subject(file.name, region, maximize)
    program = call_source(diagnose_table, Expression(repr(str(file))) if is_file else FRAME, asked)
    diagnosis = Diagnosis(
        **{**vars(finding), "reason": finding.reason + judged.remark},
        problem=file.name,
        maximize=maximize,
        bounds=region.bounds,
        bounds_source="table",
        integer=region.integer.tolist(),
        constrained=False,
        objective=finding,
        constraints=(),
        surrogate=fitted,
        seed=seed,
        budget=int(cells.weights.sum()) + cells.failed,
        simulations=used,
        simulations_by_stage={"table": used},
        crn=judged.shared,
        columns=cells.facts(),
        advice=advise(Kind.of_subject(subject), finding.verdict, region.dim),
        snippet=None,
        variables=cells.variables,
        warnings=judged.warnings + cells.remarks.warnings,
        shape=plain_shape(finding.verdict),
        effects=judged.effects.labels,
        details=Details(subject, judged.evidence, program, effects=judged.effects),
    )
    if folder is None:
        return diagnosis
    with folder.held():
        return folder.save_table(diagnosis, _raw_runs(cells))


def _names(given: Any) -> list[str] | None:
    """A DataFrame's names need not be text, and may come as its `columns`."""
    if given is None:
        return None
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [str(name) for name in ([given] if is_one else given)]


def _require_few_enough(points: Floats, cells: Cells) -> None:
    if len(points) > MOST_POINTS or points.shape[1] > MOST_VARIABLES:
        raise InputError(
            f"it has {len(points):,} distinct points in {points.shape[1]} variables "
            f"({', '.join(cells.variables[:8])}), and a check takes {MOST_POINTS:,} in "
            f"{MOST_VARIABLES}; replicate fewer points, or name the variables with --x"
        )


def _raw_runs(cells: Cells) -> Floats:
    labels = np.arange(len(cells.y)) if cells.replications is None else cells.replications
    return np.column_stack([labels, cells.x, cells.y])
