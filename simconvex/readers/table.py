"""A user's table as arrays, or an error that names the row and the cause."""

import contextlib
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers.cells import NAMES, Column, is_number
from simconvex.readers.columns import Layout, Wanted, key
from simconvex.readers.formats import MOST_ROWS, Reading, readings, too_many_rows

ROWS_SEARCHED_FOR_HEADER = 100
LAST_ROWS_SEARCHED_FOR_TOTALS = 3
SUMMARY = re.compile(r"((grand|sub)?totals?|sum|mean|average):?")
CELLS_PER_CHUNK = 200_000
MOST_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """The columns in use, a row for each row of data."""

    layout: Layout
    rows: Ints
    """Their numbers in the file."""
    x: Floats
    y: Floats
    replications: Ints | None
    """Each label's rank among `labels`."""
    labels: list[str]


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def read_table(path: Path, wanted: Wanted, sheet: str | None, decimal: str | None) -> Cells:
    if decimal not in (None, *NAMES):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    with naming(path):
        with readings(path, sheet) as ways:
            reading, header_row, header = _find_header(ways, wanted)
            layout = wanted.layout(header)
            rows, columns = _collect(reading, header_row, layout)
        numeric = [columns[k] for k in (*layout.x, layout.y) if k is not None]
        numbers = _numbers(numeric, rows, decimal, reading.delimiter)
        ranks, labels = None, list[str]()
        if layout.replication is not None:
            ranks, labels = _ranks(columns[layout.replication], rows)
    return Cells(layout, rows, numbers[:, : len(layout.x)], numbers[:, -1], ranks, labels)


def read_columns(
    path: Path, names: Sequence[str], choices: Sequence[Sequence[str]]
) -> dict[str, np.ndarray]:
    """The columns of `names` as text, and the first set of `choices` that is there as numbers."""
    with naming(path):
        with readings(path, None) as ways:
            for choice in choices:
                try:
                    wanted = Wanted([*names, *choice], only_points=True)
                    reading, header_row, header = _find_header(ways, wanted)
                    break
                except InputError as error:
                    if choice is choices[-1]:
                        sets = " or ".join(", ".join([*names, *other]) for other in choices)
                        raise InputError(f"{error}. It needs the columns {sets}") from None
            layout = wanted.layout(header)
            rows, columns = _collect(reading, header_row, layout)
        ordered = [columns[k] for k in layout.x]
        texts = [np.array(list(column.cells())) for column in ordered[: len(names)]]
        for column, cells in zip(ordered, texts, strict=False):
            if (cells == "").any():
                raise column.missing(rows[(cells == "").argmax()])
        numbers = _numbers(ordered[len(names) :], rows, None, reading.delimiter)
    return dict(zip([*names, *choice], [*texts, *numbers.T], strict=True))


def _numbers(
    columns: list[Column], rows: Ints, decimal: str | None, delimiter: str | None
) -> Floats:
    proven = {mark for mark in NAMES if any(column.proves(mark) for column in columns)}
    numbers = np.empty((len(rows), len(columns)), order="F")
    for k, column in enumerate(columns):
        numbers[:, k] = column.numbers(
            decimal or column.decimal_mark(proven, delimiter, rows), rows
        )
    return numbers


def _find_header(ways: list[Reading], wanted: Wanted) -> tuple[Reading, int, list[str]]:
    """The last row with the wanted names before the numbers begin; above it may be a title."""
    found = []
    guesses: list[tuple[int, int, list[str] | None]] = []
    for way in ways:
        filled = ((number, cells) for number, cells in way.rows() if "".join(cells).strip())
        top: list[tuple[int, list[str]]] = []
        try:
            top.extend(itertools.islice(filled, ROWS_SEARCHED_FOR_HEADER))
        except InputError:  # Perhaps only with this delimiter. If not, it will come again.
            if not top:
                raise
        counts = [sum(map(is_number, cells)) for _, cells in top]
        headers = [k for k, (_, cells) in enumerate(top) if wanted.is_header(cells)]
        if headers:
            least = 1 if wanted.only_points else min(2, max(counts[headers[0] + 1 :], default=1))
            later = range(headers[0] + 1, len(top))
            data = next((k for k in later if counts[k] >= max(least, 1)), len(top))
            number, cells = top[max(k for k in headers if k < data)]
            found.append((data < len(top), len(list(filter(None, cells))), way, number, cells))
        elif any(counts):
            first = next(k for k, count in enumerate(counts) if count >= min(2, max(counts)))
            guesses.append((counts[first], -len(guesses), top[first - 1][1] if first else None))
    if len(sheets := [way.sheet for _, _, way, _, _ in found if way.sheet]) > 1:
        raise InputError(f"sheets {', '.join(sheets)} all hold such a table; pick one with --sheet")
    if found:
        return max(found, key=lambda match: (match[0], match[2].delimiter != " ", match[1]))[2:]
    if not guesses:
        raise InputError("it holds no table; it needs a header such as x1,x2,y, then a row a run")
    if (header := max(guesses)[2]) is not None:
        wanted.layout(header)  # Says which name is missing.
    raise InputError("it has no header; put one above the numbers, such as x1,x2,replication,y")


def _collect(reading: Reading, header_row: int, layout: Layout) -> tuple[Ints, dict[int, Column]]:
    body = itertools.dropwhile(lambda row: row[0] <= header_row, reading.rows())
    delimiter = reading.delimiter
    columns = {k: Column(layout.names[k], in_workbook=delimiter is None) for k in layout.used}
    width, rows = len(layout.names), array("q")
    named = max(k for k, name in enumerate(layout.names) if name) + 1
    filled = ((number, cells) for number, cells in body if "".join(cells).strip(" \t\u00a0\x1a"))
    while chunk := list(itertools.islice(filled, 1 + CELLS_PER_CHUNK // width)):
        for number, cells in chunk:
            if len(cells) != named:
                _even_out(number, cells, named, delimiter)
        for k, column in columns.items():
            column.extend([cells[k] for _, cells in chunk])
        last = chunk[-LAST_ROWS_SEARCHED_FOR_TOTALS:]
        rows.extend(number for number, _ in chunk)
        if len(rows) > MOST_ROWS:
            raise too_many_rows()
        if len(rows) * len(columns) > MOST_CELLS:
            raise InputError(f"it has over {MOST_CELLS:,} cells in use, the limit; use fewer rows")
    if not rows:
        raise InputError("it has a header but no rows; add a row for each run")
    for number, cells in last:
        if label := next(filter(SUMMARY.fullmatch, map(key, cells)), None):
            raise InputError(f"row {number} is marked '{label}', so it is no data; delete it")
    return np.array(rows), columns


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


def _ranks(column: Column, rows: Ints) -> tuple[Ints, list[str]]:
    """Labels may be any text. 7, 07 and 7.0 are one label, and their order is the numbers'."""
    seen: dict[str, int] = {}
    codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in column.cells()), np.int64)
    if "" in seen:
        raise column.missing(rows[(codes == seen[""]).argmax()])
    labels = [_label(cell) for cell in seen]
    ordered = sorted(set(labels), key=lambda label: (len(label), label))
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
