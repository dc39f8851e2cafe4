"""Runs that have no number for their output."""

import numpy as np

from problems.arrays import Flags
from problems.errors import InputError
from simconvex.readers.body import Body
from simconvex.readers.columns import Layout
from simconvex.readers.remarks import Remarks, counted, rows_listed


def without_failed_runs(body: Body, layout: Layout, remarks: Remarks) -> int:
    """Drops the rows that have no output at all, and counts every run that has none."""
    if (failures := failures_of(body, layout)).all():
        raise InputError(f"no row has a number for {layout.output}; name the output with --y")
    count = count_failures(body, layout, failures, remarks)
    body.keep(failures.sum(axis=0) < len(layout.y))
    return count


def failures_of(body: Body, layout: Layout) -> Flags:
    """Outputs by rows."""
    failures: Flags = np.array([body.columns[k].failures() for k in layout.y])
    if layout.summary and layout.summary.count is not None:
        failures |= body.columns[layout.summary.spread].failures()
    return failures


def count_failures(body: Body, layout: Layout, failures: Flags, remarks: Remarks) -> int:
    if count := int(failures.sum()):
        what = counted(count, "row" if layout.summary else "failed run")
        remarks.warnings.append(
            f"Left out {what} of {failures.size:,}, for lack of a number "
            f"({rows_listed(body.rows[failures.any(axis=0)])}). If runs tend to fail when their "
            "output would be high, or low, the rest are biased."
        )
    return count
