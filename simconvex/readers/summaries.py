"""A table that gives a mean, a deviation and a count for each point, in place of the runs."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers import names as usual

SPREADS = {
    "standard deviation": usual.DEVIATION,
    "variance": usual.VARIANCE,
    "standard error": usual.STANDARD_ERROR,
}
MOST_RUNS = 1e12


@dataclass(frozen=True)
class SummaryColumns:
    spread: int
    kind: str
    """One of `SPREADS`."""
    count: int

    def deviations(self, spreads: Floats, counts: Floats) -> Floats:
        if self.kind == "variance":
            return np.sqrt(spreads)
        return spreads * np.sqrt(counts) if self.kind == "standard error" else spreads

    def require_valid(self, spreads: Floats, counts: Floats, rows: Ints, names: list[str]) -> None:
        if (bad := spreads < 0).any():
            raise InputError(
                f"row {rows[bad.argmax()]} has {names[self.spread]} = {spreads[bad][0]:g}, but a "
                f"{self.kind} is never negative; correct it, or if it is a variable, use --x"
            )
        if (bad := (counts < 1) | (counts > MOST_RUNS) | (counts % 1 != 0)).any():
            raise InputError(
                f"row {rows[bad.argmax()]} has {names[self.count]} = {counts[bad][0]:g}, which is "
                "no count of runs; correct it, or if it is a variable, use --x"
            )


def find_summary(names: list[str], mean: int, x: list[int]) -> SummaryColumns | None:
    """The spread must be named after the mean, since a model's own input may be called sd."""
    of = usual.averaged(names[mean])
    of = usual.bare(names[mean]) if of is None else of
    free = [k for k, name in enumerate(names) if name and k != mean and k not in x]
    spreads = [
        (k, kind)
        for kind, words in SPREADS.items()
        for k in free
        if usual.is_statistic(names[k], words, of)
    ]
    if not spreads:
        return None
    counts = [
        k
        for stem in (of, "")
        for words in (usual.COUNT, usual.VAGUE_COUNT if stem else "n")
        for k in free
        if usual.is_statistic(names[k], words, stem)
    ]
    others = [k for k in free if k not in counts[:1]]
    if not counts or any(usual.REPLICATION.fullmatch(usual.bare(names[k])) for k in others):
        return None
    return SummaryColumns(*spreads[0], counts[0])
