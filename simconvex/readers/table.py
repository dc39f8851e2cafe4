"""A user's table as arrays, or an error that names the row and the cause."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers import variables
from simconvex.readers.body import Body, read_body
from simconvex.readers.cells import NAMES, Column, read_numbers
from simconvex.readers.columns import Layout, Wanted, other_replications
from simconvex.readers.failures import without_failed_runs
from simconvex.readers.header import Header, find_header
from simconvex.readers.names import key
from simconvex.readers.others import Other, kind_of, other_columns, roles
from simconvex.readers.remarks import Remarks, listed
from simconvex.readers.reruns import drop_reruns
from simconvex.readers.selection import choose_rows, chosen_rows, conditions
from simconvex.readers.sources import naming, readings
from simconvex.readers.steps import keep_last_steps

ASSUMED_COUNT = 5.0
"""Of the runs behind a mean that comes with no count: few, so that its error is not trusted."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The columns in use, with an entry for each run, or for each row of a summary."""

    layout: Layout
    rows: Ints
    """Their numbers in the file."""
    x: Floats
    y: Floats
    remarks: Remarks
    replications: Ints | None = None
    """Each label's rank among `labels`."""
    labels: Sequence[str] = ()
    run_order: Ints | None = None
    """Without replications, the rank of each run's own number, if it has one."""
    failed: int = 0
    """How many runs were left out for having no output."""
    spreads: tuple[Floats, Floats] | None = None
    """A summary's deviations and counts, which may be only assumed. Its means are `y`."""
    runs: Ints | None = None
    """A number for each replication, or else for each seed or run."""
    others: Sequence[Other] = ()
    roles: dict[str, list[str]] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        return [self.layout.names[k] for k in self.layout.x]

    @property
    def deviations(self) -> Floats | None:
        return None if self.counts is None or self.spreads is None else self.spreads[0]

    @property
    def counts(self) -> Floats | None:
        """Only those that the table gives."""
        summary = self.layout.summary
        return self.spreads[1] if self.spreads and summary and summary.count is not None else None

    @property
    def weights(self) -> Floats:
        """The runs behind each entry."""
        return np.ones(len(self.y)) if self.counts is None else self.counts

    def facts(self) -> dict[str, Any]:
        """What a result gives as `columns`."""
        layout, k = self.layout, self.layout.replication
        by_column = "column" if len(layout.y) > 1 else None
        # A column of run numbers may have proved to be the replication since it was read.
        shared = [] if k is None else [layout.names[k]]
        given = {role: [n for n in own if n not in shared] for role, own in self.roles.items()}
        return {
            "x": self.variables,
            "y": layout.output,
            "replication": by_column if k is None else layout.names[k],
            "ignored": layout.ignored,
            "roles": given | {"replication": shared},
            "notes": self.remarks.notes,
        }


