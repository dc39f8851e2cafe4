"""Finds a table's header, and which of its columns are x, y and the replication."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from problems.errors import InputError
from problems.validation import unknown

Y_NAMES = ("y", "objective")
COUNTERS = re.compile(r"(run|seed|id|index|row|trial|scenario|experiment|#)(number|no|id|#)?\.?")
REPLICATION_NAMES = re.compile(r"(replications?|replicate|reps?)(number|num|nr|no|id|#)?\.?")


def key(name: str) -> str:
    """A name, whatever its case, spacing and Unicode form."""
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Layout:
    """Positions in a row."""

    names: list[str]
    x: list[int]
    y: int | None
    replication: int | None

    @property
    def used(self) -> list[int]:
        return [k for k in (*self.x, self.y, self.replication) if k is not None]

    @property
    def ignored(self) -> list[str]:
        return [name for k, name in enumerate(self.names) if name and k not in self.used]


@dataclass(frozen=True)
class Wanted:
    """The names that the user gave; None stands for the usual ones."""

    x: Sequence[str] | None = None
    y: str | None = None
    replication: str | None = None
    only_points: bool = False

    def is_header(self, cells: list[str]) -> bool:
        keys = {key(cell) for cell in cells} - {""}
        given = [name for name in (*(self.x or ()), self.y, self.replication) if name]
        has_y = self.only_points or (len(keys) > 1 and bool(self.y or keys.intersection(Y_NAMES)))
        return has_y and keys.issuperset(map(key, given))

    def layout(self, cells: list[str]) -> Layout:
        names = [cell.strip().lstrip("\ufeff") for cell in cells]
        keys = [key(name) for name in names]
        x = [_position(name, names) for name in self.x or ()]
        if self.only_points:
            return Layout(names, x, None, None)
        usual = next((name for name in Y_NAMES if name in keys and keys.index(name) not in x), None)
        if not self.y and set(Y_NAMES) <= set(keys) - set(map(key, self.x or ())):
            raise InputError("both y and objective could be the output; name it with --y")
        if not (self.y or usual):
            listed = ", ".join(filter(None, names[:30]))
            raise InputError(f"no column is called y; name the output with --y, one of: {listed}")
        y = _position(self.y or usual or "", names)
        labels = [k for k, name in enumerate(keys) if REPLICATION_NAMES.fullmatch(name)]
        labels = [k for k in labels if k not in (*x, y)]
        if self.replication is not None:
            labels = [_position(self.replication, names)]
        if len(labels) > 1:
            raise InputError(
                "several columns could be the replication; name one with --replication"
            )
        x = x or _usual_variables(names, [y, *labels])
        layout = Layout(names, x, y, labels[0] if labels else None)
        if twice := [k for k in layout.used if layout.used.count(k) > 1]:
            raise InputError(f"column {names[twice[0]]} is asked for twice; give each one role")
        return layout


def _position(name: str, names: list[str]) -> int:
    matches = [k for k, own in enumerate(names) if key(own) == key(name) and own]
    if len(matches) > 1:
        matches = [k for k in matches if names[k] == name] or matches
    if len(matches) > 1:
        raise InputError(f"{len(matches)} columns are called {name}; rename all but one")
    if not matches:
        raise unknown("column", name, filter(None, names))
    return matches[0]


def _usual_variables(names: list[str], taken: list[int]) -> list[int]:
    """x1, x2 and so on if there are such; otherwise every other column that has a name."""
    free = [k for k, name in enumerate(names) if name and k not in taken]
    numbers = [int(m[1]) for k in free if (m := re.fullmatch(r"x(\d{1,4})", key(names[k])))]
    if not numbers:
        if not free:
            raise InputError("it has no column of variables; add one, called x1")
        if counters := [names[k] for k in free if COUNTERS.fullmatch(key(names[k]))]:
            raise InputError(
                f"column {counters[0]} does not look like a variable; name the variables with --x, "
                "and any column of seeds or replications with --replication"
            )
        return [_position(names[k], names) for k in free]
    for k in free:
        if (m := re.match(r"x(\d{1,4})\D", key(names[k]))) and int(m[1]) not in numbers:
            raise InputError(
                f"column {names[k]} looks like a variable; call it x{m[1]}, or name the variables "
                "with --x"
            )
    expected = range(min(1, *numbers), max(numbers) + 1)
    if missing := sorted(set(expected) - set(numbers)):
        raise InputError(
            f"it has x{max(numbers)} but no x{missing[0]}; name the variables with --x"
        )
    by_number = {
        int(key(names[k])[1:]): k for k in free if re.fullmatch(r"x\d{1,4}", key(names[k]))
    }
    return [_position(key(names[by_number[number]]), names) for number in expected]
