"""The values on the way to the answer, and at other local optima.

Those points are run on a few of the answer's own replications, and set against it.
"""

import contextlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Study
from problems.study.failures import PointsFailed
from solvers_adapter.solving.value import ENDS_BY, Value

PICTURE_SHARE = 0.012
"""Of the budget."""
POINTS_ON_THE_CURVE = 8
REPLICATIONS = range(4, 61)
"""With fewer the curve would show only noise, and more would not change its look."""


class Place(NamedTuple):
    x: Floats
    loss: float
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Course:
    """Signed so that lower is better."""

    curve: list[tuple[int, float]]
    """The runs so far, and the loss at the point that was best by then."""
    others: list[Place]
    """The best first."""


def course_of(study: Study, value: Value, others: list[Floats]) -> Course:
    path, best = study.path, value.loss.mean
    times = np.array([at for at, _ in path])
    wanted = times[0] + np.geomspace(0.004, 0.7, POINTS_ON_THE_CURVE - 1) * (times[-1] - times[0])
    steps = [path[k] for k in np.unique(np.r_[0, times.searchsorted(wanted, "right") - 1])]
    points = np.array([*others, *(x for _, x in steps)])
    runs = min(int(PICTURE_SHARE * study.budget), study.remaining)
    numbers, places = value.numbers[: min(runs // len(points), REPLICATIONS[-1])], []
    if len(numbers) >= min(REPLICATIONS[0], len(value.numbers)):
        with study.stage("estimate", ENDS_BY), contextlib.suppress(PointsFailed):
            rises = study.sample(points, numbers).T - value.losses[: len(numbers)]
            places = [
                _beside(value, x, Estimate(own)) for x, own in zip(points, rises, strict=True)
            ]
    between = [
        (at, place.loss) for (at, _), place in zip(steps, places[len(others) :], strict=False)
    ]
    curve = [(0, best + value.gain.mean), *between, (int(times[-1]), best)]
    return Course(curve, sorted(places[: len(others)], key=lambda place: place.loss))


def _beside(value: Value, x: Floats, rise: Estimate) -> Place:
    below, above = np.hypot(rise.margins(), value.loss.margins())
    loss = value.loss.mean + rise.mean
    return Place(x, loss, (loss - below, loss + above))
