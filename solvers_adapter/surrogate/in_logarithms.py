"""A fit that is convex in the logarithms of some variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.logarithms import Logarithms
from problems.regions.region import Region
from solvers_adapter.regression.planes import Convex


@dataclass(frozen=True, eq=False)
class OfLogarithms:
    """It takes the user's values, and its slopes are for each unit of those."""

    function: Convex
    logs: Logarithms

    def __call__(self, x: Floats) -> Floats:
        return self.function(self._taken(x))

    def subgradient(self, x: Floats) -> Floats:
        slopes = np.array(self.function.subgradient(self._taken(x)))
        slopes[:, self.logs.places] /= x[:, self.logs.places]
        return slopes

    def _taken(self, x: Floats) -> Floats:
        for own in self.logs:
            if (least := x[:, own.place].min(initial=1)) <= 0:
                raise InputError(
                    f"the surrogate takes the logarithm of {own.name}, so that must be above 0, "
                    f"not {least:g}"
                )
        return self.logs.taken(x)


def on_whole_numbers(
    point: Floats, function: Convex, limits: Sequence[Convex], region: Region
) -> Floats:
    """A point in coordinates, with each whole variable in logarithms on a number next to it."""
    if not (whole := region.coordinates.logs.whole):
        return point
    point = region.nearest(whole.settled(point))
    for own in whole:
        near = np.tile(point, (3, 1))
        numbers = own.value_at(near[:, own.place]) + own.step * np.array([0, -1, 1])
        near[1:, own.place] = own.position_of(numbers[1:])
        near = near[region.contains(near)]
        excess = np.max([np.zeros(len(near)), *(limit(near) for limit in limits)], axis=0)
        point = near[np.lexsort((function(near), excess))[0]]
    return point
