"""A column of text as numbers. Where 1,234 could be read two ways, it is never guessed."""

import itertools
import re
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from problems.arrays import Flags, Floats, Ints
from problems.errors import InputError

SPACES = "\u00a0\u202f\u2009\u2007"
TIDY = str.maketrans({"\u2212": "-", "\u2019": "'", "\ufeff": None} | dict.fromkeys(SPACES, " "))
NAMES = {".": "a decimal point", ",": "a decimal comma"}
UNIT = re.compile(r"(?<=\d) ?(\[[^][\n]+\])$", re.MULTILINE)
PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
FAILURE = re.compile(r"^(?:[^\d\n]*|#.*|.*(?:err|fail|exception|timed? ?out).*)$", re.I | re.M)
"""What stands in place of a failed run's output. Other text with digits may be a typing slip."""
SWITCH = {"false": "0", "true": "1"}
MOST_SPELLINGS = 20
"""Of true, false and a failure, in one column."""


def _patterns(mark: str) -> tuple[re.Pattern, re.Pattern, re.Pattern, re.Pattern]:
    own, other = re.escape(mark), re.escape("," if mark == "." else ".")
    either_way = rf"[+-]?[1-9]\d{{0,2}}{own}\d{{3}}$"
    plain = rf"[+-]?(?:\d+(?:{own}\d*)?|{own}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[+-]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:{own}\d*)?"
    flags = re.MULTILINE | re.ASCII
    return (
        re.compile(rf"(?:{plain}|{grouped})$", flags),
        # A cell in which this mark can only be the decimal one.
        re.compile(rf"^(?!{either_way})(?=.*{own})(?:{plain}|{grouped})$", flags),
        # A cell in which the other mark can only group thousands.
        re.compile(rf"^[+-]?[1-9]\d{{0,2}}(?:{other}\d{{3}})+(?:{own}\d*|{other}\d{{3}})$", flags),
        re.compile(rf"[0-9eE+\-\n{own}]*"),
    )


PATTERNS = {mark: _patterns(mark) for mark in NAMES}


