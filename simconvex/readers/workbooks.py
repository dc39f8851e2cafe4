"""The sheets of an xlsx workbook as numbered rows of text, and what it hides."""

import contextlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError, summarise
from problems.validation import unknown
from simconvex.readers.cells import cell_text
from simconvex.readers.formats import MOST_ROWS, SAVE_AGAIN, Reading, Rows

MOST_UNPACKED_MEGABYTES = 2000
MOST_SHARED_TEXT_MEGABYTES = 100
HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d{1,9})["']"""
)


@contextlib.contextmanager
def workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        with _damage():
            parts = {item.filename: item.file_size / 1e6 for item in zipfile.ZipFile(file).filelist}
            if "xl/workbook.xml" not in parts:
                raise InputError(f"it is an archive, but no xlsx workbook; {SAVE_AGAIN}")
            # All but the sheets is loaded whole.
            whole = sum(size for name, size in parts.items() if "worksheets/" not in name)
            if sum(parts.values()) > MOST_UNPACKED_MEGABYTES or whole > MOST_SHARED_TEXT_MEGABYTES:
                raise InputError("it unpacks to more than the size limit; save the sheet as CSV")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            yield book


@contextlib.contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged: {summarise(error)}; save it again") from error


def sheets(book: Any, wanted: str | None) -> list[Reading]:
    """The one that is wanted, or else all that are visible."""
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [s for s in book.worksheets if s.title.lower() == wanted.lower()]):
        raise unknown("sheet", wanted, book.sheetnames)
    return [
        Reading(partial(_rows, sheet), sheet.title, hidden_rows=partial(_hidden_rows, sheet))
        for sheet in chosen
    ]


def hidden_sheets(book: Any) -> list[str]:
    return [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]


def _rows(sheet: Any) -> Rows:
    with _damage():
        sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
        rows = itertools.islice(sheet.iter_rows(values_only=True), 2 * MOST_ROWS)
        for number, cells in enumerate(rows, 1):
            yield number, [cell_text(cell) for cell in cells]


def _hidden_rows(sheet: Any) -> list[int]:
    """From the sheet's XML, since openpyxl tells only if it loads the whole sheet."""
    numbers, unfinished = list[int](), b""
    with _damage(), sheet._get_source() as source:  # noqa: SLF001
        for block in iter(partial(source.read, 2**22), b""):
            text, bracket, rest = (unfinished + block).rpartition(b"<")
            unfinished = bracket + rest[:4096]
            if b"hidden" in text:
                numbers += map(int, HIDDEN_ROW.findall(text))
    return numbers
