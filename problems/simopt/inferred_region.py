"""Finds the region of a SimOpt problem, which states its constraints only as a yes-or-no test."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError, summarise
from problems.regions.anchors import with_anchors
from problems.regions.bounds import (
    Bounds,
    choices_of,
    read_bounds,
    require_within,
    steps_of,
    whole_bounds,
)
from problems.regions.equalities import Plane, rounded
from problems.regions.region import Region
from problems.simopt.api import Problem
from problems.simopt.replication import as_solution_tuple, integer_variables, random_solutions

QUANTILES = (0.05, 0.95)
OPEN_END_MARGIN = 1e-3


@dataclass(frozen=True, eq=False)
class DeterministicConstraints:
    problem: Problem
    integer: Flags

    def __call__(self, point: Floats) -> bool:
        x = as_solution_tuple(point, self.integer)
        try:
            allowed = self.problem.check_deterministic_constraints(x)
        except Exception as error:
            raise ModelError(
                f"check_deterministic_constraints raised {summarise(error)} at x = {x}; fix it"
            ) from error
        if allowed is None:
            raise ModelError("check_deterministic_constraints returned None; return True or False")
        return bool(allowed)


def own_bounds(problem: Problem) -> tuple[Floats, Floats]:
    return np.array(problem.lower_bounds, dtype=float), np.array(problem.upper_bounds, dtype=float)


def stepped_region(problem: Problem) -> Region | None:
    """In coordinates, if it is a problem of ours that has steps."""
    own = getattr(problem, "own_region", None)
    return own.in_coordinates if isinstance(own, Region) and own.in_coordinates is not own else None


def region_of(problem: Problem, bounds: Bounds | None = None) -> Region:
    """The feasible points within `bounds`, or else within a box inferred from the problem."""
    if not 0 < problem.dim == len(problem.lower_bounds) == len(problem.upper_bounds):
        raise InputError(
            f"{problem.name} has {problem.dim} variables, {len(problem.lower_bounds)} lower bounds "
            f"and {len(problem.upper_bounds)} upper ones; these must be equal, and at least 1"
        )
    if (stepped := stepped_region(problem)) is not None:
        if bounds is not None:
            raise InputError(f"{problem.name} has steps; to change its bounds, make it anew")
        return replace(stepped, source="problem")
    integer = integer_variables(problem)
    feasible = DeterministicConstraints(problem, integer)
    draws = random_solutions(problem)
    initial = np.array(problem.factors.get("initial_solution", ()), dtype=float)
    initial = initial[None] if initial.shape == (problem.dim,) else draws[:0]
    own = own_bounds(problem)
    if bounds is not None:
        box, source = read_bounds(bounds, problem.dim), "given"
        if choices_of(bounds, problem.dim):
            raise InputError(
                f"{problem.name} says itself what values its variables take, so it cannot have a "
                "Choice; bound it with (low, high) pairs, or LOW:HIGH"
            )
        require_within(box, own, problem.name)
        for step, is_whole in zip(steps_of(bounds, problem.dim), integer, strict=True):
            if step and not (is_whole and step == 1):
                raise InputError(
                    f"{problem.name} says itself which variables are whole, and has no steps; "
                    "bound it with (low, high) pairs, or LOW:HIGH"
                )
    elif np.isfinite(own).all():
        box, source = own, "problem"
    else:
        starts = initial[[feasible(point) for point in initial]]
        box, source = _typical_box(draws, starts, own, problem.name), "inferred"
    if bounds is None:
        box = _clear_of_open_ends(box, integer, feasible)
    region = Region(*whole_bounds(*box, integer), integer, source, feasible)
    plane = equalities(draws, integer, feasible)
    solutions = np.vstack([initial, draws])
    return with_anchors(replace(region, plane=plane), solutions, f"{problem.name} allows")


def _typical_box(
    draws: Floats, starts: Floats, own: tuple[Floats, Floats], name: str
) -> tuple[Floats, Floats]:
    """Where most random solutions fall, widened to the initial one and to round numbers."""
    lower, upper = own[0].copy(), own[1].copy()
    for k in np.flatnonzero(~np.isfinite(upper - lower)):
        typical = np.quantile(draws[:, k], QUANTILES) if len(draws) else np.zeros(2)
        if not typical[0] < typical[1]:
            raise InputError(
                f"{name} is unbounded in x{k + 1} and gives no random solutions to infer a "
                "region from; give bounds"
            )
        low, high = min([typical[0], *starts[:, k]]), max([typical[1], *starts[:, k]])
        lower[k] = max(lower[k], -_round_up(-low, high - low))
        upper[k] = min(upper[k], _round_up(high, high - low))
    # Variables that differ by sampling error alone get one range, which is easier to read.
    alike = max(np.ptp(lower), np.ptp(upper)) <= 0.25 * (upper - lower).min()
    if alike and all((limits == limits[0]).all() for limits in own):
        lower[:], upper[:] = lower.min(), upper.max()
    return lower, upper


def _clear_of_open_ends(
    box: tuple[Floats, Floats], integer: Flags, feasible: Callable[[Floats], bool]
) -> tuple[Floats, Floats]:
    """A bound that the problem excludes, as in x > 0, is one near which its model breaks down."""
    ends, middle = np.array(box), np.mean(box, axis=0)
    middle = np.where(integer, middle.round(), middle)
    for side, k in itertools.product((0, 1), np.flatnonzero(~integer)):
        inward, at_end, just_inside = box[1 - side][k] - box[side][k], middle.copy(), middle.copy()
        at_end[k], just_inside[k] = box[side][k], box[side][k] + 1e-9 * inward
        if not feasible(at_end) and feasible(just_inside):
            ends[side, k] += OPEN_END_MARGIN * inward
    return ends[0], ends[1]


def _round_up(value: float, width: float) -> float:
    """Up to a round number, but never to zero from below: many models blow up there."""
    size = min(width / 2, -value) if value < 0 else width / 2
    digits = -math.floor(math.log10(size))
    return round(math.ceil(round(value * 10.0**digits, 9)) * 10.0**-digits, digits)


def equalities(draws: Floats, integer: Flags, feasible: Callable[[Floats], bool]) -> Plane | None:
    """Linear relations that all random solutions obey and that no feasible point may break."""
    if len(draws) <= draws.shape[1]:
        return None
    middle, scale = draws.mean(axis=0), draws.std(axis=0)
    varying = np.flatnonzero(scale > 1e-12 * np.abs(middle))
    standard = (draws - middle)[:, varying] / scale[varying]
    normals = np.zeros((0, len(middle)))
    if len(varying):
        _, singular, directions = np.linalg.svd(standard, full_matrices=False)
        normals = np.zeros(((singular < 1e-9 * singular[0]).sum(), len(middle)))
        normals[:, varying] = directions[len(varying) - len(normals) :] / scale[varying]
    if not len(normals):
        return None
    dependent = scipy.linalg.qr(normals, pivoting=True)[2][: len(normals)].astype(np.int64)
    typical = scale[dependent, None] / np.where(scale > 0, scale, 1)
    slopes = rounded(-np.linalg.solve(normals[:, dependent], normals), typical, 12)
    slopes[:, dependent] = 0
    sizes = np.abs(draws[:, dependent]).max(axis=0)
    offsets = rounded(middle[dependent] - slopes @ middle, sizes, 10)
    nudges = np.diag(np.where(integer, 1, 1e-3 * scale))[dependent]
    binding = [
        not any(feasible(x + nudge) or feasible(x - nudge) for x in draws[:20]) for nudge in nudges
    ]
    return Plane(dependent[binding], slopes[binding], offsets[binding]) if any(binding) else None
