"""Small helpers for drawing a model's settings."""

import math
from collections.abc import Sequence
from typing import TypeVar

from numpy.random import Generator

T = TypeVar("T")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def one_of(rng: Generator, options: Sequence[T]) -> T:
    """Repeat an option to make it likelier."""
    return options[int(rng.integers(len(options)))]
