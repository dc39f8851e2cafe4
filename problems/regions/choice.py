"""A variable that takes one of a few listed values, and the numbers that stand for them."""

import enum
import math
import pickle
import re
import reprlib
from collections.abc import Iterable, Set
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from problems.errors import InputError
from problems.execution.shipping import ShippedIfPossible

EXAMPLE = "as in Choice('fifo', 'edd') or Choice(2, 4, 16)"


class Choice:
    """An entry of `bounds` for a variable that is one of these values. The model gets the value.

    Numbers are sorted, and stand for themselves in a point such as `Answer.x`. Any other values
    are named: their order means nothing, and a point holds their position.

    >>> Choice("fifo", "edd"), Choice(16, 2, 4)
    (Choice('fifo', 'edd'), Choice(2, 4, 16))
    """

    def __init__(self, *values: Any) -> None:
        if len(values) == 1 and isinstance(values[0], Iterable) and not _is_one(values[0]):
            # A set's order changes from one process to the next, and stored positions must not.
            is_set = isinstance(values[0], Set)
            values = tuple(sorted(values[0], key=label_of) if is_set else values[0])
        if not values:
            raise InputError(f"a Choice needs values to choose from, {EXAMPLE}")
        self.is_named = not all(map(_is_number, values))
        self.values = values if self.is_named else tuple(sorted(values))
        self.labels = tuple(map(label_of, self.values))
        """How each is printed, and known in a stored folder."""
        self.numbers = tuple(map(float, range(len(values)) if self.is_named else self.values))
        """What a point holds for each."""
        self.ends = self.numbers[0], self.numbers[-1]
        """Of the numbers that are in use."""
        for own in (self.labels, self.numbers):
            if twice := [k for k, entry in enumerate(own) if entry in own[:k]]:
                raise InputError(
                    f"a Choice has {self.labels[twice[0]]} twice; list each value once, and give "
                    "each a name of its own"
                )

    @property
    def is_whole(self) -> bool:
        return all(number % 1 == 0 for number in self.numbers)

    @property
    def step(self) -> int | None:
        """If it is just a range. Two values show no spacing, so they are not."""
        gaps = set(np.diff(self.numbers).tolist())
        is_even = not self.is_named and self.is_whole and len(self.values) > 2 and len(gaps) == 1
        return int(gaps.pop()) if is_even else None

    @property
    def in_use(self) -> list[int]:
        """The positions of the values within its `ends`."""
        return [k for k, own in enumerate(self.numbers) if self.ends[0] <= own <= self.ends[1]]

    @property
    def storable(self) -> list[Any]:
        return list(map(stored_as, self.values))

    def between(self, low: float, high: float) -> Self:
        """Those with such numbers. They keep their numbers, so that points mean the same."""
        part = object.__new__(type(self))
        vars(part).update(vars(self), ends=(low, high))
        return part

    def value_at(self, number: float) -> Any:
        return self.values[self._position(number)]

    def label_at(self, number: float) -> str:
        return self.labels[self._position(number)]

    def number_of(self, value: Any, what: str) -> float:
        """From a value or its label. `what` names the argument and variable, for an error."""
        tests = (
            lambda k: self.values[k] is value,
            lambda k: _is_equal(self.values[k], value),
            lambda k: isinstance(value, str) and self.labels[k] == value,
        )
        for test in tests:
            if found := list(filter(test, self.in_use)):
                return self.numbers[found[0]]
        listed = ", ".join(self.labels[k] for k in self.in_use)
        shown = reprlib.repr(value.item() if isinstance(value, np.generic) else value)
        raise InputError(f"{what} = {shown}, which is not among its choices; give one of {listed}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Choice) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Choice({', '.join(source_of(self.values[k]) for k in self.in_use)})"

    def _position(self, number: float) -> int:
        """The nearest, since an optimiser asks the constraints about points in between too."""
        if number in self.numbers:
            return self.numbers.index(number)
        return int(np.abs(np.subtract(self.numbers, number)).argmin())

    def __getstate__(self) -> dict[str, Any]:
        """A result can then be pickled even if its values cannot. Those that can are left alone,
        so that a worker's model and its choices share them."""
        try:
            pickle.dumps(self.values)
        except Exception:
            return vars(self) | {"values": ShippedIfPossible(self.values)}
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not isinstance(state["values"], tuple):
            self.values = state["values"].content or self.labels

    @property
    def _key(self) -> tuple:
        return self.labels, self.numbers, self.ends


def label_of(value: Any) -> str:
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, str | Real | np.generic):
        return str(value)
    label = getattr(value, "__name__", None) or repr(value)
    if re.search(r" at 0x[0-9a-f]+|^<lambda>$", label, re.I):
        raise InputError(
            f"a Choice cannot hold {label}, which has no name to print or store; list names, "
            f"{EXAMPLE}, and look them up in the model"
        )
    return str(label)


def stored_as(value: Any) -> Any:
    """In JSON's types. The label stands in for a value that has none of those."""
    if _is_number(value):
        return int(value) if isinstance(value, Integral) else float(value)
    return value if value is None or type(value) in (bool, int) else label_of(value)


def source_of(value: Any) -> str:
    """Python source, for a program in which the user's own names are defined."""
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return getattr(value, "__name__", None) or repr(value)


def _is_one(value: Any) -> bool:
    """Whether an iterable is a single value."""
    return isinstance(value, str | bytes | enum.Enum) or getattr(value, "ndim", 1) == 0


def _is_number(value: Any) -> bool:
    """One that a point can hold exactly."""
    if isinstance(value, bool | enum.Enum) or not isinstance(value, Real):
        return False
    return abs(int(value)) <= 2**53 if isinstance(value, Integral) else math.isfinite(value)


def _is_equal(own: Any, value: Any) -> bool:
    """True is not taken for 1, which could be meant as a position."""
    if isinstance(own, bool | np.bool_) != isinstance(value, bool | np.bool_):
        return False
    return isinstance(same := own == value, bool | np.bool_) and bool(same)
