"""A table as the runs of one experiment, or an error that names the column which mixes several."""

from typing import Any

from problems.arrays import Floats, Ints
from simconvex.readers.columns import Wanted
from simconvex.readers.sources import naming
from simconvex.readers.table import Cells, read_table
from simconvex.tables import mixtures, pooling
from simconvex.tables.points import distinct_points


def read_experiment(
    source: Any,
    wanted: Wanted,
    sheet: str | None = None,
    decimal: str | None = None,
    skip_missing: bool = False,
    crn: bool = True,
) -> tuple[Cells, Floats, Ints]:
    """With the distinct points, and each entry's place among them."""
    cells = read_table(source, wanted, sheet, decimal, skip_missing)
    with naming(source):
        points, group = distinct_points(cells.x)
        # From the plainest cause to the one that takes statistics to show.
        pooling.refuse_entities(cells, group)
        mixtures.refuse_by_layout(cells, group)
        pooling.refuse_many_rows_a_run(cells, group, crn)
        mixtures.refuse_by_effect(cells, group)
        cells, group = pooling.pooled(cells, group)
    return cells, points, group
