"""CSV, TSV and xlsx files as numbered rows of text, however they were saved."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError, summarise
from problems.validation import unknown
from simconvex.readers.cells import is_number

MOST_ROWS = 1_100_000
MOST_MEGABYTES = 500
MOST_UNPACKED_MEGABYTES = 2000
MOST_SHARED_TEXT_MEGABYTES = 100
LONGEST_LINE = 1_000_000
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gbk", "latin-1")
"""Digits are the same in all, so the choice only decides whether a column's name is found."""
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "compressed",
    b"\x80\x04\x95": "a pickle, which is never opened",
    b"\x80\x05\x95": "a pickle, which is never opened",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
}
SAVE_AGAIN = "save it as CSV, TSV or xlsx"

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Reading:
    """One way to read a file: a sheet of a workbook, or an encoding with a delimiter."""

    rows: Callable[[], Rows]
    sheet: str | None = None
    delimiter: str | None = None


@contextlib.contextmanager
def readings(path: Path, sheet: str | None) -> Iterator[list[Reading]]:
    try:
        if path.is_dir() or (path.exists() and not path.is_file()):
            raise InputError("it is not a plain file; name a CSV, TSV or xlsx file")
        if (size := path.stat().st_size / 1e6) > MOST_MEGABYTES:
            raise InputError(f"its {size:,.0f} MB are over the limit of {MOST_MEGABYTES}; trim it")
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"PK\x03\x04"):
            with _workbook(path) as book:
                yield _sheets(book, sheet)
        elif sheet is not None:
            raise InputError("it is not a workbook, so it has no sheets; leave the sheet out")
        else:
            yield _texts(path, start)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}; check the path") from None


def too_many_rows() -> InputError:
    return InputError(f"it has over {MOST_ROWS:,} rows, which is the limit; use fewer replications")


def _texts(path: Path, start: bytes) -> list[Reading]:
    for mark, kind in OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"it is {kind}; {SAVE_AGAIN}")
    encodings = [name for mark, name in MARKS.items() if start.startswith(mark)][:1]
    if not encodings and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) > 0.05 * max(even, odd) or max(even, odd) < len(start) / 4:
            raise InputError(f"it is not text; {SAVE_AGAIN}")
        encodings = ["utf-16-be" if even > odd else "utf-16-le"]
    decoder, is_utf8, lines = codecs.getincrementaldecoder("utf-8")(), True, 0
    with path.open("rb") as file:
        for block in iter(partial(file.read, 2**22), b""):
            lines += max(block.count(b"\n"), 0 if b"\n" in block else block.count(b"\r"))
            if lines > 2 * MOST_ROWS:  # Every other line may be an empty one.
                raise too_many_rows()
            try:
                if is_utf8 and not encodings:
                    decoder.decode(block)
            except UnicodeDecodeError:
                is_utf8 = False
    return [
        Reading(partial(_text_rows, path, encoding, delimiter), delimiter=delimiter)
        for encoding in encodings or (["utf-8-sig"] if is_utf8 else CODE_PAGES)
        for delimiter in ",;\t| "
    ]


def _text_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        reader = csv.reader(_lines(file), delimiter=delimiter, skipinitialspace=True)
        last = 0
        try:
            for cells in reader:
                if reader.line_num > last + 1 and _has_swallowed_rows(cells, delimiter):
                    raise csv.Error
                yield last + 1, cells
                last = reader.line_num
        except csv.Error:
            raise InputError(
                f"row {last + 1} opens a quote that runs on over later rows; remove it"
            ) from None


def _has_swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A note may span lines, but a stray quote makes one of the rows that follow it."""
    later = (line for cell in cells for line in cell.splitlines()[1:])
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in later)


def _lines(file: io.TextIOBase) -> Iterator[str]:
    for line in iter(partial(file.readline, LONGEST_LINE), ""):
        if len(line) == LONGEST_LINE:
            raise InputError(f"it has a line of over {LONGEST_LINE:,} characters; {SAVE_AGAIN}")
        yield line


@contextlib.contextmanager
def _workbook(path: Path) -> Iterator[Any]:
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


def _sheets(book: Any, wanted: str | None) -> list[Reading]:
    sheets = [s for s in book.worksheets if wanted is None or s.title.lower() == wanted.lower()]
    if not sheets:
        raise unknown("sheet", wanted, book.sheetnames)
    return [Reading(partial(_sheet_rows, sheet), sheet=sheet.title) for sheet in sheets]


def _sheet_rows(sheet: Any) -> Rows:
    with _damage():
        sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
        rows = itertools.islice(sheet.iter_rows(values_only=True), 2 * MOST_ROWS)
        for number, cells in enumerate(rows, 1):
            yield number, [_cell_text(cell) for cell in cells]


def _cell_text(cell: Any) -> str:
    """A true number is written with no decimal mark, so no convention can misread it."""
    if not isinstance(cell, float) or not re.match(r"-?\d", text := repr(cell)):
        return "" if cell is None else str(cell)
    mantissa, _, exponent = text.partition("e")
    whole, _, fraction = mantissa.partition(".")
    return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
