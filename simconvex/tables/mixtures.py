"""Rows of one point are taken for like runs. Another column may show that they are not."""

import re
import shlex
from functools import cached_property

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers import names as usual
from simconvex.readers.cells import SWITCH, as_number, shown
from simconvex.readers.others import Other
from simconvex.readers.remarks import listed
from simconvex.readers.selection import where_option
from simconvex.readers.table import Cells
from simconvex.readers.variables import LINED_UP
from simconvex.tables import effects
from simconvex.tables.effects import joint
from simconvex.tables.patterns import count, is_a_scale, is_in_pattern, tells_repeats_apart

CHANCE_TO_STOP, CHANCE_TO_WARN = 1e-4, 1e-2
"""For each column that has no effect."""
FEW_VALUES = 10
"""Numbers with more, in no pattern, are a measurement."""
FEW_RUNS = 10
"""With fewer of each kind at a point, even a large effect may not be clear."""
AS_REPLICATION = "If it marks the replications, name it with --replication"
AS_RESULT = "If it is a result of the runs, use --pool: choosing rows by it would bias the means"
UNFINISHED = re.compile(
    r"(?<!\bno[ _-])(?:prun|fail|\berr|abort|cancel|kill|crash|time.?out|timed|running|incomp)",
    re.I,
)


def refuse_by_layout(cells: Cells, points: Ints) -> None:
    """Where the column's own cells say so, whatever the response."""
    if cells.others:
        table = _Table(cells, points)
        _refuse_unfinished(table.others)
        _refuse_stacks(table)


def refuse_by_effect(cells: Cells, points: Ints) -> None:
    """Stops at a column that was set before the runs and explains the response. An output of the
    same runs explains it too, and harms nothing; a column that may be either gets a warning."""
    table = _Table(cells, points)
    for other in table.others:
        if (warning := _judged(table, other)) is not None:
            cells.remarks.warnings.append(warning)


def remedies(other: Other) -> str:
    choice = where_option(other.name, likeliest(other))
    variable = ", name it with --x if it is a variable," * (other.kind == "number")
    return (
        f"choose the rows with {choice}{variable or ','} or average over them on purpose with "
        f"--pool {shlex.quote(other.name)}"
    )


class _Table:
    def __init__(self, cells: Cells, points: Ints) -> None:
        self.cells, self.points, self.rows = cells, points, len(np.unique(cells.rows))
        self.others = sorted(
            (other for other in cells.others if not other.is_pooled and not other.is_entity),
            key=lambda other: (other.kind != "words", len(other.values)),
        )

    @cached_property
    def keys(self) -> Ints:
        """What should tell each row from all others, if the table says which run a row is."""
        cells = self.cells
        if cells.layout.run_label in cells.layout.pooled:
            return np.arange(len(self.points))
        pooled = [other.codes for other in cells.others if other.is_pooled]
        runs = [cells.runs] if cells.runs is not None and self.names_runs else []
        return joint(self.points, *pooled, *runs)

    @cached_property
    def names_runs(self) -> bool:
        """An id that is never the same twice, or always, says nothing."""
        runs = self.cells.runs
        return runs is not None and 1 < count(runs) < len(runs)

    @cached_property
    def shares_runs(self) -> bool:
        runs = self.cells.runs
        return runs is not None and 1 < count(runs) < count(self.points, runs)

    @cached_property
    def streams(self) -> Ints:
        """The rows that may share random numbers: a replication's, or each point's k-th."""
        if self.shares_runs and self.cells.runs is not None:
            return joint(self.cells.runs)
        order = self.cells.rows if self.cells.run_order is None else self.cells.run_order
        places, sizes = np.lexsort((order, self.points)), np.bincount(self.points)
        streams = np.empty(len(places), np.int64)
        streams[places] = np.arange(len(places)) - np.repeat(sizes.cumsum() - sizes, sizes)
        return streams

    @cached_property
    def ranks(self) -> Floats:
        return effects.ranks_within(self.points, self.cells.y)

    def repeats(self, other: Other) -> bool:
        return len(other.values) <= self.rows / 2

    def divides_runs(self, other: Other) -> bool:
        return self.names_runs and tells_repeats_apart(self.keys, other.codes)

    def has_pattern(self, other: Other) -> bool:
        """Each run counts once, since an output of it is repeated on all its rows."""
        runs = self.keys if self.names_runs else np.arange(len(self.points))
        once = effects.firsts(joint(runs, other.codes))
        entries = self.points[once], other.codes[once], self.streams[once], self.cells.y[once]
        return is_in_pattern(*entries)

    def chance(self, other: Other) -> float:
        """Of so large an effect on the response, if the column has none."""
        cells, points, labels = self.cells, self.points, other.codes
        sizes, chances = np.bincount(joint(points, labels)), []
        if is_within := len(sizes) > count(points):
            chances.append(effects.chance_of_shift(points, labels, self.ranks, self.streams))
            pairs = self.keys if self.divides_runs(other) else None
            chances.append(effects.chance_of_gap(points, labels, cells.y, cells.spreads, pairs))
        is_sparse = np.median(sizes) < effects.FEWEST_RUNS_FOR_A_MEAN and not self.shares_runs
        if (is_sparse or not is_within) and len(other.values) <= len(sizes) / 2:
            chances.append(effects.chance_of_jump(cells.x, points, labels, cells.y))
        return min(chances, default=1.0) * max(len(chances), 1)