class Column:
    """Cells are kept as a few long strings, a line for each, to spare memory."""

    def __init__(self, name: str, *, in_workbook: bool = False) -> None:
        self.name, self._in_workbook = name, in_workbook
        self.remedy = ""
        """Another way out for a cell that is no number, to end the message with."""
        self._chunks: list[str] = []

    def extend(self, cells: list[str]) -> None:
        text = "\n".join(cell.strip() for cell in cells)
        if text.count("\n") >= len(cells):
            text = "\n".join(cell.strip().replace("\n", "\\n") for cell in cells)
        self._chunks.append(text if text.isascii() else text.translate(TIDY))

    def cells(self) -> Iterator[str]:
        for chunk in self._chunks:
            yield from chunk.split("\n")

    def keep(self, kept: Flags) -> None:
        chunks, done = [], 0
        for chunk in self._chunks:
            cells = chunk.split("\n")
            if left := list(itertools.compress(cells, kept[done : done + len(cells)])):
                chunks.append("\n".join(left))
            done += len(cells)
        self._chunks = chunks

    def respell(self, spellings: dict[str, str]) -> None:
        if spellings:
            lines = (chunk.split("\n") for chunk in self._chunks)
            self._chunks = ["\n".join(spellings.get(c, c) for c in cells) for cells in lines]

    def codes(self) -> tuple[Ints, list[str]]:
        """Each cell's place among the distinct cells, and those."""
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in self.cells()), np.int64)
        return codes, list(seen)

    def distinct(self, most: int) -> list[str]:
        """The first so many."""
        seen: dict[str, None] = {}
        for chunk in self._chunks:
            seen |= dict.fromkeys(chunk.split("\n"))
            if len(seen) >= most:
                break
        return list(seen)[:most]

    def has_at_most(self, values: int) -> bool:
        return len(self.distinct(values + 1)) <= values

    def is_constant(self) -> bool:
        return self.has_at_most(1)

    def failures(self) -> Flags:
        return np.fromiter((bool(FAILURE.match(cell)) for cell in self.cells()), bool)

    def switches_to_numbers(self) -> None:
        """True is 1 and false is 0. Among numbers, either may be a failed run's, and stays."""
        cells = self.distinct(MOST_SPELLINGS + 1)
        if len(cells) <= MOST_SPELLINGS and not any(map(is_number, cells)):
            self.respell({c: SWITCH[c.lower()] for c in cells if c.lower() in SWITCH})

    def drop_unit(self) -> None:
        """JaamSim writes 1.5[h]. A column that mixes units stays as it is, and is refused."""
        if found := next((UNIT.search(chunk) for chunk in self._chunks if "[" in chunk), None):
            numbered = [cell for cell in self.cells() if not FAILURE.match(cell)]
            if all(cell.endswith(found[1]) for cell in numbered):
                self._chunks = [UNIT.sub("", chunk) for chunk in self._chunks]

    def proves(self, mark: str) -> bool:
        """Whether some cell shows that `mark` is the decimal one."""
        return any(mark in chunk and PATTERNS[mark][1].search(chunk) for chunk in self._chunks)

    def decimal_mark(self, elsewhere: set[str], delimiter: str | None, rows: Ints) -> str:
        """From the column's own cells or else, where they leave no doubt, from the others'."""
        for mark in NAMES:
            other = "," if mark == "." else "."
            if any(other in chunk and PATTERNS[mark][2].search(chunk) for chunk in self._chunks):
                return mark
        present = [mark for mark in NAMES if any(mark in chunk for chunk in self._chunks)]
        if len(present) < 2:
            mark = present[0] if present else "."
            usual = mark == "." and delimiter == "," and not elsewhere
            if not present or self.proves(mark) or usual or elsewhere == {mark}:
                return mark
            doubtful = mark
        else:
            doubtful = "." if self.proves(",") and not self.proves(".") else ","
        row, cell = next((r, c) for r, c in zip(rows, self.cells(), strict=True) if doubtful in c)
        if not any(patterns[0].match(cell) for patterns in PATTERNS.values()):
            return "," if doubtful == "." else "."  # It is no number either way, and will say so.
        raise InputError(
            f"row {row} has {self.name} = {cell}, and the table leaves it open whether "
            f"'{doubtful}' marks decimals or thousands; give the decimal mark with --decimal"
        )

    def numbers(self, mark: str, rows: Ints) -> Floats:
        parts, done = list[Floats](), 0
        for chunk in self._chunks:
            values = _plain_numbers(chunk, mark)
            if values is None:
                cells = zip(chunk.split("\n"), rows[done:], strict=False)
                values = np.array([self._number(cell, mark, row) for cell, row in cells])
            parts.append(values)
            done += len(values)
        return np.concatenate([[], *parts]) + 0.0

    def missing(self, row: int) -> InputError:
        formulas = ". If it holds a formula, open and save the workbook" * self._in_workbook
        return InputError(
            f"row {row} has no {self.name}; fill it in, or delete the row{self.remedy}{formulas}"
        )

    def _number(self, cell: str, mark: str, row: int) -> float:
        if not cell:
            raise self.missing(row)
        shown = f"row {row} has {self.name} = {reprlib.repr(cell)}"
        if not PATTERNS[mark][0].match(cell):
            if any(patterns[0].match(cell) for patterns in PATTERNS.values()):
                raise InputError(f"{shown}, but the column has {NAMES[mark]}; use one throughout")
            raise InputError(
                f"{shown}, which is not a plain number; correct it, or delete the row{self.remedy}"
            )
        value = float(re.sub(rf"[^\deE+\-{re.escape(mark)}]", "", cell).replace(mark, "."))
        if not abs(value) < 1e150:
            raise InputError(f"{shown}, which is too large to compute with; rescale the column")
        return value


def _plain_numbers(chunk: str, mark: str) -> Floats | None:
    if not PATTERNS[mark][3].fullmatch(chunk):
        return None
    try:
        values = np.array(chunk.replace(mark, ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return values if (np.abs(values) < 1e150).all() else None


def is_number(cell: str) -> bool:
    return any(patterns[0].match(cell.strip().translate(TIDY)) for patterns in PATTERNS.values())


def as_number(cell: str) -> float | None:
    """For comparing labels, where either mark is taken for the decimal one."""
    return float(text) if PLAIN.fullmatch(text := cell.replace(",", ".")) else None


def shown(cell: str) -> str:
    """A cell as its owner knows it: `cell_text` writes 0.5 as 05e-1."""
    return repr(float(cell)) if re.fullmatch(r"-?\d+e-\d+", cell) else cell


def cell_text(cell: Any) -> str:
    """A true number is written with no decimal mark, so no convention can misread it."""
    if not isinstance(cell, float) or not re.match(r"-?\d", text := repr(float(cell))):
        return "" if cell is None else str(cell)
    mantissa, _, exponent = text.partition("e")
    whole, _, fraction = mantissa.removesuffix(".0").partition(".")
    power = int(exponent or 0) - len(fraction)
    return f"{whole}{fraction}e{power}" if power else whole + fraction


def read_numbers(
    columns: list[Column], rows: list[Ints], decimal: str | None, delimiter: str | None
) -> Iterator[Floats]:
    """Each column's numbers, given the rows that its cells are in."""
    for column in columns:
        column.switches_to_numbers()
        column.drop_unit()
    proven = {mark for mark in NAMES if any(column.proves(mark) for column in columns)}
    for column, own in zip(columns, rows, strict=True):
        yield column.numbers(decimal or column.decimal_mark(proven, delimiter, own), own)
