"""A surrogate as JSON, and back. docs/reference.md describes the format."""

from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.functions.parameters import numbered
from problems.functions.runner import Usage
from problems.regions.logarithms import Logarithms, Logged
from problems.regions.region import Region
from problems.subject import Subject
from simconvex.storage.files import with_arrays
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.smooth.function import Bends, Smooth, SoftPlanes
from solvers_adapter.surrogate.accuracy import Accuracy
from solvers_adapter.surrogate.hull import hull_of, within_hull
from solvers_adapter.surrogate.surface import Observed, Optimum, Slices, Surrogate


def surrogate_content(surrogate: Surrogate) -> dict[str, Any]:
    subject, sides = surrogate.subject, surrogate.constraints
    hull = hull_of(subject.region)
    return {
        "maximize": surrogate.maximize,
        "bounds": subject.region.bounds,
        "log": surrogate.logs.places,
        "hull": hull and hull.points,
        "planes": surrogate.planes,
        "constraints": [_as_planes(side, surrogate.planes.points) for side in sides],
        "smooth": surrogate.smooth,
        "smooth_constraints": [side for side in sides if isinstance(side, Smooth)],
        "penalty": surrogate.penalty,
        "accuracy": surrogate.accuracy,
        "observed": surrogate.observed,
        "best": surrogate.best,
        "slices": surrogate.slices,
        "runs": surrogate.runs,
        "used_gradients": surrogate.used_gradients,
        "origin": {
            "name": subject.name,
            "start": subject.start,
            "budget": subject.budget,
            "has_constraints": not subject.lacks_constraints,
            "names": subject.usage.names,
        },
    }


def read_surrogate(
    content: dict[str, Any], region: Region, lacks_constraints: bool = False
) -> Surrogate:
    origin, best, slices = content["origin"], content.get("best"), content.get("slices")
    if corners := content.get("hull"):
        region = within_hull(region, np.array(corners, dtype=float))
    subject = Subject(
        origin["name"],
        region,
        content["maximize"],
        start=origin["start"] and np.array(origin["start"], dtype=float),
        budget=origin["budget"],
        lacks_constraints=lacks_constraints,
        usage=Usage(tuple(origin.get("names") or ()) or None),
    )
    sides = [_smooth(side) for side in content.get("smooth_constraints", ())]
    return Surrogate(
        with_arrays(Planes, content["planes"]),
        subject,
        with_arrays(Observed, content["observed"]),
        content["accuracy"] and Accuracy(**content["accuracy"]),
        content["penalty"],
        tuple(sides or [with_arrays(Planes, planes) for planes in content["constraints"]]),
        _smooth(content["smooth"]) if content.get("smooth") else None,
        _optimum(best) if best else None,
        with_arrays(Slices, slices) if slices else None,
        content.get("runs"),
        content.get("used_gradients", False),
        region.logs or _logs(content),
    )


def _logs(content: dict[str, Any]) -> Logarithms:
    """For a file that is read without its diagnosis."""
    names = content["origin"].get("names") or numbered(len(content["bounds"]))
    return Logarithms(Logged(k, names[k], *content["bounds"][k]) for k in content.get("log", ()))


def _as_planes(function: Planes | Smooth, points: Floats) -> Planes:
    """For programs that read only planes."""
    return function if isinstance(function, Planes) else Planes.touching(function, points)


def _smooth(content: dict[str, Any]) -> Smooth:
    directions = np.reshape(content["bends"]["directions"], (-1, len(content["centre"])))
    bends = with_arrays(Bends, content["bends"], directions=directions)
    return with_arrays(Smooth, content, bends=bends, soft=with_arrays(SoftPlanes, content["soft"]))


def _optimum(content: dict[str, Any]) -> Optimum:
    interval = content["interval"] and tuple(content["interval"])
    sides = tuple(map(tuple, content["constraint_intervals"]))
    return with_arrays(Optimum, content, interval=interval, constraint_intervals=sides)