def read_table(
    source: Any, wanted: Wanted, sheet: str | None, decimal: str | None, skip_missing: bool = False
) -> Cells:
    """`source` is a `Path` or a DataFrame."""
    if decimal not in (None, *NAMES):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    remarks = Remarks()
    with naming(source), contextlib.ExitStack() as later:
        with readings(source, sheet, remarks) as ways:
            header = find_header(ways, wanted)
            later.enter_context(_explaining(header.reading.note))
            layout = wanted.layout(header.cells)
            if layout.summary and _repeats_points(header, layout, wanted):
                layout = replace(wanted, may_be_summary=False).layout(header.cells)
            body = read_body(header, layout, remarks, skip_missing)
        marks = decimal, header.reading.delimiter
        if not layout.y:
            x = _matrix(body, layout.x, *marks)
            return Cells(layout, body.rows, x, np.empty(0), remarks)
        for k in layout.y:  # At once, since a word in place of an output marks a failed run.
            body.columns[k].switches_to_numbers()
        layout, failed = choose_rows(body, layout, wanted.where, remarks)
        layout = variables.with_entities(body, layout)
        layout = keep_last_steps(body, layout, *marks, remarks)
        layout = variables.without_false_variables(body, layout, remarks)
        drop_reruns(body, layout, remarks)
        layout = variables.with_seeds_as_replications(body, layout)
        variables.require_a_control(body, layout)
        failed += without_failed_runs(body, layout, remarks) if skip_missing else 0
        _offer_remedies(body, layout, skip_missing)
        layout = variables.without_extremes(body, layout, *marks)
        if len(layout.y) > 1:
            cells = _stacked(body, layout, *marks, remarks, skip_missing)
        else:
            cells = (_summary if layout.summary else _runs)(body, layout, *marks, remarks)
        if unused := [layout.names[k] for k in other_replications(layout)]:
            remarks.warnings.append(
                f"More columns look like replications ({listed(unused)}); "
                "leave out --y to read them all."
            )
    places, runs = np.searchsorted(body.rows, cells.rows), cells.replications
    if runs is None and layout.run_label is not None and not layout.summary:
        runs = body.groups([layout.run_label])
    return replace(
        cells,
        failed=0 if layout.summary else failed,
        runs=runs,
        others=[other.at(places) for other in other_columns(body, layout)],
        roles=roles(body, layout),
    )


def read_columns(
    path: Path, names: Sequence[str], choices: Sequence[Sequence[str]]
) -> dict[str, np.ndarray]:
    """The columns of `names` as text, and the first set of `choices` that is there as numbers."""
    with naming(path):
        with readings(path, None, Remarks()) as ways:
            for choice in choices:
                try:
                    wanted = Wanted([*names, *choice], only_points=True)
                    header = find_header(ways, wanted)
                    break
                except InputError as error:
                    if choice is choices[-1]:
                        sets = " or ".join(", ".join([*names, *other]) for other in choices)
                        raise InputError(f"{error}. It needs the columns {sets}") from None
            layout = wanted.layout(header.cells)
            body = read_body(header, layout, Remarks())
        ordered = [body.columns[k] for k in layout.x[: len(names)]]
        texts = [np.array(list(column.cells())) for column in ordered]
        for column, cells in zip(ordered, texts, strict=True):
            if (cells == "").any():
                raise column.missing(body.rows[(cells == "").argmax()])
        numbers = _matrix(body, layout.x[len(names) :], None, header.reading.delimiter)
    return dict(zip([*names, *choice], [*texts, *numbers.T], strict=True))


