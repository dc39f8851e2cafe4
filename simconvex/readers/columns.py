"""The role of each column, as far as the header and the user's names tell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from problems.errors import InputError
from problems.validation import unknown
from simconvex.readers import names as usual
from simconvex.readers.exports import NETLOGO_STEP, parameters_of, reporters_of
from simconvex.readers.names import bare, key
from simconvex.readers.summaries import SummaryColumns, find_summary

Y_NAMES = ("y", "objective")
MOST_STREAMS = 4
"""So few columns called seed1, seed2, ... hold the seeds of a run, not its outputs."""


@dataclass(frozen=True)
class Layout:
    """Positions in a row."""

    names: list[str]
    x: list[int]
    y: list[int]
    """One column, or one for each replication, or none in a table of points."""
    replication: int | None = None
    summary: SummaryColumns | None = None
    is_guessed: bool = False
    """Whether the variables are merely the columns that had no other role."""
    pooled: tuple[int, ...] = ()
    labels: tuple[int, ...] = ()
    """Those that proved to be ids, or that rows were chosen or pooled by."""
    texts: tuple[int, ...] = ()
    """Those that would have been taken for variables, had they held numbers."""
    entities: tuple[int, ...] = ()
    """Those that number the customers, or the like, within a run."""
    has_steps: bool = False
    """Whether `step` proved to tell the time within a run."""

    @property
    def positions(self) -> range:
        """Of all columns, with those that have no name before the last that has one."""
        return range(max(k for k, name in enumerate(self.names) if name) + 1)

    def title(self, k: int) -> str:
        return self.names[k] or f"column {k + 1}"

    def position(self, title: str) -> int:
        return _position(title, list(map(self.title, self.positions)))

    @property
    def used(self) -> list[int]:
        spread = (self.summary.spread, self.summary.count) if self.summary else ()
        return [k for k in (*self.x, *self.y, self.replication, *spread) if k is not None]

    @property
    def spare(self) -> list[int]:
        used = set(self.used)
        return [k for k in self.positions if k not in used]

    @property
    def unused(self) -> list[int]:
        return [k for k in self.spare if self.names[k]]

    @property
    def ignored(self) -> list[str]:
        return [self.names[k] for k in self.unused]

    @property
    def output(self) -> str:
        first, last = self.names[self.y[0]], self.names[self.y[-1]]
        return first if len(self.y) == 1 else f"{first}..{last}"

    @property
    def run(self) -> int | None:
        return self._first(usual.RUN, self.unused)

    @property
    def seed(self) -> int | None:
        return self._first(usual.SEED, self.unused)

    @property
    def run_label(self) -> int | None:
        """The column that best tells one run of a point from another."""
        return next((k for k in (self.replication, self.seed, self.run) if k is not None), None)

    @property
    def step(self) -> int | None:
        """The column that may tell the time within a run. It may be the output, too."""
        if NETLOGO_STEP in (keys := list(map(key, self.names))):
            return None if (k := keys.index(NETLOGO_STEP)) in self.x else k
        may_be_time = self.x if self.is_guessed and self.run is not None else []
        return self._first(usual.STEP, [*self.unused, *may_be_time])

    @property
    def settings(self) -> list[int]:
        """Unused columns that tell one scenario from another."""
        parameters = parameters_of(self.names)
        return [
            k
            for k in self.unused
            if usual.SCENARIO.fullmatch(bare(self.names[k]))
            or k in self.texts
            or (k in parameters and not usual.is_counter(self.names[k]))
        ]

    @property
    def lists_parameters(self) -> bool:
        return bool(parameters_of(self.names)) or NETLOGO_STEP in map(key, self.names)

    @property
    def known_outputs(self) -> set[int]:
        """Those that their names or places show to be further results of the same runs."""
        return _other_outputs(self) | set(reporters_of(self.names))

    def without(self, variables: Sequence[int]) -> "Layout":
        if not (left := [k for k in self.x if k not in variables]):
            raise InputError(NO_VARIABLES)
        return replace(self, x=left)

    def _first(self, pattern: re.Pattern, among: list[int]) -> int | None:
        return next((k for k in among if pattern.fullmatch(bare(self.names[k]))), None)


NO_VARIABLES = "it has no column of variables; name one with --x, or add one, called x1"


@dataclass(frozen=True)
class Wanted:
    """The names that the user gave; None stands for the usual ones."""

    x: Sequence[str] | None = None
    y: str | Sequence[str] | None = None
    replication: str | None = None
    only_points: bool = False
    may_be_summary: bool = True
    where: Sequence[str] = ()
    """Conditions on the rows, as --where takes them."""
    pool: Sequence[str] = ()

    def names_found(self, cells: list[str]) -> int:
        given = [*(self.x or ()), *self._y_names(cells), self.replication or ""]
        return len(set(map(key, given)).intersection(map(key, cells)) - {""})

    def is_header(self, cells: list[str]) -> bool:
        keys = {key(cell) for cell in cells} - {""}
        if not keys.issuperset(key(name) for name in (*(self.x or ()), self.replication) if name):
            return False
        if self.only_points or len(keys) < 2:
            return self.only_points
        given = list(map(key, self._y_names(cells)))
        is_named = keys.issuperset(given) if given else bool(keys.intersection(Y_NAMES))
        return is_named or bool(self._unnamed_outputs(cells, []))

    def layout(self, cells: list[str]) -> Layout:
        names = [cell.strip().lstrip("\ufeff") for cell in cells]
        x = [_position(name, names) for name in self.x or ()]
        if self.only_points:
            return Layout(names, x, [])
        y = self._outputs(names, x)
        summary = None
        if self.may_be_summary and len(y) == 1 and self.replication is None:
            summary = find_summary(names, y[0], x)
        replication = None if summary else self._replication(names, [*x, *y])
        if len(y) > 1 and replication is not None:
            raise InputError(
                f"several outputs would be a column for each replication, but {names[replication]} "
                "numbers the replications already; name one output with --y"
            )
        layout = Layout(names, x, y, replication, summary)
        pooled = tuple(map(layout.position, self.pool))
        if taken := [k for k in pooled if k in layout.used and k != replication]:
            raise InputError(f"column {names[taken[0]]} is in use, so --pool cannot take it too")
        layout = replace(layout, pooled=pooled, labels=pooled)
        layout = layout if x else _with_usual_variables(layout)
        if twice := [k for k, uses in Counter(layout.used).items() if uses > 1]:
            raise InputError(f"column {names[twice[0]]} is asked for twice; give each one role")
        return layout

    def _y_names(self, cells: list[str]) -> list[str]:
        """Commas part several names, unless a column has them in its own."""
        if not isinstance(self.y, str) or not self.y:
            return list(self.y or ())
        return [self.y] if key(self.y) in map(key, cells) else self.y.split(",")

    def _outputs(self, names: list[str], x: list[int]) -> list[int]:
        given, keys = self._y_names(names), list(map(key, names))
        if not given:
            given = [name for name in Y_NAMES if name in keys and keys.index(name) not in x]
            if len(given) > 1:
                raise InputError("both y and objective could be the output; name it with --y")
        if not given or key(given[0]) not in keys:
            choices = self._unnamed_outputs(names, x)
            if len(choices) == 1:
                return choices[0]
        if not given:
            offered = [name for name in names if name and not usual.is_counter(name)]
            some = ", ".join((offered or list(filter(None, names)))[:30])
            raise InputError(f"no column is called y; name the output with --y, one of: {some}")
        return [_position(name, names) for name in given]

    def _unnamed_outputs(self, names: list[str], x: list[int]) -> list[list[int]]:
        """Each output that comes as rep1, rep2, ..., or else as a mean with its spread, or else
        in the place where a program puts its results."""
        if len(given := self._y_names(names)) > 1:
            return []
        stem = bare(given[0]) if given else None
        series = _replication_series(names)
        if wide := [own for name, own in series.items() if stem in (None, name) and own[1:]]:
            return [[k for k in own if k not in x] for own in wide if set(own) - set(x)]
        means = [
            k
            for k, name in enumerate(names)
            if (of := usual.averaged(name)) is not None and stem in (None, of) and k not in x
        ]
        summaries = [[k] for k in means if find_summary(names, k, x)]
        return summaries or [[k] for k in reporters_of(names) if not given and k not in x]

    def _replication(self, names: list[str], taken: list[int]) -> int | None:
        if self.replication is not None:
            return _position(self.replication, names)
        for pattern in (usual.REPLICATION, usual.MACROREPLICATION):
            found = [k for k, name in enumerate(names) if pattern.fullmatch(bare(name))]
            if len(found := [k for k in found if k not in taken]) > 1:
                raise InputError(
                    "several columns could be the replication; name one with --replication"
                )
            if found:
                return found[0]
        return None


def other_replications(layout: Layout) -> list[int]:
    """The unused columns among rep1, rep2, ..., when the output is some of those."""
    series, unused = _replication_series(layout.names).values(), set(layout.unused)
    return [k for own in series if layout.y[0] in own for k in own if k in unused]


def _replication_series(names: list[str]) -> dict[str, list[int]]:
    series: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        if found := usual.ONE_REPLICATION.fullmatch(bare(name)):
            series.setdefault(found[1] + found[2], []).append(k)
    return {
        name: own
        for name, own in series.items()
        if len(own) > MOST_STREAMS or not usual.SEED.fullmatch(bare(names[own[0]]))
    }


def _position(name: str, names: list[str]) -> int:
    wanted = key(name)
    matches = [k for k, own in enumerate(names) if own and key(own) == wanted]
    if len(matches) > 1:
        matches = [k for k in matches if names[k] == name] or matches
    if len(matches) > 1:
        raise InputError(f"{len(matches)} columns are called {name}; rename all but one")
    if not matches:
        raise unknown("column", name, filter(None, names))
    return matches[0]


def _with_usual_variables(layout: Layout) -> Layout:
    """x1, x2 and so on if there are such; otherwise the columns that look like nothing else."""
    names, free = layout.names, [k for k in layout.unused if k not in layout.pooled]
    if numbered := _numbered_variables(names, free):
        return replace(layout, x=numbered)
    inputs = set(parameters_of(names) or free) - _other_outputs(layout)
    inputs -= {k for k in free if "halfwidth" in bare(names[k])}
    free = [k for k in free if k in inputs and key(names[k]) != NETLOGO_STEP]
    if not (x := [_position(names[k], names) for k in free if not usual.is_counter(names[k])]):
        raise InputError(NO_VARIABLES)
    return replace(layout, x=x, is_guessed=True)


def _other_outputs(layout: Layout) -> set[int]:
    """More replications, and statistics of them."""
    names, series = layout.names, _replication_series(layout.names)
    if any(layout.y[0] in own and own[1:] for own in series.values()) or len(layout.y) > 1:
        stems, outputs = {"", *series}, {k for own in series.values() for k in own}
    elif layout.summary is not None:
        means = [k for k in range(len(names)) if find_summary(names, k, [])]
        stems, outputs = {usual.averaged(names[k]) or "" for k in means}, set(means)
    else:  # A mean may come with an interval, and with nothing that makes it a summary.
        of = usual.averaged(names[layout.y[0]])
        return {
            k
            for k, name in enumerate(names)
            for stem in (() if of is None else ("", of))
            if k != layout.y[0] and usual.is_statistic(name, usual.OTHER_STATISTIC, stem)
        }
    kinds = usual.MEAN, usual.DEVIATION, usual.VARIANCE, usual.STANDARD_ERROR, usual.COUNT
    statistic = "|".join([*kinds, usual.OTHER_STATISTIC])
    named = f"{statistic}|{usual.VAGUE_COUNT}|{usual.LEAST}|{usual.GREATEST}"
    return outputs | {
        k
        for k, name in enumerate(names)
        if any(usual.is_statistic(name, named if stem else statistic, stem) for stem in stems)
    }


def _numbered_variables(names: list[str], free: list[int]) -> list[int]:
    numbers = [int(m[1]) for k in free if (m := re.fullmatch(r"x(\d{1,4})", key(names[k])))]
    if not numbers:
        return []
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
