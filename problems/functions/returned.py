"""What a function returned, as an objective and the sides of its limits."""

import dataclasses
import math
import reprlib
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from problems.errors import InputError
from problems.regions.labels import labelled
from problems.validation import unknown


class RunFailed(Exception):
    """What the model did, as in "returned None", and the fix. Its runner adds where."""


class Limit(NamedTuple):
    """On the mean of an output."""

    output: str
    bound: float
    is_upper: bool = True

    def __str__(self) -> str:
        return f"{self.output} {'<=' if self.is_upper else '>='} {self.bound:.15g}"

    def excess(self, value: float) -> float:
        return value - self.bound if self.is_upper else self.bound - value


def read_limits(limits: Any) -> tuple[Limit, ...]:
    """From {name: most} or {name: (least, most)}, where None or infinity is no limit."""
    if (named := [] if limits is None else labelled(limits)) is None:
        raise InputError(f"limits must be a dict, as in {{'wait': 2}}, not {reprlib.repr(limits)}")
    found = []
    for name, given in named:
        pair = given if isinstance(given, tuple | list) and len(given) == 2 else (None, given)
        pair = [None if _is_open(end, k) else end for k, end in enumerate(pair)]
        bounds = [bound for bound in pair if bound is not None]
        if not bounds or not all(isinstance(b, Real) and math.isfinite(b) for b in bounds):
            raise InputError(f"the limit on {name} must be a number or (low, high), not {given!r}")
        if given is True:
            raise InputError(
                f"the limit on {name} is on its mean, and True would allow anything up to 1; "
                f"give the least share of runs that must be True, as in {{{name!r}: (0.95, None)}}"
            )
        if bounds[0] > bounds[-1]:
            raise InputError(f"the limits on {name} are reversed; put the lower one first")
        found += [Limit(str(name), float(b), bool(k)) for k, b in enumerate(pair) if b is not None]
    return tuple(found)


def _is_open(end: Any, is_upper: int) -> bool:
    return isinstance(end, Real) and end == (math.inf if is_upper else -math.inf)


def written_limits(limits: tuple[Limit, ...]) -> dict[str, Any]:
    """The reverse of `read_limits`."""
    pairs: dict[str, list[float | None]] = {limit.output: [None, None] for limit in limits}
    for limit in limits:
        pairs[limit.output][limit.is_upper] = limit.bound
    return {name: high if low is None else (low, high) for name, (low, high) in pairs.items()}


def outputs_of(result: Any, response: str | None, limits: tuple[Limit, ...]) -> list[float]:
    """The objective, and then by how much the run exceeds each limit."""
    if (named := _by_name(result)) is None:
        if response is not None or limits:
            raise InputError(
                f"the model returned {reprlib.repr(result)}, but a response or a limit needs "
                "outputs with names; have it return a dict, as in {'cost': 3.5, 'wait': 1.2}"
            )
        return [_number(result)]
    if response is None:
        candidates = [name for name in named if all(name != limit.output for limit in limits)]
        if len(candidates) != 1:
            raise InputError(
                f"the model returns the outputs {', '.join(named) or '{}'}; say which is the "
                "objective, with --response or response="
            )
        response = candidates[0]
    for name in (response, *(limit.output for limit in limits)):
        if name not in named:
            raise unknown("output", name, named)
    sides = (limit.excess(_number(named[limit.output], limit.output)) for limit in limits)
    return [_number(named[response], response), *sides]


def _by_name(result: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    pairs = labelled(result)
    return None if pairs is None else {str(name): value for name, value in pairs}


def _number(value: Any, name: str | None = None) -> float:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):  # It would count as 0.
        value = np.full(value.shape, np.nan)
    try:
        if value is not None and np.asarray(value).dtype.kind in "biufO":
            return float(np.asarray(value).item())
    except (TypeError, ValueError):
        pass
    if name is not None:
        raise RunFailed(f"returned {reprlib.repr(value)} for {name}", "make that one number")
    raise RunFailed(
        f"returned {reprlib.repr(value)}", "have it return one number, or a dict of them"
    )
