"""Finds shared random numbers in a table that only numbers its runs, as NetLogo's does."""

from dataclasses import replace

import numpy as np
from scipy import special

from convexity_detector.thresholds import FEWEST_REPLICATIONS_IN_A_TABLE
from problems.arrays import Floats, Ints
from simconvex.readers.table import Cells

CHANCE_OF_FALSE_PAIRING = 1e-4
"""The most that this choice, made from the data, can add to the rate of false alarms."""


def paired_by_run_order(cells: Cells, group: Ints) -> Cells:
    """With the k-th run of every point as replication k, if those clearly move together."""
    counts = np.bincount(group)
    if cells.run_order is None or len(counts) < 2 or np.ptp(counts):
        return cells
    places = np.lexsort((cells.run_order, group)).reshape(len(counts), -1)
    is_in_order = (np.diff(cells.run_order[places]) > 0).all()
    if counts[0] < FEWEST_REPLICATIONS_IN_A_TABLE or not is_in_order:
        return cells
    if not _move_together(cells.y[places]):
        return cells
    replications = np.empty(len(group), np.int64)
    replications[places] = np.arange(counts[0])
    layout = replace(cells.layout, replication=cells.layout.run)
    note = (
        "The first runs of all points move together, as do the second and so on, so they were "
        "taken to share their random numbers; --no-crn takes them as independent."
    )
    return replace(
        cells,
        layout=layout,
        replications=replications,
        labels=[str(k + 1) for k in range(counts[0])],
        remarks=replace(cells.remarks, notes=[*cells.remarks.notes, note]),
    )


def _move_together(values: Floats) -> bool:
    """Friedman's test, on points by runs. Being on ranks, it assumes nothing of the noise."""
    from scipy.stats import rankdata

    rises = np.diff(values)
    if ((rises >= 0).all(axis=1) | (rises <= 0).all(axis=1)).all():
        return False  # They were sorted by their output, and numbered afterwards.
    freedom, ranks = values.shape[1] - 1, rankdata(values, axis=1) - (values.shape[1] + 1) / 2
    statistic = freedom * (ranks.sum(axis=0) ** 2).sum() / (ranks**2).sum()
    return bool(special.chdtrc(freedom, statistic) < CHANCE_OF_FALSE_PAIRING)
