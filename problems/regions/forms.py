"""How a constraint's function takes the point. It simulates nothing, so trying it is cheap."""

import contextlib
import difflib
import inspect
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.coordinates import Choices, as_vector, given
from problems.validation import unknown

Form = list[str] | None
"""The variables that it takes by name. Empty for the vector, and None for one dict."""
MISSPELT = 0.75
"""How like a variable's name a parameter's must be. x and x1 have 0.67."""


class Point(NamedTuple):
    values: Floats
    choices: Choices


def ask(test: Callable, form: Form, names: list[str], point: Point) -> Any:
    if form == []:
        return test(as_vector(*point))
    named = dict(zip(names, given(*point), strict=True))
    return test(named) if form is None else test(**{name: named[name] for name in form})


def form_of(test: Any, names: list[str], trials: list[Point], doubts: list[str]) -> Form:
    """From its parameters' names; and where those leave it open, from what works at `trials`."""
    try:
        parameters = list(inspect.signature(test).parameters.values())
    except (TypeError, ValueError):
        return []
    kinds = {p.kind for p in parameters}
    plain = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    own = [p.name for p in plain if p.name in names]
    strangers = [p.name for p in plain if p.name not in names and p.default is p.empty]
    if strangers and strangers != [plain[0].name]:
        stranger = unknown("variable", strangers[len(own) == 0 and len(strangers) > 1], names)
        raise InputError(f"a constraint takes the vector, or variables by name: {stranger}")
    if not strangers and len(own) > 1:
        return list(names) if inspect.Parameter.VAR_KEYWORD in kinds else own
    if not plain:
        return list(names) if kinds == {inspect.Parameter.VAR_KEYWORD} else []

    def works(form: Form, function: Callable = test) -> bool:
        return any(_gives_truth(function, form, names, point) for point in trials)

    first = plain[0].name
    by_name = own if not strangers else []
    # x is the usual word for the vector, so that reading comes first even where it is a variable.
    if by_name and (first != "x" or len(names) == 1):
        return by_name if works(by_name) or not works([]) else []
    if not works([]):
        return next((form for form in (by_name, None) if works(form)), by_name)
    meant = difflib.get_close_matches(first.lower(), map(str.lower, names), 1, MISSPELT)
    if meant and len(names) > 1:
        name = next(name for name in names if name.lower() == meant[0])
        if works([name], lambda **values: test(values[name])):
            doubts.append(_doubt(first, name, names))
    return []


def vector_first(test: Callable, names: list[str], trials: list[Point], doubts: list[str]) -> Form:
    """SciPy gives its functions the vector, and np.sum calls that `a` whatever the variables are.
    So names count only where the vector will not do."""
    point = next((point for point in trials if _gives_truth(test, [], names, point)), None)
    if point is None:
        return form_of(test, names, trials, doubts)
    with contextlib.suppress(TypeError, ValueError, StopIteration):
        first = next(iter(inspect.signature(test).parameters))
        is_for_each = np.size(ask(test, [], names, point)) == len(names) > 1
        if first in names and is_for_each and _gives_truth(test, [first], names, point):
            doubts.append(_doubt(first, first, names))
    return []


def _gives_truth(test: Callable, form: Form, names: list[str], point: Point) -> bool:
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        answer = np.asarray(ask(test, form, names, point))
        return answer.dtype == bool and not (form and answer.size > 1)
    return False


def _doubt(parameter: str, name: str, names: list[str]) -> str:
    other = next(other for other in names if other != name)
    return (
        f"A constraint's parameter {parameter} was given the vector of all the variables, so it "
        f"applies to {other} too, and not to the variable {name} alone. For {name} alone, name a "
        f"second variable, as in lambda {name}, {other}: ..., or write it as text. For the vector, "
        "call the parameter something else, such as point."
    )
