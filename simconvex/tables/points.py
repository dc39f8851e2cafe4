"""A table's distinct points, and the surrogate of its means there."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.functions.runner import Usage
from problems.subject import Subject
from simconvex.readers.table import Cells
from solvers_adapter.regression.sample import Sample, level
from solvers_adapter.surrogate.choosing import Method
from solvers_adapter.surrogate.from_table import fit_to_means
from solvers_adapter.surrogate.hull import region_of_rows
from solvers_adapter.surrogate.surface import Surrogate

ONE_PATH = (
    "All replications of each point are identical. The model is deterministic, or one seed was "
    "reused, or its random events are too rare to have shown. Unless it is deterministic, this "
    "result is about one sample path, not about the mean: give each replication a seed of its own."
)


def distinct_points(x: Floats) -> tuple[Floats, Ints]:
    """In sorted order, with each row's place among them. Spares memory, a column at a time."""
    group = np.zeros(len(x), dtype=np.int64)
    for column in x.T:
        values, codes = np.unique(level(column), return_inverse=True)
        _, first, group = np.unique(group * len(values) + codes, True, True)
        column[:] = values[codes]
    return x[first], group


def point_means(cells: Cells, group: Ints) -> tuple[Floats, Floats]:
    """And the runs behind each."""
    order = np.lexsort((cells.y, group))  # So that even the rounding ignores the rows' order.
    counts = np.bincount(group, cells.weights).astype(float)
    return np.bincount(group[order], (cells.weights * cells.y)[order]) / counts, counts


def fit_table(
    points: Floats,
    means: Floats,
    counts: Floats,
    maximize: bool,
    name: str,
    variables: list[str],
    method: Method = "auto",
) -> Surrogate:
    sample = Sample.merged(points, -means if maximize else means, counts)
    subject = Subject(name, region_of_rows(points), maximize, usage=Usage(tuple(variables)))
    return fit_to_means(sample, subject, method)