def _refuse_unfinished(others: list[Other]) -> None:
    """A run that was stopped early may still have a number, which is not the response."""
    for other in others:
        name = usual.bare(other.name)
        is_state = other.is_text and usual.STATE.fullmatch(name)
        is_about_runs = is_state or usual.EXIT_CODE.fullmatch(name) or name == "converged"
        if is_about_runs and 0 < len(_unfinished(other)) < len(other.values):
            raise InputError(
                f"{_with_values(other)} marks some runs as unfinished, and their numbers "
                f"would be taken for results; {remedies(other)}"
            )


def _unfinished(other: Other) -> list[str]:
    """The values that say so, in words, as an exit code or as a flag."""
    name = usual.bare(other.name)
    numbers = {value: as_number(SWITCH.get(value.lower(), value)) for value in other.values}
    if usual.GOES_WELL.fullmatch(name):
        return [value for value, number in numbers.items() if number == 0]
    is_code = usual.EXIT_CODE.fullmatch(name) or usual.GOES_BADLY.fullmatch(name)
    return [v for v, number in numbers.items() if UNFINISHED.search(v) or (is_code and number)]


def _refuse_stacks(table: _Table) -> None:
    """Words that alone tell a point's rows apart are the reason why it has several."""
    words = [other for other in table.others if other.is_words and table.repeats(other)]
    words = [other for other in words if count(table.keys, other.codes) > count(table.keys)]
    for some in [*([other] for other in words), *[words] * (len(words) > 1)]:
        # A point may have several rows for no cause, so that takes more than a run which has.
        labels = joint(*(other.codes for other in some))
        if tells_repeats_apart(table.keys, labels, 1 if table.names_runs else 2):
            same = "point and replication" if table.names_runs else "point"
            raise InputError(
                f"rows of the same {same} differ in {_with_values(some[0])}, so they are not runs "
                f"of one thing; {remedies(some[0])}"
            )


def _judged(table: _Table, other: Other) -> str | None:
    """A warning, if there is anything to say and no cause to stop."""
    points, labels, kinds = table.points, other.codes, len(other.values)
    cells = count(points, labels)
    is_within, is_replicated = cells > count(points), 2 * count(points) <= table.cells.weights.sum()
    if not is_within and kinds == count(points):
        return None  # It merely names the point.
    if not (other.is_text or other.is_setting or table.repeats(other)):
        return None
    # With a row for each value at each point, it may well be the replication under another name.
    is_crossed = (
        cells == len(points) >= LINED_UP * kinds * count(points) and not table.cells.spreads
    )
    if is_crossed and table.shares_runs and count(table.streams, labels) == kinds:
        return None
    is_set = _is_set(table, other, is_crossed)
    if not (is_set or is_crossed or kinds <= FEW_VALUES):
        return None
    chance, advice = table.chance(other), remedies(other)
    if chance < CHANCE_TO_STOP and is_set:
        if other.is_text and is_within and not table.has_pattern(other):
            advice += f". {AS_RESULT}"
        raise InputError(
            f"{_with_values(other)} explains {table.cells.layout.output} beyond the variables, so "
            f"the rows are not runs of one thing; {advice}" + f". {AS_REPLICATION}" * is_crossed
        )
    if chance < CHANCE_TO_WARN and not is_set:
        either = AS_REPLICATION if is_crossed else "That is harmless if it is a result of the runs"
        return (
            f"Column {_with_values(other)} goes with {table.cells.layout.output} beyond the "
            f"variables. {either}. If it is a setting, {advice}."
        )
    if not is_set or kinds == table.rows:
        return None
    is_thin = cells == kinds * count(points) and len(points) < FEW_RUNS * cells
    if is_within and (other.is_setting or is_thin or chance < CHANCE_TO_WARN or not other.is_text):
        return (
            f"Rows that differ in {other.name} were taken for runs of one point, since the "
            f"table shows no clear effect of it. If it matters, {advice}."
        )
    if not is_within and (is_replicated or other.is_setting or chance < CHANCE_TO_WARN):
        return (
            f"The points differ in {_with_values(other)} too, and its effect cannot be told from "
            f"that of the variables. If it has one, {advice}."
        )
    return None


def _is_set(table: _Table, other: Other, is_crossed: bool) -> bool:
    """Whether it tells kinds of run apart, and is no output, time or seed."""
    if is_crossed and "seed" in usual.bare(other.name):
        return False
    if other.is_setting or other.kind in ("words", "time"):
        return other.kind != "time"
    if table.divides_runs(other):
        return True
    if is_crossed:
        return _is_step(other) or (other.kind == "number" and is_a_scale(other.numbers()))
    return other.is_text or table.has_pattern(other)


def likeliest(other: Other) -> str:
    """The value to suggest: the last step, or else the first that is not of an unfinished run."""
    if _is_step(other) or usual.CALENDAR.fullmatch(usual.bare(other.name)):
        return other.values[np.nan_to_num(other.numbers(), nan=-np.inf).argmax()]
    unfinished = set(_unfinished(other))
    finished = (value for value in other.values if value and value not in unfinished)
    return next(finished, other.values[0])


def _is_step(other: Other) -> bool:
    return bool(usual.CLOCK.fullmatch(usual.bare(other.name)))


def _with_values(other: Other) -> str:
    return f"{other.name} ({listed([shown(value) or 'empty' for value in other.values])})"
