"""Several rows for one run, as for each of its customers: averaged on request, or else refused."""

import shlex
from dataclasses import replace

import numpy as np

from problems.arrays import Ints
from problems.errors import InputError
from simconvex.readers.others import Other
from simconvex.readers.remarks import counted, listed
from simconvex.readers.selection import where_option
from simconvex.readers.table import Cells
from simconvex.tables.effects import firsts, joint
from simconvex.tables.mixtures import likeliest
from simconvex.tables.patterns import count

MANY_ROWS = 5
"""With fewer in a replication, they may be batches of runs that were each numbered from 1."""


def refuse_entities(cells: Cells, points: Ints) -> None:
    """Customers of one run affect each other, so they are no replications."""
    runs, layout = cells.runs, cells.layout
    if runs is not None and count(points, runs) == len(runs) and not layout.is_guessed:
        return
    for other in (other for other in cells.others if other.is_entity):
        name, pool = other.name, _pool(other.name)
        # What else is recorded of a customer would pass for variables.
        naming = ", and name the variables with --x" * (layout.is_guessed and len(layout.x) > 1)
        variable = f". If {name} is a variable, name it with --x too" * layout.is_guessed
        if runs is None and not other.is_pooled:
            raise InputError(
                f"it has a row for each {name}, and those of one run are no replications; add a "
                "column called replication that says which run a row is from, and average each "
                f"run's rows with {pool}{naming}. If each {name} is a run of its own, --pool "
                f"needs no such column{variable}"
            )
        if naming or not other.is_pooled:
            raise InputError(
                f"it has a row for each {name}, where one for each run is needed; average each "
                f"run's rows with {pool}{naming}. For a total or a quantile, aggregate them "
                f"yourself first{variable}"
            )


def refuse_many_rows_a_run(cells: Cells, points: Ints, crn: bool) -> None:
    layout, runs = cells.layout, cells.runs
    if runs is None or not runs.any() or _is_averaged(cells, points):
        return
    keys = joint(points, runs)
    sizes, label = np.bincount(keys), layout.run_label
    if crn and cells.replications is not None and np.median(sizes) >= MANY_ROWS:
        many = f"each replication of a point has about {np.median(sizes):,.0f} rows"
        if (other := _best_divider(cells, keys)) is not None:
            raise InputError(
                f"{many}, which differ in {other.name}. If they are its customers or moments, "
                f"average them with {_pool(other.name)}, or aggregate them yourself first. If "
                f"{other.name} is a setting, name it with --x, or choose its rows with "
                f"{where_option(other.name, likeliest(other))}"
            )
        if label is not None:
            raise InputError(
                f"{many}, where one is needed. If they are its customers or moments, average "
                f"them with {_pool(layout.names[label])}, or aggregate them yourself first"
            )
    if label is not None and label == layout.run and sizes.max() > 1:
        cells.remarks.warnings.append(
            f"Rows with the same {layout.names[label]} were taken for independent runs. If they "
            "are parts of one run, that is wrong: average them with "
            f"{_pool(layout.names[label])}, or call a column of time step, and only the last "
            "will count."
        )


def pooled(cells: Cells, points: Ints) -> tuple[Cells, Ints]:
    """With the mean of each run's rows in their place, if --pool asks for that."""
    layout, remarks = cells.layout, cells.remarks
    if not layout.pooled:
        return cells, points
    remarks.notes.append(f"Pooled over {listed([layout.title(k) for k in layout.pooled])}.")
    for other in cells.others:
        if other.is_pooled and other.is_text and not other.is_entity:
            remarks.warnings += _uneven(other, points)
    if cells.runs is None or not _is_averaged(cells, points):
        return cells, points
    keys = joint(points, cells.runs)
    order, first = np.lexsort((cells.y, keys)), firsts(keys)
    remarks.notes.append(f"Took the mean of the rows in each of {counted(len(first), 'run')}.")
    entries = {
        name: None if (values := getattr(cells, name)) is None else values[first]
        for name in ("rows", "x", "replications", "run_order", "runs")
    }
    means = np.bincount(keys[order], cells.y[order]) / np.bincount(keys)
    others = [other.at(first) for other in cells.others]
    return replace(cells, y=means, others=others, **entries), points[first]  # type: ignore[arg-type]


def _best_divider(cells: Cells, keys: Ints) -> Other | None:
    """The column that tells a run's rows apart with the fewest values to spare."""
    parts = {other: count(keys, other.codes) for other in cells.others}
    dividers = [o for o in parts if parts[o] > count(keys) and 2 * len(o.values) <= len(keys)]
    return max(dividers, key=lambda other: parts[other] / len(other.values), default=None)


def _is_averaged(cells: Cells, points: Ints) -> bool:
    if cells.runs is None or not cells.layout.pooled:
        return False
    runs = count(points, cells.runs)
    if cells.layout.run_label in cells.layout.pooled:
        return runs < len(points)
    return any(o.is_pooled and count(points, cells.runs, o.codes) > runs for o in cells.others)


def _uneven(other: Other, points: Ints) -> list[str]:
    if count(points, other.codes) == count(points) * count(other.codes):
        return []
    return [
        f"Not every point has every {other.name}, so the means are of different mixtures, and "
        "their shape may be that of no single one."
    ]


def _pool(name: str) -> str:
    return f"--pool {shlex.quote(name)}"
