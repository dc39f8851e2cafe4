"""The numbers of replications. They are part of the stored format, since stored runs are reused."""

from collections import defaultdict

SERIES = ("design", "scatter", "survey", "search", "confirm", "surrogate", "scan", "guard", "solve")
SERIES_LENGTH = 10**8
"""Each series counts up from its own multiple of this. Runs that do not depend on earlier results
are then the same for every output and every budget, and are simulated once."""
SPARES_APART = 10**10


def spare_for(replication: int, depth: int) -> int:
    """The `depth`-th that may stand in for it. So a spare is fresh if the replication is."""
    return replication + depth * SPARES_APART


def series_of(replications: range) -> str | None:
    place = replications.start // SERIES_LENGTH
    return SERIES[place] if place < len(SERIES) else None


class Numbering:
    """Hands out numbers past all that it has handed out or been told of, and tells its parent."""

    def __init__(self, parent: "Numbering | None" = None) -> None:
        self._parent = parent
        self._ends: dict[int, int] = defaultdict(int)

    def take(self, count: int, series: str) -> range:
        place = SERIES.index(series)
        first = SERIES_LENGTH * place + self._ends[place]
        self.note(numbers := range(first, first + count))
        return numbers

    def note(self, numbers: range) -> None:
        place, first = divmod(numbers.start, SERIES_LENGTH)
        self._ends[place] = max(self._ends[place], first + len(numbers))
        if self._parent is not None:
            self._parent.note(numbers)
