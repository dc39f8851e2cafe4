"""Whether a function takes its variables as one dict. It is read, since a trial would be a run."""

import dis
import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, get_origin

METHODS = ("get", "keys", "items", "values")
"""A dict has them, and an array does not."""


def is_a_dict(function: Callable, parameter: inspect.Parameter) -> bool:
    """By its annotation, or because the function does with it what no array allows."""
    kind = get_origin(parameter.annotation) or parameter.annotation
    if isinstance(kind, str) and re.fullmatch(r"(\w+\.)*([dD]ict|Mapping)(\[.*\])?", kind):
        return True
    if isinstance(kind, type) and issubclass(kind, Mapping):
        return True
    steps, name = _instructions(function), parameter.name
    if any("STORE_" in step.opname and name in _variables(step) for step in steps):
        return False  # It may have made a dict of its vector.
    return any(
        _variables(step)[-1:] == (name,) and _is_use_of_a_dict(steps, place)
        for place, step in enumerate(steps[:-2])
    )


def _is_use_of_a_dict(steps: list[dis.Instruction], place: int) -> bool:
    before, _, after, last = steps[place - 1 : place + 3] if place else steps[:1] + steps[:3]
    if after.opname == "CONTAINS_OP":  # "a" in settings
        return _is_text(before)
    if after.opname in ("LOAD_ATTR", "LOAD_METHOD"):  # settings.get("a")
        return after.argval in METHODS
    is_subscript = last.opname == "BINARY_SUBSCR" or last.argrepr == "[]"
    return after.opname in ("DICT_MERGE", "DICT_UPDATE") or (_is_text(after) and is_subscript)


def _instructions(function: Any) -> list[dis.Instruction]:
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    code = getattr(function if inspect.isroutine(function) else function.__call__, "__code__", None)
    return list(dis.get_instructions(code)) if inspect.iscode(code) else []


def _variables(step: dis.Instruction) -> tuple[str, ...]:
    """The local ones that it loads or stores. Python 3.13 takes two at a time."""
    if not re.match("(LOAD|STORE)_(FAST|DEREF)", step.opname):
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)


def _is_text(step: dis.Instruction) -> bool:
    return step.opname == "LOAD_CONST" and isinstance(step.argval, str)
