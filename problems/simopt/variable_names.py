"""What a SimOpt problem calls its variables."""

import contextlib
import itertools

import numpy as np

from problems.simopt.api import Problem


def variable_names(problem: Problem) -> list[str]:
    """SimOpt does not list them, so a solution of telltale numbers is turned into factors.

    A variable is a factor, an entry of one, or the difference of two (SSCONT-1's second is S − s).
    One that is none of these, or whose factor is just called x, is x1, x2 and so on.
    """
    if own := getattr(getattr(problem, "usage", None), "names", None):  # From `as_problem`.
        return list(own)
    marks = [10_007 + 101 * k * k for k in range(problem.dim)]
    names: dict[float, str] = {}
    with contextlib.suppress(Exception):  # A user's problem may reject such a solution.
        for factor, value in problem.vector_to_factor_dict(tuple(marks)).items():
            if np.ndim(value) == 0:
                names.setdefault(value, factor)
            elif factor != "x":
                names |= {entry: f"{factor}[{k}]" for k, entry in enumerate(np.ravel(value))}
        if not names.keys() >= set(marks):
            for (first, name), (second, other) in itertools.permutations(
                list(names.items())[:20], 2
            ):
                names.setdefault(first - second, f"{name}-{other}")
    return [names.get(mark, f"x{k + 1}") for k, mark in enumerate(marks)]
