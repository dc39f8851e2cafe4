"""The rows that `--where` asks for."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Flags
from problems.errors import InputError
from simconvex.readers.body import Body
from simconvex.readers.cells import as_number, shown
from simconvex.readers.columns import Layout
from simconvex.readers.names import key
from simconvex.readers.remarks import listed

FORM = "COLUMN=VALUE or COLUMN!=VALUE, such as layout=A"


@dataclass(frozen=True)
class Condition:
    column: int
    value: str
    is_negated: bool


def as_conditions(given: Any) -> list[str]:
    """From one text, several, or a dict that has a value or a list of them for each column."""
    if isinstance(given, Mapping):
        if empty := [name for name, values in given.items() if not _several(values)]:
            raise InputError(f"where has no value for {empty[0]}; give one or more")
        return [f"{name}={value}" for name, values in given.items() for value in _several(values)]
    texts = [] if given is None else _several(given)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"where must be a dict, or texts of the form {FORM}")
    return texts


def where_option(name: str, value: str) -> str:
    return f"--where {shlex.quote(f'{name}={shown(value)}')}"


def conditions(texts: Sequence[str], layout: Layout) -> list[Condition]:
    return [_parsed(text, layout) for text in texts]


def chosen_rows(body: Body, asked: list[Condition]) -> Flags:
    """A row must suit every column, by having any one of the values given for it."""
    kept = np.ones(len(body.rows), bool)
    for k in dict.fromkeys(condition.column for condition in asked):
        codes, cells = body.columns[k].codes()
        wanted, banned = np.zeros((2, len(cells)), bool)
        for condition in (own for own in asked if own.column == k):
            matches = _matches(cells, condition.value)
            # To ban a value that is absent is harmless only if it is not a slip.
            if not matches.any():
                raise InputError(
                    f"no row has {body.columns[k].name} = {condition.value!r}; give --where one "
                    f"of its values: {listed([shown(cell) or '(empty)' for cell in cells])}"
                )
            (banned if condition.is_negated else wanted)[matches] = True
        kept &= ((wanted | ~wanted.any()) & ~banned)[codes]
    if not kept.any():
        raise InputError("no row meets every --where at once; leave one out")
    return kept


def _several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _parsed(text: str, layout: Layout) -> Condition:
    """A name or a value may hold = too, so the sign is the one that follows a column's name."""
    signs = list(re.finditer("!=|==?", text))
    titles = {key(layout.title(k)) for k in layout.positions}
    sign = next((own for own in signs if key(text[: own.start()]) in titles), None)
    if sign is None and (not signs or text[: signs[0].start()].strip()[-1:] in "<>"):
        raise InputError(f"--where takes {FORM}, not {text!r}")
    sign = sign or signs[0]
    column = layout.position(text[: sign.start()].strip())
    return Condition(column, text[sign.end() :].strip(), sign[0] == "!=")


def _matches(cells: list[str], value: str) -> Flags:
    """As a number if it is one; else as written; and else whatever its case and spacing."""
    if (number := as_number(value)) is not None:
        return np.array([cell == value or as_number(cell) == number for cell in cells])
    fold = str if value in cells else key
    return np.array([fold(cell) == fold(value) for cell in cells])
