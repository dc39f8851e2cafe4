"""A table that gives a mean, a deviation and a count for each point, in place of the runs."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.readers import names as usual

SPREADS = {
    "standard deviation": usual.DEVIATION,
    "variance": usual.VARIANCE,
    "standard error": usual.STANDARD_ERROR,
    "half-width": usual.HALF_WIDTH,
}
USUAL_CONFIDENCE = 95
MOST_RUNS = 1e12


@dataclass(frozen=True)
class SummaryColumns:
    spread: int
    kind: str
    """One of `SPREADS`."""
    count: int | None
    """Without one, the means can be fitted but not tested."""
    confidence: int = USUAL_CONFIDENCE
    """Of a half-width, in per cent."""

    def note(self, names: list[str]) -> str:
        kind = f"{self.confidence}% " * (self.kind == "half-width") + self.kind
        runs = "several" if self.count is None else f"{names[self.count]} independent"
        return (
            f"Read each row as a summary of {runs} runs, with {names[self.spread]} as their {kind}."
        )

    def deviations(self, spreads: Floats, counts: Floats) -> Floats:
        if self.kind == "variance":
            return np.sqrt(spreads)
        if self.kind == "half-width":
            student = special.stdtrit(np.maximum(counts - 1, 1), 0.5 + self.confidence / 200)
            return spreads * np.sqrt(counts) / student
        return spreads * np.sqrt(counts) if self.kind == "standard error" else spreads

    def require_valid(self, spreads: Floats, counts: Floats, rows: Ints, names: list[str]) -> None:
        if (bad := spreads < 0).any():
            raise InputError(
                f"row {rows[bad.argmax()]} has {names[self.spread]} = {spreads[bad][0]:g}, but a "
                f"{self.kind} is never negative; correct it, or if it is a variable, use --x"
            )
        bad = (counts < 1) | (counts > MOST_RUNS) | (counts % 1 != 0)
        if self.count is not None and bad.any():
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
    if any(usual.REPLICATION.fullmatch(usual.bare(names[k])) for k in others):
        return None
    spread, kind = spreads[0]
    level = re.search(r"[5-9]\d", usual.bare(names[spread]).replace(of, "", 1))
    confidence = int(level[0]) if level else USUAL_CONFIDENCE
    return SummaryColumns(spread, kind, counts[0] if counts else None, confidence)
