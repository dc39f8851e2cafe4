"""What the cells say about the variables: which columns are none, and which are missing."""

import itertools
import shlex
from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers import names as usual
from simconvex.readers.body import Body
from simconvex.readers.cells import Column, is_number, read_numbers
from simconvex.readers.columns import Layout
from simconvex.readers.others import AMOUNT
from simconvex.readers.remarks import Remarks, listed
from simconvex.readers.selection import where_option

FEWEST_ROWS_THAT_LOOK_REPLICATED = 5
LINED_UP = 0.8
"""The share of all pairs of point and replication that a table has, if a few runs were lost."""
FEW_ENTITIES = 9
"""With no more values, a column called agent may be the number of agents."""


def without_false_variables(body: Body, layout: Layout, remarks: Remarks) -> Layout:
    """Of variables that were only guessed, leaves out ids, fixed settings and text."""
    if not layout.is_guessed:
        return layout
    counters = [k for k in layout.unused if usual.is_counter(layout.names[k])]
    counters += [k for k in layout.x if _is_id(body.columns[k])]
    counters += [0] * _first_counts_rows(body, [k for k in layout.x if k not in counters])
    fixed = [k for k in layout.x if body.columns[k].is_constant() and k not in counters]
    # A simulator that numbers its runs lists all its settings too. Elsewhere a number may be meant.
    if not counters and not layout.lists_parameters:
        spare = {*layout.labels, *_counts(layout)}
        fixed = [k for k in fixed if k in spare or _is_all_text(body.columns[k])]
    fixed = fixed if set(layout.x) - {*counters, *fixed} else []
    texts = [k for k in layout.x if k not in counters + fixed and _is_all_text(body.columns[k])]
    if texts and not set(layout.x) - {*counters, *fixed, *texts}:
        raise InputError(
            f"no column of numbers is left to be a variable, and {layout.names[texts[0]]} holds "
            "text; add a column for each variable"
        )
    causes = "ids or numbers of runs", "the same in every row", "text"
    for left, cause in zip((counters, fixed, texts), causes, strict=True):
        if left:
            names = listed([layout.names[k] for k in sorted(left)])
            remarks.notes.append(f"Not taken for variables: {names} ({cause}).")
    layout = layout.without([*counters, *fixed, *texts])
    return replace(layout, labels=(*layout.labels, *counters), texts=tuple(texts))


def without_extremes(
    body: Body, layout: Layout, decimal: str | None, delimiter: str | None
) -> Layout:
    """A summary's min and max, which enclose its mean, as an inventory's need not."""
    of = usual.averaged(layout.output)
    if not layout.is_guessed or len(layout.y) > 1 or (layout.summary is None and of is None):
        return layout
    # The spread may be the only column that shows the decimal mark.
    spread = [layout.summary.spread] if layout.summary else []
    for stem in dict.fromkeys(["", of or "", usual.bare(layout.output), "value"]):
        least, greatest = (
            [k for k in layout.x if usual.is_statistic(layout.names[k], words, stem)][:1]
            for words in (usual.LEAST, usual.GREATEST)
        )
        if least and greatest and len(layout.x) > 2:
            columns = [body.columns[k] for k in (*least, *layout.y, *greatest, *spread)]
            numbers = read_numbers(columns, [body.rows] * len(columns), decimal, delimiter)
            low, mean, high = itertools.islice(numbers, 3)
            if ((low <= mean) & (mean <= high)).all():
                layout = layout.without(least + greatest)
    return layout


def question_clocks(x: Floats, names: list[str], remarks: Remarks) -> None:
    """Taken for a variable, the time within a run makes the start of a run look best."""
    for k, name in enumerate(names):
        is_named_so = any(own.fullmatch(usual.bare(name)) for own in (usual.CLOCK, usual.CALENDAR))
        if not is_named_so or len(names) < 2:
            continue
        times = np.unique(x[:, k])
        if len(times) > 1 and 0 <= times[0] <= times[1] / 2:  # It starts at 0, or one tick later.
            remarks.warnings.append(
                f"Column {name} was taken for a variable. If it tells the time within a run, that "
                f"is wrong: take the runs' ends with {where_option(name, f'{times[-1]:.15g}')}. "
                "If it is a variable, name the variables with --x."
            )


def with_seeds_as_replications(body: Body, layout: Layout) -> Layout:
    """Only where every point was run once with each seed; other seeds are mere ids."""
    if layout.replication is not None or layout.seed is None or len(layout.y) > 1 or layout.summary:
        return layout
    seeds, cells = body.columns[layout.seed].codes()
    is_shared = "" not in cells and _lines_up(body.groups(layout.x), seeds, share=1)
    return replace(layout, replication=layout.seed) if is_shared else layout


def with_entities(body: Body, layout: Layout) -> Layout:
    """A column called customer numbers them, unless --x names it or it has few values."""
    named = (k for k in layout.positions if usual.ENTITY.fullmatch(usual.bare(layout.names[k])))
    free = {*layout.spare, *(layout.x if layout.is_guessed and layout.x[1:] else ())}
    found = [k for k in named if k in free and not body.columns[k].has_at_most(FEW_ENTITIES)]
    return replace(layout.without(found), entities=tuple(found), labels=(*layout.labels, *found))


