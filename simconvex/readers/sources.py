"""Where a table comes from: a text file, a workbook or a DataFrame."""

import contextlib
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError
from simconvex.readers.cells import cell_text
from simconvex.readers.formats import MOST_ROWS, Reading, Rows, texts, too_many_rows
from simconvex.readers.remarks import Remarks, listed
from simconvex.readers.workbooks import hidden_sheets, sheets, workbook

MOST_MEGABYTES = 500
FRAME_HEADER_ROW = -1
"""So that a DataFrame's rows have the numbers that `iloc` takes."""
NO_SHEETS = "it is not a workbook, so it has no sheets; leave the sheet out"


def as_source(given: Any) -> Any:
    """A `Path`, or a DataFrame."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    pandas = sys.modules.get("pandas")  # Nobody holds a DataFrame before it is imported.
    if pandas is None or not isinstance(given, pandas.DataFrame):
        raise InputError(
            "give a pandas DataFrame or the path of a CSV, TSV or xlsx file, "
            f"not {type(given).__name__}"
        )
    return given


@contextlib.contextmanager
def naming(source: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        name = source if isinstance(source, Path) else "the DataFrame"
        raise InputError(f"{name}: {error}") from error.__cause__


@contextlib.contextmanager
def readings(source: Any, sheet: str | None, remarks: Remarks) -> Iterator[list[Reading]]:
    """The ways in which it might be read."""
    if not isinstance(source, Path):
        if sheet is not None:
            raise InputError(NO_SHEETS)
        yield [Reading(partial(_frame_rows, source))]
        return
    try:
        if (start := _start(source)).startswith(b"PK\x03\x04"):
            with workbook(source) as book, _mentioning(hidden_sheets(book) * (not sheet), remarks):
                yield sheets(book, sheet)
        elif sheet is not None:
            raise InputError(NO_SHEETS)
        else:
            yield texts(source, start)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}; check the path") from None


def _start(path: Path) -> bytes:
    if path.is_dir() or (path.exists() and not path.is_file()):
        raise InputError("it is not a plain file; name a CSV, TSV or xlsx file")
    if (size := path.stat().st_size / 1e6) > MOST_MEGABYTES:
        raise InputError(f"its {size:,.0f} MB are over the limit of {MOST_MEGABYTES}; trim it")
    with path.open("rb") as file:
        return file.read(4096)


@contextlib.contextmanager
def _mentioning(hidden: list[str], remarks: Remarks) -> Iterator[None]:
    """Whether or not a table is found, the one that was meant may be on a hidden sheet."""
    sentence = f"Hidden sheets ({listed(hidden)}) are read only when named with --sheet."
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. {sentence}" if hidden else str(error)) from error.__cause__
    remarks.notes += [sentence] * bool(hidden)


def _frame_rows(frame: Any) -> Rows:
    if len(frame) > MOST_ROWS:
        raise too_many_rows()
    # After a groupby or a pivot, the variables are in the index.
    levels = [
        k for k, name in enumerate(frame.index.names) if name is not None and name not in frame
    ]
    names = [*(frame.index.names[k] for k in levels), *frame.columns]
    if frame.columns.nlevels == 1 and frame.columns.name is not None:
        names[len(levels) :] = (_pivoted(frame.columns.name, name) for name in frame.columns)
    yield FRAME_HEADER_ROW, [_flat(name) for name in names]
    columns = [frame.index.get_level_values(k) for k in levels]
    columns += [frame.iloc[:, k] for k in range(frame.shape[1])]
    cells = [map(_frame_cell, column, column.isna()) for column in columns]
    for number, row in enumerate(zip(*cells, strict=True)):
        yield number, list(row)


def _pivoted(axis: Any, name: Any) -> Any:
    """Column 3 of a pivot on replication is called replication 3."""
    return name if isinstance(name, str) else (axis, name)


def _flat(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _frame_cell(value: Any, is_missing: bool) -> str:
    return "" if is_missing else cell_text(value)
