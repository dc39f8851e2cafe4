"""A log that was appended to may hold the same run twice, which is no second replication."""

import numpy as np

from simconvex.readers.body import Body
from simconvex.readers.columns import Layout
from simconvex.readers.remarks import Remarks, counted, rows_listed


def drop_reruns(body: Body, layout: Layout, remarks: Remarks) -> None:
    """Only if every repeat is exact. Where some differ, the equal ones may be so by chance."""
    label = layout.run_label
    if len(layout.y) > 1:
        keys = layout.x
    elif label is None or layout.summary or body.columns[label].is_constant():
        return
    else:
        keys = [*layout.x, label]
    runs = body.groups(keys)
    if runs.max() + 1 == len(runs) or body.groups([*keys, *layout.y]).max() > runs.max():
        return
    if label in keys and "" in body.columns[label].cells():
        return
    kept = np.zeros(len(runs), bool)
    kept[np.unique(runs, return_index=True)[1]] = True
    remarks.notes.append(
        f"Dropped {counted(int((~kept).sum()), 'exact repeat')} of an earlier run "
        f"({rows_listed(body.rows[~kept])})."
    )
    body.keep(kept)
