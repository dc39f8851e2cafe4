"""What a function returned, as an objective and the sides of its limits."""

import contextlib
import dataclasses
import math
import reprlib
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from problems.errors import InputError
from problems.oracles.outputs import Extras, Limit, Row
from problems.regions.labels import labelled
from problems.validation import unknown

__all__ = ["Limit", "RunFailed", "outputs_of", "read_limits", "written_limits"]
LARGEST_EXTRA = 1e150
"""A larger one only stands for "none", and its square would overflow."""


class RunFailed(Exception):
    """What the model did, as in "returned None", and the fix. Its runner adds where."""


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
    """The objective, and then by how much the run exceeds each limit. Extras come in a `Row`."""
    if (named := _by_name(result)) is None:
        if response is not None or limits:
            raise InputError(
                f"the model returned {reprlib.repr(result)}, but a response or a limit needs "
                "outputs with names; have it return a dict, as in {'cost': 3.5, 'wait': 1.2}"
            )
        return [_number(result)]
    asked = {response, *(limit.output for limit in limits)}
    if response is None:
        candidates = [name for name in named if name not in asked]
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
    row = Row([_number(named[response], response), *sides])
    row.extras = _extras(named, asked)
    return row


def _extras(named: dict[str, Any], asked: set[str | None]) -> Extras:
    """Nobody asked for them, so whatever is not one finite number is just left out."""
    extras = {}
    for name, value in named.items():
        if name and name not in asked and _is_scalar(value):
            with contextlib.suppress(TypeError, ValueError, ArithmeticError):
                if abs(number := float(value)) < LARGEST_EXTRA:
                    extras[name] = number
    return extras


def _is_scalar(value: Any) -> bool:
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, float | int | Real | Decimal)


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
