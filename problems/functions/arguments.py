"""What the user said about a function, read in the same way by every entry point.

An argument that can be read in two ways adds a sentence to `doubts`, which names both.
"""

from typing import Any

import numpy as np

from problems.errors import InputError
from problems.functions.parameters import (
    names_taken,
    numbered,
    read_parameters,
    whole_by_annotation,
)
from problems.functions.returned import read_limits
from problems.functions.runner import Simulation, Usage
from problems.regions.bounds import Bounds, choices_of, names_of, steps_of
from problems.regions.labels import plain_bounds
from problems.regions.whole import integer_flags


def bounds_for(function: Simulation, bounds: Any, doubts: list[str]) -> Bounds:
    return plain_bounds(bounds, names_taken(function), doubts)


def usage_of(
    function: Simulation,
    bounds: Bounds,
    dim: int,
    doubts: list[str],
    *,
    integer: Any,
    response: str | None,
    limits: Any,
) -> Usage:
    """A `range` is whole. Without `integer`, so are the parameters annotated `int`."""
    if not isinstance(response, str | None):
        raise InputError(f"response must be the name of an output, not {response!r}")
    keywords = read_parameters(function, dim, names_of(bounds)).variables
    names = names_of(bounds) or keywords
    if integer is None:
        integer = whole_by_annotation(function, keywords) if keywords else False
    whole = integer_flags(integer, names or numbered(dim), doubts)
    whole = whole | np.array(steps_of(bounds, dim), dtype=bool)
    for k, choice in enumerate(choices := choices_of(bounds, dim)):
        whole[k] = choice.is_whole if choice else whole[k]
    return Usage(names, tuple(whole.tolist()), response, read_limits(limits), choices=choices)
