"""A run's outputs as the user knows them: their limits, and the extras that no method reads."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from problems.arrays import Floats

Numbers = TypeVar("Numbers", float, Floats)
Extras = dict[str, float]
"""By name, a run's numbers that were named neither as the response nor in a limit."""


class Row(list[float]):
    """A run's objective and excesses, if it has extras too."""

    extras: Extras


def extras_of(row: Sequence[float]) -> Extras:
    return row.extras if isinstance(row, Row) else {}


class Limit(NamedTuple):
    """On the mean of an output."""

    output: str
    bound: float
    is_upper: bool = True

    @classmethod
    def called(cls, name: str) -> "Limit":
        """From its name among an oracle's outputs. One of SimOpt's must be at most 0."""
        found = re.fullmatch(r"limit (.*) ([<>])= (-?[\d.]+(?:e[-+]\d+)?)", name, re.DOTALL)
        return cls(found[1], float(found[3]), found[2] == "<") if found else cls(name, 0.0)

    def __str__(self) -> str:
        return f"{self.output} {'<=' if self.is_upper else '>='} {self.bound:.15g}"

    def excess(self, value: float) -> float:
        return value - self.bound if self.is_upper else self.bound - value

    def value(self, excess: Numbers) -> Numbers:
        """The reverse of `excess`."""
        return self.bound + excess if self.is_upper else self.bound - excess
