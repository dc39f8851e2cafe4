"""A user's regular expression, which says where the result is."""

import contextlib
import re

from problems.errors import InputError
from problems.functions.programs.failures import ProgramMisread, last_lines, no_number
from problems.functions.programs.numbers import CURRENCY, NUMBER, value_of
from problems.functions.returned import RunFailed

EXAMPLE = r'--pattern "Total cost = (\S+)"'
BEFORE, AFTER = " \t\n\"'[", " \t\n\"']},;.%"
"""What (\\S+) may take along with a number."""
LONGEST_NUMBER = 60
LIKE_A_RESULT = re.compile(rf"(\D*[=:]\s*)?{NUMBER.pattern}")
SPLITS_AT_COMMAS = re.compile(r",\(|\),|\[\^[^]]*,")
"""A pattern with a comma beside its brackets, or with [^,]."""


def compiled(pattern: str) -> re.Pattern[str]:
    if not isinstance(pattern, str):
        raise InputError(f"a pattern must be text, not {pattern!r}")
    try:
        expression = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(
            f'the pattern "{pattern}" is not a regular expression: {error}; put a backslash '
            "before any bracket that is part of the text"
        ) from None
    if expression.groups != 1 and not expression.groupindex:
        raise InputError(
            f'the pattern "{pattern}" must have one pair of brackets, round the number, as in '
            rf"{EXAMPLE}. Name several outputs as in (?P<cost>\S+), and write \( for a bracket in "
            "the text"
        )
    return expression


def matched(pattern: str, text: str, decimal: str | None) -> float | dict[str, float]:
    """The number in its one group, or those in its named groups."""
    expression = compiled(pattern)
    matches = list(expression.finditer(text))
    if not expression.groupindex:
        return _only_number(matches, 1, decimal)
    return {name: _only_number(matches, name, decimal) for name in expression.groupindex}


def _only_number(matches: list[re.Match[str]], group: int | str, decimal: str | None) -> float:
    found = {}
    for match in matches:
        if (
            value := value_of((match[group] or "").lstrip(BEFORE).rstrip(AFTER), decimal)
        ) is not None:
            _require_whole(match, group, decimal)
            found[repr(value)] = value
    if not found:
        where = "the pattern" if group == 1 else f"{group} in the pattern"
        raise no_number(f"none matches {where}, so fix the program, or --pattern")
    if len(found) > 1:
        raise ProgramMisread(
            "printed several numbers that match the pattern",
            f"{' and '.join(list(found)[:2])} both do, so put more of the text in --pattern, or "
            r"begin it with (?s)\A.* to take the last match",
        )
    return found.popitem()[1]


def _require_whole(match: re.Match[str], group: int | str, decimal: str | None) -> None:
    """([0-9.]+) would take 1.5 from -1.5 and from 1.5e-07, and 1 from 1,5."""
    text, (start, end) = match.string, match.span(group)
    start += len(match[group]) - len(match[group].lstrip(BEFORE))
    end -= len(match[group]) - len(match[group].rstrip(AFTER))
    offset = max(0, start - LONGEST_NUMBER)
    for number in NUMBER.finditer(text, offset, end + LONGEST_NUMBER):
        is_a_list = "," in number[0] and (
            SPLITS_AT_COMMAS.search(match.re.pattern) or value_of(number[0], decimal) is None
        )
        pieces = re.finditer("[^,]+" if is_a_list else ".+", number[0])
        for piece in pieces:
            first = number.start() + piece.start()
            last = first + len(piece[0].rstrip("."))
            left_out = text[first:start] + text[end:last]
            if first < end and start < last and left_out.strip("+" + CURRENCY):
                raise ProgramMisread(
                    "printed a number that the pattern cuts short",
                    f"it takes only {text[start:end]} from {piece[0]}, so match the number with "
                    r"(\S+), and put the text on each side of it in --pattern",
                )


def example_for(text: str, decimal: str | None) -> str:
    """The option that would read the first number near the end of this text."""
    for line in sorted(last_lines(text), key=lambda line: not LIKE_A_RESULT.match(line)):
        number = NUMBER.search(line)
        if number and number[0].count(".") > 1:  # A list, such as 1.5,2.5.
            number = NUMBER.search(line[: number.start()] + number[0].partition(",")[0])
        if number and (pattern := _for(line[: number.start()], line[number.end() :])):
            with contextlib.suppress(RunFailed):
                matched(pattern, text, decimal)
                return f'--pattern "{pattern}" for {number[0]}'
    return EXAMPLE


def _for(before: str, after: str) -> str:
    """For the number between these. Empty if a shell would spoil it, even in double quotes."""
    label = r"\s*".join(map(re.escape, before.split())) or "^"
    if not after.strip():
        number = r"(\S+)" if before else r"(\S+)\s*$"
    else:
        number = r"(\S+)" if after[0].isspace() else rf"(\S+?){re.escape(after[0])}"
    return "" if re.search('["`$!]', before + after[:1]) else rf"{label}\s*{number}"
