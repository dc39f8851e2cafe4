"""Whether stored runs are still the model's. Names and factors cannot show that its code or data
has changed; repeating some of its runs can."""

import math
from operator import methodcaller

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.errors import InputError
from problems.oracles.attempts import Terms
from problems.oracles.oracle import Request
from problems.study.store import Store
from simconvex.storage.runs import RunFiles

USUAL, AFTER_AN_EDIT, WITH_OWN_RANDOMNESS = 3, 100, 40
POINTS_REPEATED, FOR_THE_EXTRAS = 3, 10
FALSE_REFUSALS = 0.001


def verify(runs: RunFiles, *, was_edited: bool) -> list[str]:
    """Raises if the model has changed. Returns a warning if that cannot be known for sure."""
    rows = runs.rows()
    rows = rows[np.unique(rows[:, 1 : 1 + runs.dim], axis=0, return_index=True)[1]]
    for row in _spread_over(rows, min(AFTER_AN_EDIT, len(rows) // 4) if was_edited else USUAL):
        now, then = _again(runs, row), row[1 + runs.dim :]
        if not np.isnan(now).any() and not np.allclose(now, then, rtol=1e-9, atol=0):
            if any((abs(_again(runs, row) - now) > 0).any() for _ in range(POINTS_REPEATED)):
                return [_compared_statistically(runs, _spread_over(rows, WITH_OWN_RANDOMNESS))]
            point = row[1 : 1 + runs.dim].tolist()
            raise InputError(
                f"the model changed since {runs.folder} was written: at x = {point}, replication "
                f"{row[0]:.0f}, it gave {then.tolist()} and now {now.tolist()}; restore it, or use "
                "another folder"
            )
    return []


def changed_extras(store: Store) -> set[str]:
    """No method has read them, so a change is no reason to refuse the runs."""
    known = list(store.extras)
    chosen = known[:: 1 + len(known) // FOR_THE_EXTRAS]
    runs = [Request.of_one(np.frombuffer(point), number) for point, number in chosen]
    found = store.apart(methodcaller("attempt", runs, Terms(math.inf))) if runs else None
    return {
        name
        for k, run in enumerate(chosen)
        if found is not None and not np.isnan(found.rows[k, 0])
        for name, then in store.extras[run].items()
        if not math.isclose(found.extras.get(k, {}).get(name, math.nan), then)
    }


def _spread_over(rows: Floats, count: int) -> Floats:
    count = min(max(count, USUAL), len(rows))
    return rows[np.unique(np.linspace(0, len(rows) - 1, count).astype(int))]


def _again(runs: RunFiles, row: Floats) -> Floats:
    """NaN if it fails this time, which shows nothing."""
    return runs.store.again([Request.of_one(row[1 : 1 + runs.dim], int(row[0]))])[0][0]


def _compared_statistically(runs: RunFiles, rows: Floats) -> str:
    """Each is run twice more. If nothing changed, the stored value is as likely as either new one
    to be the odd one out, which shows a new shape; or the highest, which shows a new level."""
    new = [[_again(runs, row)[0] for _ in range(2)] for row in rows]
    values = np.column_stack([rows[:, 1 + runs.dim], new])
    for scores in (np.abs(values - np.median(values, axis=1, keepdims=True)), values, -values):
        is_top = scores == scores.max(axis=1, keepdims=True)
        stored_on_top = is_top[is_top.sum(axis=1) == 1, 0]
        if special.bdtrc(stored_on_top.sum() - 1, len(stored_on_top), 1 / 3) < FALSE_REFUSALS / 3:
            raise InputError(
                f"the model changed since {runs.folder} was written: it has randomness of its "
                f"own, but {len(rows)} of the stored runs now differ by more than that explains; "
                "restore it, or use another folder"
            )
    return (
        "The stored runs cannot be verified exactly, since the model has randomness of its own. "
        f"{len(rows)} were repeated and showed no change, but a small one would go unseen. If you "
        "changed the model or its data, start again in another folder."
    )
