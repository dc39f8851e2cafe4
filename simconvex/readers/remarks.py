"""What a reader has to say about a table, beside its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

MOST_LISTED = 5


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    """What was done with the file."""
    warnings: list[str] = field(default_factory=list)
    """What could make the result mislead."""


def listed(items: Sequence[object] | np.ndarray) -> str:
    more = f" and {len(items) - MOST_LISTED:,} more" if len(items) > MOST_LISTED else ""
    return ", ".join(map(str, items[:MOST_LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rows_listed(rows: Sequence[int] | np.ndarray) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"
