"""The numbers in a program's output, with the names that it gave them. Nothing is chosen here."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from problems.functions.programs.numbers import NUMBER, value_of

COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
WRAPPING = re.compile(r"^\s*\[1\] |\b(?:np\.\w+|array|tensor)\(([^()]*)\)")
"""What R, NumPy and PyTorch put round a number."""
WORD_PAIR = re.compile(r"\b\w+=[^\W\d]\w*")
OPENING = " \t\"'[$€£¥\ufffd"
LABEL = re.compile(r"""(?P<name>[^\W\d][^=:;,|{}"']*?) ["']? \s* (?P<sign>[=:]?)\Z""", re.VERBOSE)
LONGEST_LABEL = 120
LONE_NUMBER = r"^\s*(?:\[1\] )?\S+(?:\s\D*)?$"
"""Any line that holds a number and no more, and some others."""
UNIT = re.compile(r"(?P<unit>[^;,|\t]*?)(?:[;,|\t]| {2}|\Z)")
"""What follows a number, up to the end of its field."""
DELIMITERS = (";", "\t", "|", ",", None)
RULE = " \t-=+|:,;`"
"""A line of only these is a table's rule."""
STAMP = re.compile(
    r"^\[?\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?\]?[ :|]+(?:- )?"
    r"(?:\[?(?:INFO|DEBUG)\b\]?[ :|]*(?:- )?)?"
)
"""What a logger puts before each line."""
HEADED = re.compile(r"^(?:\$([\w.]+)\n\[1\]|(\w+) =\n+) +(\S+)$", re.MULTILINE)
"""R prints a list, and MATLAB a variable, with the name on a line above the number."""
WITHOUT_NUMBER = re.compile(r"\b([^\W\d][^=:;,|{}]{0,120})[=:]([^\d=:;,|]*?)(?=[;,|]|$| \w+=)")


class Entry(NamedTuple):
    name: str | None
    """Empty if the number has a line to itself, and None if nothing says what it is."""
    number: str
    unit: str = ""
    is_pair: bool = True
    """Whether more than a space joins the name to the number."""
    is_whole: bool = True
    """False if the next number may be part of it, as in `1 h 20 min` or `1 234`."""


def cleaned(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", COLOURS.sub("", text))


def json_object(text: str, *, is_a_log: bool) -> dict[str, Any] | None:
    """The whole text, or for a log its last line or lines."""
    endings = [text]
    if is_a_log:
        endings = [_last_line(text), text[text.rfind("\n{") + 1 :], text]
    for ending in endings:
        if ending.lstrip().startswith("{"):
            with contextlib.suppress(ValueError, RecursionError):
                return json.loads(ending)
    return None


def last_number(text: str, decimal: str | None, *, is_a_log: bool) -> float | None:
    """The last line, if it is one number. Only a log may have other numbers before it."""
    last = _last_line(text)
    if not is_a_log and NUMBER.search(text.strip().rpartition("\n")[0]):
        return None
    if decimal != ",":
        with contextlib.suppress(ValueError):
            return float(last)
    lines = _lines(text)
    is_a_row = len(_table(lines, decimal)) > 1 or (decimal != "," and _ends_in_rows(lines))
    return None if is_a_row else value_of(last, decimal)


def names_without_numbers(text: str) -> list[str]:
    """As in `Cost: n/a`, or the stars of a Fortran field that is too narrow."""
    pairs = (pair for line in _lines(text) for pair in WITHOUT_NUMBER.findall(line))
    names = (_label(before)[0] for before, after in pairs if not NUMBER.search(after))
    return list(dict.fromkeys(filter(None, names)))


def entries_in(text: str, decimal: str | None, names: Sequence[str] = ()) -> list[Entry]:
    """With `names`, lines that cannot hold one of them are passed over, which saves time."""
    lines = _lines(HEADED.sub(lambda found: _joined(found, names), text))
    table = _table(lines, decimal)
    if len(table) == 1 and table[0].name not in names:  # Any line may stand over a lone number.
        table = []
    clues = (re.escape(name.partition(" ")[0]) or LONE_NUMBER for name in names)
    others = filter(re.compile("|".join(clues)).search, lines[: -2 if table else None])
    return [*(entry for line in others for entry in _entries(line)), *table]


def _lines(text: str) -> list[str]:
    return [STAMP.sub("", line).strip(" |") for line in text.splitlines() if line.strip(RULE)]


def _joined(headed: re.Match[str], names: Sequence[str]) -> str:
    """Unless it is asked for by name, the number stays alone on its line."""
    name = headed[1] or headed[2]
    return f"{name}={headed[3]}" if name in names else headed[0]


def _ends_in_rows(lines: list[str]) -> bool:
    """Under `time,cost` and other rows, 3,5 is two numbers."""
    commas = lines[-1].count(",") if lines else 0
    for line in reversed(lines):
        if not commas or line.count(",") != commas:
            return False
        if all(re.fullmatch(r'"?[^\W\d][^=:]*', cell) for cell in line.split(",")):
            return True
    return False


def _last_line(text: str) -> str:
    return (text.strip().splitlines() or [""])[-1].strip().lstrip("\ufeff").removeprefix("[1] ")


def _entries(line: str) -> Iterator[Entry]:
    line = WRAPPING.sub(lambda found: found[1] or "", line)
    line = WORD_PAIR.sub(lambda pair: pair[0] if NUMBER.search(pair[0]) else ";", line)
    numbers, gaps = NUMBER.findall(line), NUMBER.split(line)
    units, labels = [], [_label(gaps[0])]
    for gap in gaps[1:-1]:
        field = UNIT.match(gap)
        # In `a=1k b=2` no mark ends the field, so its unit is what touches the number.
        is_ended = field is not None and field.end() > field.end("unit")
        unit = field["unit"] if field and is_ended else gap.partition(" ")[0]
        units.append(unit)
        labels.append(_label(gap[len(unit) :]))
    units.append(re.split(r"[;,|\t]", gaps[-1])[0])
    for k, number in enumerate(numbers):
        name, is_pair = labels[k]
        if len(numbers) == 1 and not gaps[0].strip(OPENING):
            name = ""
        is_whole = (k + 1 == len(numbers) or labels[k + 1][1]) and not re.match(r"\S*\d", units[k])
        yield Entry(name, number, units[k].strip(" .\"']}"), is_pair, is_whole)


def _label(before: str) -> tuple[str | None, bool]:
    """The name at the end of this text, and whether a sign follows it."""
    if not (label := LABEL.search(before.rstrip(OPENING)[-LONGEST_LABEL:].rstrip(",;"))):
        return None, False
    name = " ".join(label["name"].split()).rstrip(" .")
    # With no sign between them, a dash at its end may be the number's minus.
    is_a_name = label["sign"] or name[-1].isalnum() or name[-1] in ")]"
    return name if is_a_name else None, bool(label["sign"])


def _table(lines: list[str], decimal: str | None) -> list[Entry]:
    """If they end in a row of names over a row of numbers."""
    if len(lines) < 2 or re.search("[=:]", lines[-2]):
        return []
    for delimiter in DELIMITERS:
        names, cells = ([c.strip(' "') for c in line.split(delimiter)] for line in lines[-2:])
        is_split = (len(names) > 1 or delimiter is None) and (delimiter or " ") != decimal
        numbers = [bool(NUMBER.fullmatch(cell)) for cell in cells]
        # Any two sentences of one length would be a table if words could be its cells.
        has_numbers = any(numbers) if delimiter else all(numbers)
        fits = len(names) == len(cells) and not any(map(NUMBER.fullmatch, names))
        if is_split and has_numbers and fits:
            rows = zip(names, cells, numbers, strict=True)
            return [Entry(n or None, c, is_whole=whole) for n, c, whole in rows if NUMBER.search(c)]
    return []