@contextlib.contextmanager
def _explaining(rows: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        is_needed = rows and str(error).startswith("row")
        raise InputError(f"{error}. {rows}" if is_needed else str(error)) from error.__cause__


def _repeats_points(header: Header, layout: Layout, wanted: Wanted) -> bool:
    """Then its rows are runs that each report statistics of their own, and it is no summary."""
    body = read_body(header, layout, Remarks(), True)
    body.keep(chosen_rows(body, conditions(wanted.where, layout), Remarks()))
    few = [k for k in layout.spare if body.columns[k].has_at_most(len(body.rows) // 2)]
    kinds = [k for k in few if kind_of(body.columns[k]) == "words" or k == layout.step]
    return bool(np.median(np.bincount(body.groups(layout.x + kinds))) > 1)


def _offer_remedies(body: Body, layout: Layout, skip_missing: bool) -> None:
    for k in () if skip_missing else layout.y:
        body.columns[k].remedy = ", or leave out failed runs with --skip-missing"
    for k in layout.x if layout.is_guessed and layout.x[1:] else ():
        body.columns[k].remedy = "; if it is no variable, name the variables with --x"


def _matrix(body: Body, positions: list[int], decimal: str | None, delimiter: str | None) -> Floats:
    numbers = np.empty((len(body.rows), len(positions)), order="F")
    columns, rows = [body.columns[k] for k in positions], [body.rows] * len(positions)
    for k, values in enumerate(read_numbers(columns, rows, decimal, delimiter)):
        numbers[:, k] = values
    return numbers


def _runs(
    body: Body, layout: Layout, decimal: str | None, delimiter: str | None, remarks: Remarks
) -> Cells:
    numbers = _matrix(body, [*layout.x, *layout.y], decimal, delimiter)
    cells = Cells(layout, body.rows, numbers[:, :-1], numbers[:, -1], remarks)
    if layout.replication is not None:
        ranks, labels = _ranks(body.columns[layout.replication], body.rows)
        cells = replace(cells, replications=ranks, labels=labels)
    elif layout.run is not None and all(body.columns[layout.run].cells()):
        cells = replace(cells, run_order=_ranks(body.columns[layout.run], body.rows)[0])
    if layout.is_guessed and not layout.entities:
        variables.question_second_outputs(cells.x, cells.variables, cells.replications, remarks)
        variables.question_clocks(cells.x, cells.variables, remarks)
    return cells


def _stacked(
    body: Body,
    layout: Layout,
    decimal: str | None,
    delimiter: str | None,
    remarks: Remarks,
    skip_missing: bool,
) -> Cells:
    """From a column for each replication, in the order of their names and not of the file."""
    outputs = sorted((body.columns[k] for k in layout.y), key=lambda c: _rank(key(c.name)))
    present = [~c.failures() if skip_missing else np.ones(len(body.rows), bool) for c in outputs]
    for column, kept in zip(outputs, present, strict=True):
        column.keep(kept)
    dim, (labels, places) = len(layout.x), np.nonzero(present)
    columns = [*(body.columns[k] for k in layout.x), *outputs]
    rows = [body.rows] * dim + [body.rows[kept] for kept in present]
    numbers = list(read_numbers(columns, rows, decimal, delimiter))
    remarks.notes.append(f"Read {layout.output} as {len(outputs):,} replications.")
    x, y = np.column_stack(numbers[:dim])[places], np.concatenate(numbers[dim:])
    return Cells(layout, body.rows[places], x, y, remarks, labels, [c.name for c in outputs])


def _summary(
    body: Body, layout: Layout, decimal: str | None, delimiter: str | None, remarks: Remarks
) -> Cells:
    assert layout.summary is not None
    summary, names = layout.summary, layout.names
    remarks.notes.append(summary.note(names))
    count = [] if summary.count is None else [summary.count]
    # Without counts nothing rests on the spreads, so a point that lacks one is no obstacle.
    spread = [summary.spread] * bool(count or not body.columns[summary.spread].failures().any())
    numbers = _matrix(body, [*layout.x, *layout.y, *spread, *count], decimal, delimiter)
    means, *rest = numbers[:, len(layout.x) :].T
    cells = Cells(layout, body.rows, numbers[:, : len(layout.x)], means, remarks)
    if not spread:
        return cells
    counts = rest[1] if count else np.full(len(means), ASSUMED_COUNT)
    summary.require_valid(rest[0], counts, body.rows, names)
    return replace(cells, spreads=(summary.deviations(rest[0], counts), counts))


def _rank(label: str) -> tuple[int, str]:
    return len(label), label


def _ranks(column: Column, rows: Ints) -> tuple[Ints, list[str]]:
    """Labels may be any text. 7, 07 and 7.0 are one label, and their order is the numbers'."""
    codes, seen = column.codes()
    if "" in seen:
        raise column.missing(rows[(codes == seen.index("")).argmax()])
    labels = [_label(cell) for cell in seen]
    ordered = sorted(set(labels), key=_rank)
    rank = {label: k for k, label in enumerate(ordered)}
    return np.array([rank[label] for label in labels])[codes], ordered


def _label(cell: str) -> str:
    if cell.isdecimal():
        return cell.lstrip("0") or "0"
    with contextlib.suppress(ValueError):
        if (number := float(cell.replace(",", "."))).is_integer() and cell[-4:] not in (
            ",000",
            ".000",
        ):
            return str(int(number))
    return key(cell)
