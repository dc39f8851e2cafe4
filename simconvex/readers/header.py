"""Finds a table's header, under any title and in whichever way the file has to be read."""

import itertools
import re
from dataclasses import dataclass

from problems.errors import InputError
from simconvex.readers.cells import is_number
from simconvex.readers.columns import Wanted
from simconvex.readers.formats import Reading
from simconvex.readers.sources import FRAME_HEADER_ROW
from simconvex.readers.turned import has_a_column_for_each_run, turned

ROWS_SEARCHED = 100
MOST_ROWS_OF_UNITS = 2
UNIT = re.compile(r"\[[^]]*\]|\(.*\)|[-=%]*")

Top = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Header:
    reading: Reading
    row: int
    """Its number in the file; the last, if it takes two."""
    cells: list[str]
    rows_above: int = 0
    has_row_names: bool = False
    """Whether each row starts with a cell that has no place in the header, as R writes it."""


def find_header(ways: list[Reading], wanted: Wanted) -> Header:
    """The last row with the wanted names before the numbers begin; above it may be a title."""
    found, guesses = [], []
    for way in ways:
        top = _top(way)
        if top and top[0][0] == FRAME_HEADER_ROW:
            return Header(way, *top[0])
        if any(has_a_column_for_each_run(cells) for _, cells in top):
            top = _top(way := turned(way))
        counts = [sum(map(is_number, cells)) for _, cells in top]
        if headers := [k for k, (_, cells) in enumerate(top) if _is_header(top, k, wanted)]:
            least = 1 if wanted.only_points else min(2, max(counts[headers[0] + 1 :], default=1))
            later = range(headers[0] + 1, len(top))
            data = next((k for k in later if counts[k] >= max(least, 1)), len(top))
            header = _header(way, top, max(k for k in headers if k < data))
            named = len(list(filter(None, header.cells)))
            found.append(((data < len(top), way.delimiter != " ", named), header))
        elif any(counts):
            guesses.append(_guess(top, counts, wanted))
    if len(sheets := [header.reading.sheet for _, header in found if header.reading.sheet]) > 1:
        raise InputError(f"sheets {', '.join(sheets)} all hold such a table; pick one with --sheet")
    if found:
        return max(found, key=lambda match: match[0])[1]
    if not guesses:
        raise InputError("it holds no table; it needs a header such as x1,x2,y, then a row a run")
    if cells := max(guesses, key=lambda guess: guess[0])[1]:
        wanted.layout(cells)  # Says which name is missing.
    raise InputError("it has no header; put one above the numbers, such as x1,x2,replication,y")


def _top(way: Reading) -> Top:
    filled = ((number, cells) for number, cells in way.rows() if "".join(cells).strip())
    top: Top = []
    try:
        top.extend(itertools.islice(filled, ROWS_SEARCHED))
    except InputError:  # Perhaps only with this delimiter. If not, it will come again.
        if not top:
            raise
    return top


def _is_header(top: Top, k: int, wanted: Wanted) -> bool:
    return wanted.is_header(_with_index_names(top, k) or top[k][1])


def _header(way: Reading, top: Top, k: int) -> Header:
    if merged := _with_index_names(top, k):
        return Header(way, top[k + 1][0], merged, k)
    return Header(way, *top[k], k, _has_row_names(way, top[k][1], top[k + 1 :]))


def _with_index_names(top: Top, k: int) -> list[str] | None:
    """After a groupby, pandas may write the variables' names in a row under the others."""
    if k + 1 == len(top) or top[k][1][0] or len(top[k][1]) != len(top[k + 1][1]):
        return None
    pairs = list(zip(top[k][1], top[k + 1][1], strict=True))
    if any(bool(upper) == bool(lower) or is_number(lower) for upper, lower in pairs):
        return None
    return [upper or lower for upper, lower in pairs]


def _has_row_names(way: Reading, names: list[str], body: Top) -> bool:
    """A decimal comma or an unnamed last column also makes rows too long, so it takes more."""
    body = [row for row in body if len(row[1]) > len(names)]
    if way.delimiter is None or not body or not any(cells[-1] for _, cells in body):
        return False
    firsts, seconds = zip(*(cells[:2] for _, cells in body), strict=True)
    if any(len(cells) != len(names) + 1 for _, cells in body):
        return False
    line = way.line(body[0][0]).lstrip()
    if line.startswith('"') and line.count('"') < 2 * len(body[0][1]):
        return len(set(firsts)) == len(firsts) and "," not in firsts[0]
    count_up = sorted(firsts) == sorted(str(k + 1) for k in range(len(firsts)))
    return way.delimiter != "," and count_up and len(set(seconds)) <= len(seconds) / 2


def _guess(top: Top, counts: list[int], wanted: Wanted) -> tuple[tuple[int, int], list[str]]:
    """For an error's sake, the likeliest header over the longest block of numbers, and a score."""
    is_data = [count >= min(2, max(counts)) for count in counts]
    blocks = [
        list(ks) for data, ks in itertools.groupby(range(len(top)), is_data.__getitem__) if data
    ]
    first = max(blocks, key=lambda block: (len(block), block[0]))[0]
    nearest = range(first - 1, max(first - 2 - MOST_ROWS_OF_UNITS, -1), -1)
    above = [top[k][1] for k in itertools.takewhile(lambda k: not is_data[k], nearest)]

    def likeness(cells: list[str]) -> tuple[int, int]:
        return wanted.names_found(cells), sum(not UNIT.fullmatch(cell.strip()) for cell in cells)

    cells = max(reversed(above), key=likeness, default=[])
    return (wanted.names_found(cells), counts[first]), cells
