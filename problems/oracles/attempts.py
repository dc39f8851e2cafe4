"""Runs that may fail: what came of trying them, and the terms on which they are tried."""

import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.oracles.journal import Journal
from problems.oracles.outputs import Extras, extras_of


class Terms(NamedTuple):
    patience: float = 0.0
    """Seconds. A failure ends an attempt that has taken longer, since failures can be slow."""
    journal: Journal | None = None


class Attempt(NamedTuple):
    rows: Floats
    """One for each run that was asked for: NaN if it failed, or if the attempt ended before it."""
    failures: dict[int, ModelError]
    """By the number of the row."""
    extras: dict[int, Extras]
    """Likewise, for the runs that have any."""

    @classmethod
    def untried(cls, runs: int, width: int) -> "Attempt":
        return cls(np.full((runs, width), np.nan), {}, {})

    def fill(self, first: int, part: "Attempt") -> None:
        self.rows[first : first + len(part.rows)] = part.rows
        self.failures.update((first + k, error) for k, error in part.failures.items())
        self.extras.update((first + k, own) for k, own in part.extras.items())


def one_by_one(
    call: Callable[[Any], Sequence[float]], runs: Iterable[Any], found: Attempt, terms: Terms
) -> Attempt:
    """Fills in `found`. Each of the runs begins with its point and its replication."""
    started, journal = time.perf_counter(), terms.journal
    with journal.writing() if journal else contextlib.nullcontext() as write:
        for k, run in enumerate(runs):
            try:
                found.rows[k] = row = call(run)
            except ModelError as error:
                if error.cause is None:
                    raise
                found.failures[k] = error
                if time.perf_counter() - started >= terms.patience:
                    break
            else:
                if extras := extras_of(row):
                    found.extras[k] = extras
                if write:
                    write(run[1], run[0], row, extras)
    return found
