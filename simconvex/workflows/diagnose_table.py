"""A verdict from a table of runs, for a simulator that is not Python."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from convexity_detector.cone import cone_for
from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded
from convexity_detector.verdict.finding import Finding
from problems.arrays import Floats, Ints
from problems.errors import InputError
from problems.regions.region import Region
from problems.subject import Subject
from problems.validation import finite_number, flag, whole_number
from simconvex.readers.columns import Wanted
from simconvex.readers.table import Cells, naming, read_table
from simconvex.report.snippet import Expression, call_source
from simconvex.report.summary import point_text
from simconvex.results.diagnosis import Details, Diagnosis
from simconvex.storage.files import require_apart
from simconvex.storage.folder import RESULTS, RunFolder, as_folder
from solvers_adapter.regression.sample import Sample, level
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.surrogate.from_table import fit_to_means
from solvers_adapter.surrogate.surface import Surrogate

MOST_POINTS = 1000
MOST_VARIABLES = 50


def diagnose_table(
    path: str | os.PathLike,
    *,
    x: Sequence[str] | None = None,
    y: str | None = None,
    replication: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    crn: bool = True,
    maximize: bool = False,
    tolerance: float | None = None,
    seed: int = 0,
    out: str | os.PathLike | RunFolder | None = None,
    overwrite: bool = False,
) -> Diagnosis:
    """`diagnose` for a CSV, TSV or xlsx file with a row for each run. Its pass is weaker.

    Parameters
    ----------
    x, y, replication
        Names of columns, in place of x1, x2, ..., y and replication. Rows with the same
        replication share their random numbers; without that column, all rows are independent.
    sheet, decimal
        The sheet and the decimal mark, "." or ",", for a file that leaves them in doubt.
    crn
        False ignores the replication column.
    seed
        Decides which replications choose a witness and which confirm it. Keep to one: trying
        several until one gives a witness voids the 1% bound on false alarms.
    """
    asked: dict[str, Any] = {"x": x, "y": y, "replication": replication, "sheet": sheet}
    asked |= {
        "decimal": decimal,
        "crn": crn,
        "maximize": maximize,
        "tolerance": tolerance,
        "seed": seed,
    }
    seed, maximize = whole_number("seed", seed, 0), flag("maximize", maximize)
    tolerance = None if tolerance is None else finite_number("tolerance", tolerance)
    if not isinstance(path, str | os.PathLike):
        raise InputError("give the path of a CSV, TSV or xlsx file; a DataFrame has to_csv for it")
    path, folder = Path(path), as_folder(out, overwrite=overwrite)
    if folder is not None:
        require_apart([path], folder.path, RESULTS)
    cells = read_table(
        path, Wanted([x] if isinstance(x, str) else x, y, replication), sheet, decimal
    )
    with naming(path):
        points, group = distinct_points(cells.x)
        if len(points) > MOST_POINTS or points.shape[1] > MOST_VARIABLES:
            raise InputError(
                f"it has {len(points):,} distinct points in {points.shape[1]} variables "
                f"({', '.join(variable_names(cells)[:8])}), and a check takes {MOST_POINTS:,} in "
                f"{MOST_VARIABLES}; replicate fewer points, or name the variables with --x"
            )
        recorded, note = _arranged(cells, points, group, flag("crn", crn))
        finding, evidence = judge_recorded(
            recorded, maximize=maximize, tolerance=tolerance, seed=seed
        )
        if finding.verdict == "convex" and len(recorded.points) < len(points):
            finding = _unless_belied(
                finding, points, np.bincount(group, cells.y) / np.bincount(group), maximize
            )
    if finding.verdict == "inconclusive":
        note += _wild_value(recorded)
    region, used = region_round(recorded.points), sum(map(len, recorded.runs))
    surrogate = None
    if finding.verdict == "convex":
        means, counts = ([f(runs) for runs in recorded.runs] for f in (_mean, len))
        surrogate = fit_table(recorded.points, np.array(means), np.array(counts), maximize, path)
    subject = Subject(path.name, region, maximize)
    program = call_source(diagnose_table, Expression(repr(str(path))), asked)
    diagnosis = Diagnosis(
        **{**vars(finding), "reason": finding.reason + note},
        problem=path.name,
        maximize=maximize,
        bounds=region.bounds,
        bounds_source="table",
        integer=region.integer.tolist(),
        constrained=False,
        objective=finding,
        constraints=(),
        surrogate=surrogate,
        seed=seed,
        budget=len(cells.y),
        simulations=used,
        simulations_by_stage={"table": used},
        crn=recorded.shared,
        columns=column_facts(cells),
        advice=advise(Kind.of_subject(subject), finding.verdict, region.dim),
        snippet=None,
        variables=variable_names(cells),
        warnings=[],
        details=Details(subject, evidence, program),
    )
    if folder is None:
        return diagnosis
    with folder.held():
        return folder.save_table(diagnosis, _raw_runs(cells, group))


def distinct_points(x: Floats) -> tuple[Floats, Ints]:
    """In sorted order, with each row's place among them. Spares memory, a column at a time."""
    group = np.zeros(len(x), dtype=np.int64)
    for column in x.T:
        values, codes = np.unique(level(column), return_inverse=True)
        _, first, group = np.unique(group * len(values) + codes, True, True)
        column[:] = values[codes]
    return x[first], group


