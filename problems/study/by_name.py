"""Runs that were made, as the model returned them."""

from collections.abc import Sequence

import numpy as np

from problems.arrays import Floats
from problems.study.failures import RunKey
from problems.study.store import Store


def by_name(store: Store, runs: Sequence[RunKey | None]) -> dict[str, Floats]:
    """A column for each output: the objective, the limited ones, and then the extras."""
    oracle, extras = store.oracle.source, dict[str, Floats]()
    rows = np.full((len(runs), oracle.width), np.nan)
    for k, run in enumerate(runs):
        if run is None:
            continue
        rows[k] = store.row(run)
        for name, value in store.extras.get(run, {}).items():
            if name not in extras:
                extras[name] = np.full(len(runs), np.nan)
            extras[name][k] = value
    objective = oracle.outputs[0]
    if not oracle.names_its_objective and extras:  # Then it was the only output without a limit.
        objective, extras = next(iter(extras)), {}
    columns = {objective: rows[:, 0]}
    for k, limit in enumerate(oracle.limits, 1):
        columns.setdefault(limit.output, limit.value(rows[:, k]))
    return columns | {name: own for name, own in extras.items() if name not in columns}