def require_a_control(body: Body, layout: Layout) -> None:
    """What changes from one replication of a scenario to the next is an output."""
    if not layout.is_guessed or layout.replication is None:
        return
    for k in (k for k in layout.unused if usual.SCENARIO.fullmatch(usual.bare(layout.names[k]))):
        scenarios, replications = body.groups([k]), body.groups([layout.replication])
        if _lines_up(scenarios, replications) and all(
            _pairs(scenarios, body.groups([own])) > scenarios.max() + 1 for own in layout.x
        ):
            name, outputs = layout.names[k], listed([layout.names[own] for own in layout.x])
            raise InputError(
                f"no column holds a control: what is left ({outputs}) changes between the "
                f"replications of one {name}, as an output does. Add a column for each control, "
                f"with its value in each {name}; if they are in another table, join the two on "
                f"{name}"
            )


def question_second_outputs(
    x: Floats, names: list[str], replications: Ints | None, remarks: Remarks
) -> None:
    """An output that is taken for a variable makes each run a point of its own."""
    if x.shape[1] < 2:
        return
    codes = [np.unique(column, return_inverse=True)[1] for column in x.T]
    varied = [k for k, own in enumerate(codes) if own.max() + 1 > len(x) / 2]
    if replications is not None and (outputs := _spoilers(codes, replications)):
        raise InputError(_second_output(names, outputs, set(outputs) <= set(varied)))
    if 0 < len(varied) < len(codes):
        counts = np.bincount(_points(codes, varied))
        if len(counts) > 2 and counts.min() >= FEWEST_ROWS_THAT_LOOK_REPLICATED:
            remarks.warnings.append(f"Column {_second_output(names, varied, True)}.")


def _counts(layout: Layout) -> list[int]:
    """Of the runs behind a mean that comes with other statistics, but with no spread."""
    words = f"n|{usual.COUNT}"
    named = [k for k in layout.x if usual.is_statistic(layout.names[k], words, "")]
    return named if layout.summary is None and not layout.y[1:] and layout.known_outputs else []


def _second_output(names: list[str], outputs: list[int], always: bool) -> str:
    first, *more = (names[k] for k in outputs)
    others = ",".join(name for k, name in enumerate(names) if k not in outputs)
    how = "from row to row" if always else "between replications"
    also = f" (like {listed(more)})" if more else ""
    return (
        f"{first}{also} differs {how}, so it looks like a second output, not a variable; "
        f"name the variables with --x {shlex.quote(others)}"
    )


def _spoilers(codes: list[Ints], replications: Ints) -> list[int]:
    """The fewest columns without which the replications would line up, if they do not now."""
    if replications.max() + 1 == len(replications) or _lines_up(_points(codes, []), replications):
        return []
    # A variable may have been run in blocks, each with replications of its own.
    free = [k for k, own in enumerate(codes) if _pairs(replications, own) > replications.max() + 1]
    by_variety = sorted(free, key=lambda k: -codes[k].max())
    tries = [[k] for k in by_variety]
    tries += [some for n in range(2, len(free) + 1) for some in (by_variety[:n], free[-n:])]
    return next((sorted(t) for t in tries if _lines_up(_points(codes, t), replications)), [])


def _points(codes: list[Ints], leaving_out: list[int]) -> Ints:
    hashes = np.zeros(len(codes[0]), np.uint64)
    weights = np.random.default_rng(0).integers(2**64, size=len(codes), dtype=np.uint64)
    for k, own in enumerate(codes):
        if k not in leaving_out:
            hashes += own.astype(np.uint64) * weights[k]
    return np.unique(hashes, return_inverse=True)[1]


def _pairs(first: Ints, second: Ints) -> int:
    return len(np.unique(first * (int(second.max()) + 1) + second))


def _lines_up(points: Ints, labels: Ints, share: float = LINED_UP) -> bool:
    is_full = len(points) >= share * (points.max() + 1) * (labels.max() + 1)
    return bool(is_full and points.max() and labels.max() and _pairs(points, labels) == len(points))


def _is_text(cell: str) -> bool:
    return bool(cell) and not is_number(cell) and not AMOUNT.fullmatch(cell)


def _is_all_text(column: Column) -> bool:
    """Some cells may be empty, as those of a remark are."""
    return all(map(_is_text, filter(None, column.cells()))) and any(column.cells())


def _is_id(column: Column) -> bool:
    """Text that is never the same twice."""
    if not all(map(_is_text, column.cells())):
        return False
    codes, cells = column.codes()
    return len(cells) == len(codes) > 2


def _first_counts_rows(body: Body, x: list[int]) -> bool:
    """A first column of 1, 2, 3, ..., whatever its name, beside points that are replicated."""
    if len(x) < 2 or x[0] or not all(map(str.isdecimal, body.columns[0].cells())):
        return False
    numbers = np.unique(np.fromiter(map(float, body.columns[0].cells()), float))
    if not (numbers[0] <= 1 and len(numbers) == len(body.rows) == np.ptp(numbers) + 1):
        return False
    counts = np.bincount(body.groups(x[1:]))
    return bool(len(counts) > 2 and counts.min() >= FEWEST_ROWS_THAT_LOOK_REPLICATED)
