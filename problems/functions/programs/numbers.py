"""One number, as programs spell it."""

import math
import re

from problems.functions.programs.failures import ProgramMisread

SIGNS = "-+\N{MINUS SIGN}"
CURRENCY = "$€£¥"
NOT_FINITE = r"(?i:nan(?:\(\w*\))?|inf(?:inity)?|1\.#[a-z]+0*)|NA|∞"
NUMBER = re.compile(
    rf"(?<![\w.])[{SIGNS}]?[{CURRENCY}]?"
    rf"(?:(?:{NOT_FINITE})(?!\w)|\.?\d+(?:[.,]\d+)*\.?(?:[eEdD][{SIGNS}]?\d+)?)"
)
"""All that could belong to one number. `value_of` says whether it is one."""
PARTS = re.compile(r"(?P<sign>[-+]?)(?P<digits>[\d.,]+)(?:[eEdD](?P<power>[-+]?\d+))?")
PLAIN = str.maketrans("\N{MINUS SIGN}", "-", CURRENCY)


def value_of(text: str, decimal: str | None = None) -> float | None:
    """None if it is not one number. Without a `decimal` mark, a lone point is one.

    >>> [value_of(text) for text in ("1.5D+02", "2,5", "1,234.5", "1.234,5", "1.5,2.5")]
    [150.0, 2.5, 1234.5, 1234.5, None]
    """
    plain = text.strip().translate(PLAIN)
    if re.fullmatch(rf"[-+]?(?:{NOT_FINITE})", plain):
        is_infinite = "inf" in plain.lower() or "∞" in plain
        return math.nan if not is_infinite else -math.inf if plain[0] == "-" else math.inf
    if not (parts := PARTS.fullmatch(plain)):
        return None
    marks = decimal or (".," if "," in plain else ".")
    readings = [
        float(f"{parts['sign']}{digits}e{parts['power'] or 0}")
        for mark in marks
        if (digits := _with_a_point(parts["digits"], mark))
    ]
    if len(set(readings)) > 1:
        raise ProgramMisread(
            "printed a number with two meanings",
            f"{text.strip()} could be {readings[0]:.15g} or {readings[1]:.15g}, so name the "
            'decimal mark, with --output-decimal "." or --output-decimal ","',
        )
    return readings[0] if readings else None


def _with_a_point(digits: str, mark: str) -> str | None:
    """None if they cannot be read with this decimal mark, and the other between thousands."""
    other = "," if mark == "." else "."
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)"
    is_valid = digits != mark and re.fullmatch(rf"{whole}(?:[{mark}]\d*)?", digits)
    return digits.replace(other, "").replace(mark, ".") if is_valid else None
