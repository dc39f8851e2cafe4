"""Python source that runs an advised solver on what was checked."""

import enum
import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

from problems.execution.shipping import file_of, neighbours
from problems.functions.command import Command
from problems.regions.choice import Choice, source_of
from problems.regions.labels import labelled
from problems.subject import is_simopt_problem
from simconvex.results.plain import plain

WIDTH = 96


class Expression(NamedTuple):
    """Python source, and the lines that must come before it."""

    text: str
    preamble: tuple[str, ...] = ()


def solving_snippet(model: Any, settings: dict[str, Any], payoff: str | None) -> str:
    """`settings` are keywords of `solve`; those that are None are left out. `payoff` is a field of
    the answer to print too."""
    given = {key: value for key, value in settings.items() if value is not None}
    program = _program("solve", model_expression(model), given)
    return program if payoff is None else f"{program}\nprint(result.{payoff})"


def call_source(function: Callable[..., Any], first: Expression, settings: dict[str, Any]) -> str:
    """A program that calls a public function again, with the settings that are not its defaults."""
    defaults = inspect.signature(function).parameters
    given = {
        key: value
        for key, value in settings.items()
        if _has_labels(value) or plain(value) != defaults[key].default
    }
    return _program(function.__name__, first, given)


def _program(function: str, first: Expression, settings: dict[str, Any]) -> str:
    arguments, preamble = [first.text], list(first.preamble)
    for key, value in settings.items():
        part = _expression(key, value)
        arguments.append(f"{key}={part.text}")
        preamble += part.preamble
    call = f"result = sc.{function}({', '.join(arguments)})"
    if len(call) > WIDTH:
        call = "\n    ".join([f"result = sc.{function}(", *(f"{a}," for a in arguments)]) + "\n)"
    return "\n".join(
        [*dict.fromkeys(preamble), "import simconvex as sc", "", call, "print(result)"]
    )


def _expression(key: str, value: Any) -> Expression:
    if key == "constraints" and not all(isinstance(item, str) for item in value):
        return (len(value) == 1 and _reference(value[0])) or _in_session(key)
    if callable(value):
        return _reference(value) or _in_session(key)
    if _has_labels(value):
        return _in_session(key)
    return _literal(value) if key in ("bounds", "around") else Expression(repr(plain(value)))


def bounds_source(bounds: Any) -> str:
    return _literal(bounds, keeps_tuples=True).text


def _literal(value: Any, *, keeps_tuples: bool = False) -> Expression:
    """Bounds or a point, which may hold choices and their values."""
    if isinstance(value, Choice):
        parts = [_choice_value(value.values[k]) for k in value.in_use]
        # Alone, a tuple would be taken for the list of values.
        is_wrapped = len(parts) == 1 and parts[0].text[0] in "([{"
        return _around("sc.Choice([{}])" if is_wrapped else "sc.Choice({})", parts)
    if isinstance(value, dict):
        named = ((key, _literal(own, keeps_tuples=keeps_tuples)) for key, own in value.items())
        return _around("{{{}}}", [own._replace(text=f"{k!r}: {own.text}") for k, own in named])
    if isinstance(value, tuple) and keeps_tuples:
        return Expression(repr(value))
    if isinstance(value, list | tuple):
        return _around("[{}]", [_literal(own, keeps_tuples=keeps_tuples) for own in value])
    is_named = isinstance(value, enum.Enum) or hasattr(value, "__name__")
    return _choice_value(value) if is_named else Expression(repr(plain(value)))


def _around(form: str, parts: list[Expression]) -> Expression:
    preamble = tuple(line for part in parts for line in part.preamble)
    return Expression(form.format(", ".join(part.text for part in parts)), preamble)


def _choice_value(value: Any) -> Expression:
    if isinstance(value, enum.Enum) and (cls := _reference(type(value))):
        return cls._replace(text=f"{cls.text}.{value.name}")
    return (hasattr(value, "__name__") and _reference(value)) or Expression(source_of(value))


def _has_labels(value: Any) -> bool:
    """Other than a dict's, which are the only ones that its source would keep."""
    if isinstance(value, dict):
        return False
    parts = value if isinstance(value, list | tuple) else ()
    return labelled(value) is not None or any(map(_has_labels, parts))


def model_expression(model: Any) -> Expression:
    """An object that no file or catalog holds goes by its own name, in the user's session."""
    if isinstance(model, functools.partial) and not model.args:
        keywords = "".join(f", {key}={plain(value)!r}" for key, value in model.keywords.items())
        text, preamble = model_expression(model.func)
        return Expression(f"functools.partial({text}{keywords})", ("import functools", *preamble))
    if isinstance(model, Command):
        return Expression(f"sc.{model!r}")
    if not is_simopt_problem(model):
        return _reference(model) or _in_session("f")
    if (entry := catalog_entry(model)) is not None:
        name, factors = entry
        return Expression(f"sc.get_problem({name!r}, **{factors!r})" if factors else repr(name))
    if (changes := _changed_factors(model)) is None or not (cls := _reference(type(model))):
        return _reference(model) or _in_session("problem")
    groups = zip(("fixed_factors", "model_fixed_factors"), changes, strict=True)
    keywords = ", ".join(f"{key}={factors!r}" for key, factors in groups if factors)
    return Expression(f"{cls.text}({keywords})", cls.preamble)


def _in_session(name: str) -> Expression:
    return Expression(name, (f"# `{name}` stands for what you checked.",))


def catalog_entry(model: Any) -> tuple[str, dict[str, Any]] | None:
    """The name and factors from which `get_problem` makes this problem, if it can."""
    if not is_simopt_problem(model):
        return None
    from problems.catalog import problem_classes

    name = getattr(model, "class_name_abbr", "")
    if problem_classes().get(name) is not type(model):
        return None
    changes = _changed_factors(model)
    return None if changes is None else (name, changes[0] | changes[1])


def _changed_factors(problem: Any) -> tuple[dict[str, Any], dict[str, Any]] | None:
    try:
        default = type(problem)()
    except Exception:
        return None
    own, model = (
        {
            key: value
            for key, value in plain(changed.factors).items()
            if value != plain(usual.factors.get(key)) and key not in problem.model_decision_factors
        }
        for changed, usual in ((problem, default), (problem.model, default.model))
    )
    return own, model


def _reference(thing: Any) -> Expression | None:
    if found := file_of(thing):
        path, name = found
        folder = "import sys", f"sys.path.append({str(PurePath(path).parent)!r})"
        preamble = ("import runpy", *(folder if neighbours(path) else ()))
        return Expression(f"runpy.run_path({path!r})[{name!r}]", preamble)
    name, home = getattr(thing, "__name__", ""), getattr(thing, "__module__", None) or "__main__"
    importable = (
        home != "__main__"
        and not home.startswith("_")
        and all(map(str.isidentifier, home.split(".")))
    )
    if importable and getattr(sys.modules.get(home), name, None) is thing:
        return Expression(f"{home}.{name}", (f"import {home}",))
    return _in_session(name) if name.isidentifier() and not inspect.ismethod(thing) else None