def variable_names(cells: Cells) -> list[str]:
    return [cells.layout.names[k] for k in cells.layout.x]


def column_facts(cells: Cells) -> dict[str, Any]:
    layout = cells.layout
    y, replication = (
        None if k is None else layout.names[k] for k in (layout.y, layout.replication)
    )
    return {
        "x": variable_names(cells),
        "y": y,
        "replication": replication,
        "ignored": layout.ignored,
    }


def region_round(points: Floats) -> Region:
    return Region(points.min(axis=0), points.max(axis=0), np.zeros(points.shape[1], bool), "table")


def fit_table(points: Floats, means: Floats, counts: Ints, maximize: bool, path: Path) -> Surrogate:
    sample = Sample.merged(points, -means if maximize else means, counts.astype(float))
    return fit_to_means(sample, Subject(path.stem, region_round(points), maximize))


def _unless_belied(finding: Finding, points: Floats, means: Floats, maximize: bool) -> Finding:
    """Points with too few runs to test are still enough to withhold a pass."""
    gaps = cone_for(points).gaps((-means if maximize else means)[None])[0]
    if gaps.max() <= (finding.tolerance or 0) + cone_for(points).rounding_error(means):
        return finding
    reason = (
        f"The well-replicated points pass, but with the others there is a gap of {gaps.max():.3g} "
        f"at {points[gaps.argmax()].tolist()}. Give every point as many runs."
    )
    return replace(finding, verdict="inconclusive", reason=reason)


def _wild_value(recorded: Recorded) -> str:
    """A slip in one cell looks like noise, and more replications are the wrong cure for it."""
    squares = [(runs - np.median(runs)) ** 2 for runs in recorded.runs]
    k = int(np.argmax([own.max() for own in squares]))
    if recorded.replications < 10 or squares[k].max() <= sum(map(np.sum, squares)) / 2:
        return ""
    value, place = recorded.runs[k][squares[k].argmax()], point_text(recorded.points[k])
    return f" First, though: one run, y = {value:.10g} at {place}, makes most of the noise."


def _mean(runs: Floats) -> float:
    return float(np.sort(runs).mean())  # Sorted, so that even its rounding ignores the rows' order.


def _arranged(cells: Cells, points: Floats, group: Ints, crn: bool) -> tuple[Recorded, str]:
    """The runs by point, and a sentence on any that cannot be used."""
    labels, counts = cells.replications, np.bincount(group)
    shared = crn and labels is not None and np.bincount(labels).max() > 1
    order = np.lexsort((cells.y if labels is None or not shared else labels, group))
    if shared and labels is not None:
        _refuse_repeats(cells, group[order], labels[order], cells.rows[order])
    # A stray point with a run or two must not drag all the others down to its count.
    enough = counts >= min(10.0, 0.7 * float(np.median(counts)))
    kept = enough[group]
    if shared and labels is not None:
        complete = np.bincount(labels[kept], minlength=labels.max() + 1) == enough.sum()
        if complete.sum() < min(10, counts[enough].min()):
            row = np.flatnonzero(kept & ~complete[labels])[0]
            raise InputError(
                f"row {cells.rows[row]} has replication {cells.labels[labels[row]]}, which other "
                f"points lack, and only {complete.sum()} are at every point; complete them, or, "
                "if the runs share no random numbers, say so with --no-crn"
            )
        kept &= complete[labels]
    order = order[kept[order]]
    runs = np.split(cells.y[order], np.flatnonzero(np.diff(group[order])) + 1)
    note = ""
    if not kept.all():
        note = (
            f" Left out: {(~kept).sum():,} of the rows, such as row {cells.rows[kept.argmin()]}, "
            f"whose point has too few runs"
            + (" or whose replication some point lacks." if shared else ".")
        )
    return Recorded(points[enough], runs, bool(shared)), note


def _refuse_repeats(cells: Cells, group: Ints, labels: Ints, rows: Ints) -> None:
    if len(twice := np.flatnonzero((np.diff(group) == 0) & (np.diff(labels) == 0))):
        k = twice[0]
        ignored = cells.layout.ignored
        fix = f", or if {ignored[0]} is a variable too, name them all with --x" if ignored else ""
        raise InputError(
            f"rows {rows[k]} and {rows[k + 1]} are both replication {cells.labels[labels[k]]} of "
            f"the same point; "
            f"if rounding made two points equal, restore the exact x values, and otherwise delete "
            f"or renumber one of the rows{fix}"
        )


def _raw_runs(cells: Cells, group: Ints) -> Floats:
    labels = np.arange(len(group)) if cells.replications is None else cells.replications
    return np.column_stack([labels, cells.x, cells.y])
