"""CSV and TSV files as numbered rows of text, however they were saved."""

import codecs
import csv
import io
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from problems.errors import InputError
from simconvex.readers.cells import is_number

MOST_ROWS = 1_100_000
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
    line: Callable[[int], str] = lambda number: ""
    """As it is written, with its quotes."""
    hidden_rows: Callable[[], list[int]] = list
    note: str = ""
    """What the numbers of its rows mean, if they are not the file's."""


def too_many_rows() -> InputError:
    return InputError(f"it has over {MOST_ROWS:,} rows, which is the limit; use fewer replications")


def texts(path: Path, start: bytes) -> list[Reading]:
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
        Reading(
            partial(_text_rows, path, encoding, delimiter),
            delimiter=delimiter,
            line=partial(_line, path, encoding),
        )
        for encoding in encodings or (["utf-8-sig"] if is_utf8 else CODE_PAGES)
        for delimiter in ",;\t| "
    ]


def _text_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        lines = (
            (line.rstrip() + "\n" for line in _lines(file)) if delimiter == " " else _lines(file)
        )
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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


def _line(path: Path, encoding: str, number: int) -> str:
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        return next(itertools.islice(_lines(file), number - 1, None), "")


def _has_swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A note may span lines, but a stray quote makes one of the rows that follow it."""
    later = (line for cell in cells for line in cell.splitlines()[1:])
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in later)


def _lines(file: io.TextIOBase) -> Iterator[str]:
    for line in iter(partial(file.readline, LONGEST_LINE), ""):
        if len(line) == LONGEST_LINE:
            raise InputError(f"it has a line of over {LONGEST_LINE:,} characters; {SAVE_AGAIN}")
        yield line
