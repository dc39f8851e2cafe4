"""The rows under a header, without those that are no data."""

import itertools
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from problems.arrays import Flags, Ints
from problems.errors import InputError
from simconvex.readers.cells import Column, is_number
from simconvex.readers.columns import Layout
from simconvex.readers.formats import MOST_ROWS, Rows, too_many_rows
from simconvex.readers.header import MOST_ROWS_OF_UNITS, Header
from simconvex.readers.names import key
from simconvex.readers.remarks import Remarks, counted, rows_listed

LAST_ROWS_SEARCHED_FOR_TOTALS = 3
TOTAL = re.compile(r"((grand|sub)?totals?|sum|mean|average):?")
STATISTIC = re.compile(rf"{TOTAL.pattern}|(avg|sd|std|stdev|variance|median|min|max):?")
CELLS_PER_CHUNK = 200_000
MOST_CELLS = 25_000_000


@dataclass
class Body:
    rows: Ints
    """Their numbers in the file."""
    columns: dict[int, Column]

    def keep(self, kept: Flags) -> None:
        if not kept.all():
            self.rows = self.rows[kept]
            for column in self.columns.values():
                column.keep(kept)

    def groups(self, positions: list[int]) -> Ints:
        """A number for each row, the same where the cells in these columns are."""
        group = np.zeros(len(self.rows), dtype=np.int64)
        for k in positions:
            codes, cells = self.columns[k].codes()
            group = np.unique(group * len(cells) + codes, return_inverse=True)[1]
        return group


def read_body(header: Header, layout: Layout, remarks: Remarks, skip_missing: bool = False) -> Body:
    reading, skipped = header.reading, defaultdict[str, list[int]](list)
    delimiter, rows = reading.delimiter, array("q")
    needed, named = layout.positions if layout.y else layout.x, len(layout.positions)
    columns = {k: Column(layout.title(k), in_workbook=bool(reading.sheet)) for k in needed}
    data = _data_rows(header, layout, skipped)
    while chunk := list(itertools.islice(data, 1 + CELLS_PER_CHUNK // len(layout.names))):
        for number, cells in chunk:
            if skip_missing and delimiter and len(cells) < named and any(map(is_number, cells)):
                _mark_as_failed(cells, named, layout)
            elif len(cells) != named:
                _even_out(number, cells, named, delimiter)
        for k, column in columns.items():
            column.extend([cells[k] for _, cells in chunk])
        last = chunk[-LAST_ROWS_SEARCHED_FOR_TOTALS:]
        rows.extend(number for number, _ in chunk)
        if len(rows) > MOST_ROWS:
            raise too_many_rows()
        if len(rows) * len(layout.used) > MOST_CELLS:
            raise InputError(f"it has over {MOST_CELLS:,} cells in use, the limit; use fewer rows")
    if not rows:
        raise InputError("it has a header but no rows of numbers; add a row for each run")
    for number, cells in last:
        for k, cell in enumerate(cells):
            if TOTAL.fullmatch(key(cell)) and not (k in columns and _sorts_rows(columns[k])):
                raise InputError(
                    f"row {number} is marked '{key(cell)}', so it is no data; delete it"
                )
    body = Body(np.array(rows), columns)
    _remark(header, body, skipped, remarks)
    return body


def _sorts_rows(column: Column) -> bool:
    """Into kinds with several rows each. Then Total or Average is a statistic's name."""
    codes, cells = column.codes()
    return all(cell and not is_number(cell) for cell in cells) and np.bincount(codes).min() > 1


def _data_rows(header: Header, layout: Layout, skipped: dict[str, list[int]]) -> Rows:
    """`skipped` gets the numbers of the other rows, by what they hold."""
    label = layout.run if layout.replication is None else layout.replication
    # JaamSim ends each scenario with its means, in a row that has no replication.
    is_jaamsim = {"scenario", "replication"} <= set(map(key, layout.names))
    room_for_units = MOST_ROWS_OF_UNITS if layout.y else 0
    for number, cells in header.reading.rows():
        if number <= header.row or not "".join(cells).strip(" \t\u00a0\x1a"):
            continue
        if cells == header.cells:
            skipped["the header again"].append(number)
            continue
        if room_for_units and not any(map(is_number, cells)) and header.row > 0:
            skipped["units or other text"].append(number)
            room_for_units -= 1
            continue
        room_for_units, cells = 0, cells[1:] if header.has_row_names else cells
        if label is not None and label < len(cells) and not cells[label].isdecimal():
            mark = key(cells[label])
            if STATISTIC.fullmatch(mark) or (is_jaamsim and not mark):
                skipped["a summary of other rows"].append(number)
                continue
        yield number, cells


def _mark_as_failed(cells: list[str], width: int, layout: Layout) -> None:
    """A row that was cut short. Among several outputs, those before the cut are sound."""
    cells += [""] * (width - len(cells))
    if len(layout.y) == 1:
        cells[layout.y[0]] = ""


def _even_out(number: int, cells: list[str], width: int, delimiter: str | None) -> None:
    """In text, a row of the wrong length may have its values under the wrong names."""
    if delimiter is not None and "".join(cells[width:]).strip():
        cause = "; decimal commas need quotes, or semicolons between values" * (delimiter == ",")
        raise InputError(
            f"row {number} has more values than the header has names{cause or '; name each column'}"
        )
    if delimiter is not None and len(cells) < width:
        raise InputError(
            f"row {number} has {len(cells)} values where the header has {width}; "
            "fill in the rest, or delete the row"
        )
    cells[:] = (cells + [""] * width)[:width]


def _remark(header: Header, body: Body, skipped: dict[str, list[int]], remarks: Remarks) -> None:
    if header.reading.sheet:
        remarks.notes.append(f"Read sheet {header.reading.sheet}.")
    if header.reading.note:
        remarks.notes.append(header.reading.note)
    if header.rows_above:
        remarks.notes.append(f"Skipped {counted(header.rows_above, 'row')} above the header.")
    if header.has_row_names:
        remarks.notes.append("Took the first column for row names, as R writes them.")
    for content, numbers in skipped.items():
        remarks.notes.append(f"Skipped {rows_listed(numbers)}: {content}.")
    if len(hidden := np.intersect1d(header.reading.hidden_rows(), body.rows).astype(int)):
        remarks.warnings.append(
            f"Read {counted(len(hidden), 'hidden row')} along with the others "
            f"({rows_listed(hidden)}). If a filter was meant to leave rows out, delete them."
        )
