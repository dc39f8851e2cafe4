"""A region, with the variables that `log` names put in logarithms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.anchors import with_anchors
from problems.regions.constraints import Constraints
from problems.regions.coordinates import Coordinates
from problems.regions.logarithms import Logarithms, Logged
from problems.regions.region import Region
from problems.regions.whole import variable_flags

LEAVE_OUT = "leave it out of log"


def in_logarithms(region: Region, log: Any, names: Sequence[str], doubts: list[str]) -> Region:
    """`log` is written in any way that `integer` can be. A fixed variable is left as it is."""
    if log is None:
        return region
    wanted = variable_flags("log", log, names, doubts) & (region.upper > region.lower)
    if not (places := np.flatnonzero(wanted).tolist()):
        return region
    if region.source == "inferred":
        raise InputError(
            "log needs bounds, and this problem has no finite ones of its own; give bounds too"
        )
    return with_logs(region, places, names)


def with_logs(region: Region, places: list[int], names: Sequence[str]) -> Region:
    """With these variables in logarithms, beside any that are already."""
    before = region.coordinates.logs
    logs = Logarithms(_logged(region, k, names[k]) for k in places if k not in before.places)
    every = Logarithms(sorted(before + logs, key=lambda own: own.place))
    own = replace(region.coordinates, logs=every)
    lower, upper, integer = region.lower.copy(), region.upper.copy(), region.integer.copy()
    lower[logs.places], upper[logs.places], integer[logs.places] = 0, 1, False
    box = Region(lower, upper, integer, region.source, coordinates=own)
    if region.feasible is None:
        return box
    known = region.centre[None] if region.anchors is None else region.anchors
    known = own.of(region.coordinates.values(known))
    if isinstance(region.feasible, Constraints):
        return region.feasible.again_within(box, known)
    test = region.feasible.test if isinstance(region.feasible, _OnValues) else region.feasible
    box = replace(box, feasible=_OnValues(test, own), plane=region.plane)
    return with_anchors(box, known, "the problem allows")


def why_not(region: Region, k: int, name: str) -> str | None:
    """What keeps a variable from being put in logarithms, and the fix."""
    own, plane = _described(region, k, name), region.plane
    if region.coordinates.choices and region.coordinates.choices[k]:
        return f"{name} is a choice, and no shape is judged across those; {LEAVE_OUT}"
    if own.low <= 0:
        return (
            f"{name} goes down to {own.low:g}, which has no logarithm; raise its lower bound "
            f"above 0, or {LEAVE_OUT}"
        )
    if plane is not None and (k in plane.dependent or plane.slopes[:, k].any()):
        return (
            f"an equality ties {name} down, and it is not linear in logarithms; work one of its "
            f"variables out inside the model, or {LEAVE_OUT}"
        )
    if own.step and own.low % own.step:
        return (
            f"{name} goes in steps of {own.step} from {own.low:g}, so its values lie in no even "
            f"ratios; start it at a multiple of {own.step}, or {LEAVE_OUT}"
        )
    if own.step and not np.ptp(own.in_even_ratios(np.zeros(1), np.ones(1), 3, np.arange(2.0))):
        return (
            f"{name} has no three values in even ratios, as 4, 6 and 9 are, so no chord in its "
            f"logarithm could be tested; widen its bounds, or {LEAVE_OUT}"
        )
    return None


def _logged(region: Region, k: int, name: str) -> Logged:
    if reason := why_not(region, k, name):
        raise InputError(f"log: {reason}")
    return _described(region, k, name)


def _described(region: Region, k: int, name: str) -> Logged:
    steps = region.coordinates.steps
    step = (steps[k] if steps else 1) * bool(region.integer[k])
    return Logged(k, name, *region.in_values.bounds[k], step)


@dataclass(frozen=True, eq=False)
class _OnValues:
    """A SimOpt problem's test of feasibility, for points in coordinates."""

    test: Callable[[Floats], bool]
    coordinates: Coordinates

    def __call__(self, point: Floats) -> bool:
        return self.test(self.coordinates.values(point))
