"""A study's time limit, and the earlier deadlines of its stages."""

import contextlib
import math
import time
from collections.abc import Iterator

USABLE_TIME = 0.85
"""Of the limit, for runs. The rest is for our own computing and for a slow last batch."""


class OutOfTime(Exception):
    """The deadline passed during a batch. The runs that were made by then are kept."""


class Clock:
    def __init__(self, limit: float | None) -> None:
        self.limit = limit
        self.was_cut_short = False
        """Whether the limit has left some of the budget unspent."""
        self._started, self._deadline = time.perf_counter(), math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """Until the present deadline."""
        return self._deadline - self.elapsed

    def has_passed(self, share: float) -> bool:
        """Whether that share of the limit has gone."""
        return self.limit is not None and self.elapsed >= share * self.limit

    def require_time(self) -> None:
        if self.seconds_left < 0:
            self.was_cut_short = True
            raise OutOfTime

    @contextlib.contextmanager
    def until(self, share: float) -> Iterator[None]:
        """Meanwhile runs are made only until that share of the limit has gone."""
        before = self._deadline
        self._deadline = min(before, share * (self.limit or math.inf))
        try:
            yield
        finally:
            self._deadline = before

    def affordable(self, wanted: int, simulated: int) -> int:
        """Of the `wanted` runs, those that fit, given that so many have been `simulated` so far."""
        if self.limit is None or simulated <= 0:
            return wanted
        seconds = max(self.elapsed, 1e-9)
        runs = int(max(0, USABLE_TIME * self.limit - seconds) * simulated / seconds)
        self.was_cut_short |= runs < wanted
        return min(runs, wanted)
