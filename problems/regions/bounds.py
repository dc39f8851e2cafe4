"""The user's bounds, checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Flags, Floats
from problems.errors import InputError
from problems.regions.choice import Choice
from problems.regions.coordinates import Choices, Coordinates
from problems.regions.region import Region
from problems.regions.whole import integer_flags
from problems.validation import finite_array, finite_number

NARROWEST = 1e-10  # Relative to their size, closer bounds leave too few floats between them.


Bounds = ArrayLike | Sequence[Any] | Mapping[str, Any]
"""A (low, high) pair, a `range` or a `Choice` for each variable, in order or by name."""


def names_of(bounds: Bounds | None) -> tuple[str, ...] | None:
    if not isinstance(bounds, Mapping):
        return None
    if not all(isinstance(name, str) and name for name in bounds):
        raise InputError("bounds must be named with text, as in {'staff': (1, 8)}")
    return tuple(bounds)


def read_bounds(
    bounds: Bounds, dim: int | None = None, *, finite: bool = True
) -> tuple[Floats, Floats]:
    """Lower and upper bounds from (low, high) pairs. One pair stands for all `dim` variables."""
    names, ends = names_of(bounds), [_ends(entry) for entry in _entries(bounds)]
    try:
        pairs = np.atleast_2d(np.array(ends, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty((0, 0))
    if (
        pairs.ndim != 2
        or pairs.shape[1] != 2
        or not len(pairs)
        or (names and len(names) != len(pairs))
    ):
        raise InputError(
            "bounds must be (low, high) pairs of numbers, as in [(0, 1), (-5, 5)]; for whole "
            "numbers in even steps give a range, as in [(0, 1), range(0, 10, 3)], and for a "
            "list of values give Choice('fifo', 'edd')"
        )
    if dim is not None and len(pairs) not in (1, dim):
        wanted = f"{dim} variables; give {dim} pairs, or one for all" if dim > 1 else "one variable"
        raise InputError(f"bounds has {len(pairs)} pairs but the problem has {wanted}")
    for number, (low, high) in enumerate(pairs, 1):
        pair = f"bounds {low:.15g}:{high:.15g}"
        pair += f" for {names[number - 1]}" if names else f" for x{number}" * (len(pairs) > 1)
        width = float(high) - float(low)
        if np.isnan(width) or (finite and np.isinf(width)):
            raise InputError(f"{pair} are not finite; give the range that you care about")
        if low > high:
            raise InputError(f"{pair} are reversed; put the lower one first")
        if 0 < high - low < NARROWEST * max(abs(low), abs(high)):
            raise InputError(f"{pair} are too close for floating point; shift x towards zero")
    if (pairs[:, 0] == pairs[:, 1]).all():
        raise InputError(
            "the bounds leave a single point; make an upper bound exceed its lower, with a "
            "(low, high) pair for each variable"
        )
    lower, upper = np.broadcast_to(pairs, (dim or len(pairs), 2)).T
    return lower.copy(), upper.copy()


def steps_of(bounds: Bounds, dim: int) -> list[int | None]:
    """Of each variable that is given as a `range`."""
    steps = [abs(entry.step) if isinstance(entry, range) else None for entry in _entries(bounds)]
    return steps * (dim // len(steps)) if any(steps) else [None] * dim


def choices_of(bounds: Bounds, dim: int) -> Choices:
    choices = tuple(entry if isinstance(entry, Choice) else None for entry in _entries(bounds))
    return choices * (dim // len(choices)) if any(choices) else ()


def _entries(bounds: Any) -> Any:
    if isinstance(bounds, Mapping):
        return list(bounds.values())
    if isinstance(bounds, list | tuple):
        return bounds
    return [bounds] if isinstance(bounds, range | Choice) else np.atleast_2d(bounds)


def _ends(entry: Any) -> Any:
    if isinstance(entry, Choice):
        return entry.ends
    if not isinstance(entry, range):
        return entry
    if not entry:
        raise InputError(f"{entry} holds no number; a range stops before its second argument")
    return sorted((entry[0], entry[-1]))


def require_within(box: tuple[Floats, Floats], own: tuple[Floats, Floats], name: str) -> None:
    outside = np.flatnonzero((box[0] < own[0]) | (box[1] > own[1]))
    if len(outside):
        k = outside[0]
        raise InputError(
            f"bounds {box[0][k]:g}:{box[1][k]:g} for x{k + 1} reach outside {name}'s own; "
            f"keep within {own[0][k]:g}:{own[1][k]:g}"
        )


def whole_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    """The bounds of integer variables, drawn in to whole numbers."""
    low, high = np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)
    if (low > high).any():
        k = np.argmax(low > high)
        raise InputError(
            f"x{k + 1} is an integer, and {lower[k]:g}:{upper[k]:g} holds none; widen its bounds"
        )
    return low + 0.0, high + 0.0


def box_region(bounds: Bounds, integer: Any = False, dim: int | None = None) -> Region:
    lower, upper = read_bounds(bounds, dim)
    steps = steps_of(bounds, len(lower))
    names = names_of(bounds) or [f"x{k + 1}" for k in range(len(lower))]
    flags = integer_flags(integer, names, []) | np.array(steps, dtype=bool)
    own = Coordinates.stepping(lower, steps, choices_of(bounds, len(lower)))
    flags |= np.array(own.choices or False, dtype=bool)
    region = Region(*whole_bounds(own.of(lower), own.of(upper), flags), flags, coordinates=own)
    if region.dim == 0:
        raise InputError("the bounds leave a single point; widen them")
    return region


def local_bounds(
    region: Region, around: ArrayLike, radius: float, limits: tuple[Floats, Floats]
) -> Floats:
    """(low, high) rows within `radius` times the region's width of a point, and within `limits`.
    All are in the user's values."""
    own = region.coordinates
    centre = finite_array("around", around).ravel()
    if len(centre) not in (1, len(region.lower)):
        raise InputError(f"around has {len(centre)} coordinates; give {len(region.lower)}")
    centre = np.broadcast_to(centre, region.lower.shape)
    outside = np.flatnonzero((centre < limits[0]) | (centre > limits[1]))
    if len(outside):
        k = outside[0]
        raise InputError(
            f"around has x{k + 1} = {centre[k]:g}; keep within {limits[0][k]:g}:{limits[1][k]:g}"
        )
    reach = finite_number("radius", radius, positive=True) * (region.upper - region.lower)
    reach = np.where(region.integer, np.ceil(reach), reach)
    reach[region.unordered] = 0  # No named choice is nearer than another.
    box = own.values(np.array([own.of(centre) - reach, own.of(centre) + reach])).clip(*limits).T
    short = np.array([[float(f"{value:.13g}") for value in pair] for pair in box])
    return np.where(region.is_choice[:, None], box, short).clip(*np.array(limits)[:, :, None])
