"""The rows that `--where` asks for."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from problems.arrays import Flags, Ints
from problems.errors import InputError
from simconvex.readers.body import Body
from simconvex.readers.cells import as_number, shown
from simconvex.readers.columns import Layout
from simconvex.readers.failures import count_failures, failures_of
from simconvex.readers.names import key
from simconvex.readers.remarks import Remarks, listed

FORM = "COLUMN=VALUE or COLUMN!=VALUE, such as layout=A"
FEWEST_LETTERS = 3
"""A shorter value is part of many words by chance."""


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


def choose_rows(
    body: Body, layout: Layout, where: Sequence[str], remarks: Remarks
) -> tuple[Layout, int]:
    """Also counts the failed runs, if just those are left out."""
    if not (asked := conditions(where, layout)):
        return layout, 0
    kept, failed = chosen_rows(body, asked, remarks), 0
    remarks.notes.append(f"Took {kept.sum():,} of {len(kept):,} rows, where {', '.join(where)}.")
    if (failures := failures_of(body, layout))[:, ~kept].all():
        failed = count_failures(body, layout, failures & ~kept, remarks)
    body.keep(kept)
    return replace(layout, labels=(*layout.labels, *(own.column for own in asked))), failed


def chosen_rows(body: Body, asked: list[Condition], remarks: Remarks) -> Flags:
    """A row must suit every column, by having any one of the values given for it."""
    kept = np.ones(len(body.rows), bool)
    for k in dict.fromkeys(condition.column for condition in asked):
        column = body.columns[k]
        codes, cells = column.codes()
        wanted, banned = np.zeros((2, len(cells)), bool)
        for condition in (own for own in asked if own.column == k):
            matches = _matches(column.name, cells, np.bincount(codes), condition.value, remarks)
            (banned if condition.is_negated else wanted)[matches] = True
            column.respell({cells[own]: cells[matches[0]] for own in matches[1:]})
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


def _matches(name: str, cells: list[str], counts: Ints, value: str, remarks: Remarks) -> list[int]:
    """The places of its spellings among the cells, the nearest first."""
    number = as_number(value)
    alike = [
        k
        for k, cell in enumerate(cells)
        if _plain(cell) == _plain(value) or (number is not None and as_number(cell) == number)
    ]
    if not alike:  # Also after !=, where a slip would leave in the rows that were to go.
        values = listed([shown(cell) or "(empty)" for cell in cells])
        raise InputError(f"no row has {name} = {value!r}; give --where one of its values: {values}")
    alike.sort(key=lambda k: (cells[k] != value, -counts[k]))
    if number is not None:
        return alike
    # A rare spelling is a slip. One about as common may be a value of its own, as b is beside B.
    is_common = counts > counts[alike[0]] / 2
    rivals = [k for k in alike[1:] if is_common[k] and cells[alike[0]] == value]
    damaged = [k for k in np.flatnonzero(~is_common) if k not in alike and _holds(cells[k], value)]
    if doubtful := [*rivals, *damaged]:
        remarks.warnings.append(
            f"{name} = {cells[doubtful[0]]!r} was not taken for {value!r}. If they are the same, "
            "give --where for each, or spell them alike."
        )
    return [k for k in alike if k not in rivals]


def _holds(cell: str, value: str) -> bool:
    """All its letters in their order, as when markup or a line break has got into it."""
    rest = iter(_plain(cell))
    return len(value) >= FEWEST_LETTERS and all(letter in rest for letter in _plain(value))


def _plain(text: str) -> str:
    return key(text).removesuffix(".")
