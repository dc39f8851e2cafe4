"""What is known of a run that failed, and whether it is tried again."""

from collections import Counter
from typing import NamedTuple

from problems.arrays import Floats
from problems.errors import ModelError

POLICIES = {name: name for name in ("stop", "skip", "avoid")}
RunKey = tuple[bytes, int]
"""The point's bytes, and the replication."""
RETRIES, RETRIES_THAT_HAVE_HELPED = 3, 8
LESSONS = 3
"""A cause that has outlasted the retries of so many runs, and never passed, gets no more."""


class Failure(NamedTuple):
    point: Floats
    replication: int
    cause: str
    message: str

    def as_error(self, more: str, kind: type[ModelError] = ModelError) -> ModelError:
        """To end a study, with `more` on why its policy could not carry on."""
        error = kind(f"{self.message}. {more}")
        error.point, error.replication = tuple(self.point.tolist()), self.replication
        return error


class PointsFailed(Exception):
    """Under "avoid": the region must shrink, and the stage begin again."""

    def __init__(self, failures: list[Failure]) -> None:
        super().__init__(failures)
        self.failures = failures


class Retries:
    """A program can fail for a reason that passes, such as a busy licence. Retries are not charged
    to the budget, so that a result does not depend on when that happened."""

    def __init__(self, *, is_allowed: bool) -> None:
        self.cured: Counter[str] = Counter()
        """Runs that finished on a retry, by the cause of their first failure."""
        self._is_allowed, self._outlasted = is_allowed, Counter[str]()
        self._pending: dict[RunKey, list[str]] = {}

    @property
    def are_pending(self) -> bool:
        return bool(self._pending)

    def tries_again(self, run: RunKey, error: ModelError) -> bool:
        if not self._is_allowed:
            return False
        (causes := self._pending.setdefault(run, [])).append(cause := str(error.cause))
        allowed = RETRIES * (self._outlasted[cause] < LESSONS)
        if len(causes) <= (RETRIES_THAT_HAVE_HELPED if self.cured[cause] else allowed):
            return True
        self._outlasted[cause] += 1
        del self._pending[run]
        return False

    def finished(self, run: RunKey) -> None:
        self.cured.update(self._pending.pop(run, [])[:1])
