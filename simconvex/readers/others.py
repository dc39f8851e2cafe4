"""The columns that are neither variables nor the response, and what their cells look like."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from problems.arrays import Floats, Ints
from simconvex.readers import names as usual
from simconvex.readers.body import Body
from simconvex.readers.cells import Column, as_number, is_number
from simconvex.readers.columns import Layout

MOST_VALUES = 10_000
"""A column with more is an id or a measurement: it does not sort the rows into kinds."""
CELLS_LOOKED_AT = 200
AMOUNT = re.compile(r"[^\w]*\d[\d.,' ]*\D*")
"""Such as 5 kg or $5: a badly written number, not an id."""
TIME = re.compile(r"\d:\d\d|\d[-/.]\w{1,3}[-/.]\d")
NO_VALUE = re.compile(r"|nan?|n/a|null|none|[+-]?inf(inity)?|#.*|[-.?]", re.IGNORECASE)

Kind = Literal["number", "time", "serial", "words"]
"""Serial text is the same but for its digits, as host1 and host2 are."""


@dataclass(frozen=True, eq=False)
class Other:
    name: str
    kind: Kind
    codes: Ints
    """Each entry's place among the `values`."""
    values: list[str]
    is_setting: bool
    """Whether its name or place says that it was set before the run, and is no output."""
    is_pooled: bool
    is_entity: bool

    @property
    def is_text(self) -> bool:
        return self.kind in ("serial", "words")

    @property
    def is_words(self) -> bool:
        """A switch is a word too, where it is known to be no output."""
        is_switch = {value.lower() for value in self.values} == {"true", "false"}
        return self.kind == "words" or (self.is_setting and is_switch)

    def at(self, entries: Ints) -> "Other":
        return replace(self, codes=self.codes[entries])

    def numbers(self) -> Floats:
        return np.array([as_number(value) for value in self.values], dtype=float)


def kind_of(column: Column) -> Kind:
    cells = [cell for cell in column.distinct(CELLS_LOOKED_AT) if not NO_VALUE.fullmatch(cell)]
    if all(is_number(cell) or cell.lower() in ("true", "false") for cell in cells):
        # None beside true and false is missing; with no number at all, it may be a policy.
        return "number" if cells or column.is_constant() else "words"
    if all(map(TIME.search, cells)):
        return "time"
    if len({re.sub(r"[\d.,' +-]+", "0", cell) for cell in cells}) > 1 or len(cells) < 2:
        return "words"
    return "number" if all(map(AMOUNT.fullmatch, cells)) else "serial"


def other_columns(body: Body, layout: Layout) -> list[Other]:
    """Those that sort the rows into kinds, and so might tell unlike runs apart."""
    found, outputs, settings = [], layout.known_outputs, layout.settings
    for k in layout.spare:
        name, column = layout.title(k), body.columns[k]
        is_entity, is_pooled = k in layout.entities, k in layout.pooled
        kind = kind_of(column)
        # A column called run may yet say "baseline" and "fast".
        is_harmless = k in outputs or (usual.numbers_runs(name) and kind != "words")
        if not (is_pooled or is_entity) and (is_harmless or not column.has_at_most(MOST_VALUES)):
            continue
        codes, values = column.codes()
        if len(values) > 1:
            is_setting = k in settings and kind != "time"
            found.append(Other(name, kind, codes, values, is_setting, is_pooled, is_entity))
    return found


def roles(body: Body, layout: Layout) -> dict[str, list[str]]:
    """Every column, under what it was read as."""
    spread = [layout.summary.spread, layout.summary.count] if layout.summary else []
    step = layout.step if layout.has_steps else None
    given: dict[str, list[int | None]] = {
        "variable": [*layout.x],
        "response": [*layout.y, *spread],
        "replication": [layout.replication],
        "step": [None if step in layout.y else step],
        "label": [],
        "unused": [],
    }
    for k in layout.spare:
        column, name = body.columns[k], layout.names[k]
        if k != step and (name or any(column.cells())):
            is_label = k in layout.labels or usual.is_counter(name) or kind_of(column) != "number"
            given["label" if is_label else "unused"].append(k)
    return {role: [layout.title(k) for k in own if k is not None] for role, own in given.items()}
