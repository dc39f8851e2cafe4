"""Checks of arguments, with errors that say what to change."""

import difflib
import math
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError

T = TypeVar("T")
MOST_NAMES_LISTED = 8


def unknown(kind: str, name: object, known: Iterable[str], see: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one."""
    by_lowercase = {candidate.lower(): candidate for candidate in known}
    typed = str(name).lower()
    nearest = [key for key in sorted(by_lowercase) if typed and key.startswith(typed)]
    nearest = nearest or difflib.get_close_matches(typed, by_lowercase, n=1, cutoff=0.5)
    guess = f"; did you mean {by_lowercase[nearest[0]]}?" if nearest else ""
    if not see and (not nearest or len(by_lowercase) <= MOST_NAMES_LISTED):
        see = "choose from " + ", ".join(by_lowercase.values())
    return InputError(f"unknown {kind} {name!r}{guess}" + (f" ({see})" if see else ""))


def warn_of(doubts: Iterable[str]) -> None:
    """For a public function whose result has no `warnings` to carry them."""
    for doubt in doubts:
        warnings.warn(doubt, UserWarning, stacklevel=3)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_ | Integral) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def require_callback(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function or None, not {value!r}")


def choose(kind: str, name: str, options: Mapping[str, T]) -> T:
    if not isinstance(name, str) or name not in options:
        raise unknown(kind, name, options)
    return options[name]


def whole_number(name: str, value: object, least: int) -> int:
    """`value` as an int. A float such as 2e4 will do if it is whole."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not isinstance(value, Real) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value if isinstance(value, Integral) else float(value))


def finite_number(name: str, value: object, *, positive: bool = False) -> float:
    """`value` as a float that is not negative, nor zero if `positive`."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not 0 <= number < math.inf or (positive and number == 0):
        limit = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {limit}, not {value!r}")
    return number


def finite_array(name: str, values: object, shape: tuple[int, ...] | None = None) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must not contain NaN or infinity")
    return array


def point_matrix(points: object, dim: int | None = None) -> Floats:
    """Points as rows. A flat list is one point, or many when there is one coordinate."""
    array = finite_array("points", points)
    if array.ndim < 2:
        array = array.reshape(-1, 1) if dim in (None, 1) else array.reshape(1, -1)
    if array.ndim != 2 or array.shape[1] == 0 or dim not in (None, array.shape[1]):
        raise InputError(f"points must have shape (n, {dim or 'd'}), not {np.shape(array)}")
    return array + 0.0  # -0.0 and 0.0 are one point, and must have the same bytes.
