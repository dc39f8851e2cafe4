"""A table with a row for each step of a run. Steps are no replications, so only the last counts."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers.body import Body
from simconvex.readers.cells import read_numbers
from simconvex.readers.columns import Layout
from simconvex.readers.exports import NETLOGO_MEAN, NETLOGO_STEP
from simconvex.readers.names import key
from simconvex.readers.remarks import Remarks, counted, rows_listed


def keep_last_steps(
    body: Body, layout: Layout, decimal: str | None, delimiter: str | None, remarks: Remarks
) -> Layout:
    """Returns the layout without the step, if that proves to be no variable."""
    step, labels = layout.step, [k for k in (layout.run, layout.replication) if k is not None]
    if step is None:
        return layout
    name, x = layout.names[step], [k for k in layout.x if k != step]
    layout = replace(layout, has_steps=key(name) == NETLOGO_STEP)
    if body.columns[step].is_constant():
        return layout
    # NetLogo's statistics number no runs, since each row sums up all those of a point.
    if not labels and not (layout.has_steps and key(layout.output).startswith(NETLOGO_MEAN)):
        if {"0", "1"} <= set(body.columns[step].cells()):
            remarks.warnings.append(
                f"Each row was taken for a run of its own, whatever its {name}. If rows are steps "
                "of one run, that is wrong: add a column called run, and only the last will count."
            )
        return layout
    run = _runs(body, layout, labels, step, x)
    if _all_differ(run):
        return layout
    (steps,) = read_numbers([body.columns[step]], [body.rows], decimal, delimiter)
    order = np.lexsort((steps, run))
    last = order[np.r_[np.diff(run[order]) > 0, True]]
    starts = steps[order[np.r_[True, np.diff(run[order]) > 0]]]
    if key(name) != NETLOGO_STEP and np.mean(starts == starts.min()) <= 0.5:
        return layout  # Clocks start together. This is an output, such as a run's length.
    _require_one_last_row(body, layout, run, steps, last)
    kept = np.zeros(len(run), bool)
    kept[last] = True
    _remark(name, steps[last], body.rows[last], len(run), remarks)
    body.keep(kept)
    return replace(layout.without([step]), has_steps=True)


def _runs(body: Body, layout: Layout, labels: list[int], step: int, x: list[int]) -> Ints:
    """Each row's run. One label may serve again at each point, or in each of several files."""
    run = body.groups(labels)
    settings = (k for k in x if not body.columns[k].is_constant())
    is_own = any(body.groups([*labels, k]).max() == run.max() for k in settings)
    if is_own and _all_differ(body.groups([*labels, step])):
        return run
    keys = labels + x
    if not _all_differ(body.groups([*keys, step])):
        # A step has several rows, so a layout's or an agent's series may end sooner than another.
        few = (k for k in layout.spare if body.columns[k].has_at_most(len(run) // 2))
        for k in sorted(few, key=lambda k: len(body.columns[k].codes()[1])):
            if k != step and k not in layout.known_outputs and _splits(body, keys, step, k):
                return body.groups([*keys, k])
    return body.groups(keys)


def _splits(body: Body, keys: list[int], step: int, k: int) -> bool:
    """Whether the column parts the rows into series, each with several steps and none twice."""
    is_series = np.median(np.bincount(body.groups([*keys, k]))) > 1
    return bool(is_series) and _all_differ(body.groups([*keys, step, k]))


def _all_differ(groups: Ints) -> bool:
    return bool(groups.max() + 1 == len(groups))


def _require_one_last_row(body: Body, layout: Layout, run: Ints, steps: Floats, last: Ints) -> None:
    tied = steps == steps[last][run]
    if tied.sum() > len(last):
        outputs = body.groups(layout.y)
        if len(clashes := np.flatnonzero(tied & (outputs != outputs[last][run]))):
            first, second = body.rows[clashes[0]], body.rows[last[run[clashes[0]]]]
            raise InputError(
                f"rows {first} and {second} are both the last step of one run, and differ; keep "
                "one row for each step, as with --where, or name every variable with --x"
            )


def _remark(name: str, ends: Floats, rows: Ints, total: int, remarks: Remarks) -> None:
    span = f"{ends.min():g} to " * bool(np.ptp(ends)) + f"{ends.max():g}"
    remarks.notes.append(
        f"Took the last step of each of {counted(len(ends), 'run')} ({name} {span}), and skipped "
        f"the other {counted(total - len(ends), 'row')}."
    )
    early = ends < ends.max()
    if 0 < early.sum() < len(ends) / 2:
        remarks.warnings.append(
            f"{early.sum():,} of the runs ended before {name} {ends.max():g} "
            f"({rows_listed(np.sort(rows[early]))}). If they were cut off, delete them."
        )
