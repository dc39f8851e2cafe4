"""A worker's numbers must be the caller's. A few runs are made in both places to see that."""

from collections.abc import Callable
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError

Trial = Callable[[], Floats]
"""Makes a few runs of a model, the same ones each time."""

PRECISION = 1e-6
"""Relative. Another processor may round differently; another model differs by far more."""


def require_agreement(trial: Trial, ours: Floats, theirs: list[Any]) -> None:
    """`theirs` has what each worker got from the trial, or the exception that ended the worker."""
    for found in theirs:
        if not isinstance(found, Exception) and not _agree(found, ours):
            if not _agree(trial(), ours):
                return  # The model has randomness of its own, so its runs prove nothing.
            raise InputError(
                "a worker gives other numbers than this process for the same runs, so it has "
                "other code or data. If you edited the model or changed its module's variables "
                "after importing it, save the change and reload it; on a cluster, give the "
                "workers the same files; or use one job"
            )


def _agree(first: Floats, second: Floats) -> bool:
    size = PRECISION * float(np.abs(second).max(initial=0))
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=size)
