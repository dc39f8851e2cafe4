"""Python source that runs an advised solver on what was checked."""

import functools
import inspect
import re
import sys
from collections.abc import Callable
from typing import Any

from problems.execution.shipping import file_of, folders_needed_by
from problems.subject import is_simopt_problem
from simconvex.results.plain import plain

WIDTH = 96


def solving_snippet(checked: Any, settings: dict[str, Any]) -> str:
    """`settings` are keywords of `solve`; those that are None are left out."""
    given = {key: value for key, value in settings.items() if value is not None}
    return _program("solve", problem_expression(checked), given)


def call_source(function: Callable[..., Any], first: str, settings: dict[str, Any]) -> str:
    """A program that calls a public function again, with the settings that are not its defaults."""
    defaults = inspect.signature(function).parameters
    given = {key: value for key, value in settings.items() if plain(value) != defaults[key].default}
    return _program(function.__name__, first, given)


def _program(function: str, first: str, settings: dict[str, Any]) -> str:
    modules = dict.fromkeys(re.findall(r"(?:^|(?<=\.partial\())([\w.]+)\.\w+", first))
    imports = [f"import {module}" for module in modules if module != "sc"]
    if re.fullmatch(r"\w+", first):
        imports.append(f"# `{first}` stands for what you checked.")
    arguments = [first]
    for key, value in settings.items():
        arguments.append(
            f"{key}={(_reference(value) or key) if callable(value) else repr(plain(value))}"
        )
    call = f"result = sc.{function}({', '.join(arguments)})"
    if len(call) > WIDTH:
        call = "\n    ".join([f"result = sc.{function}(", *(f"{a}," for a in arguments)]) + "\n)"
    setup = [f"sys.path.append({folder!r})" for folder in sorted(folders_needed_by(call))]
    imports += ["import sys"] * bool(setup)
    return "\n".join([*imports, "import simconvex as sc", "", *setup, call, "print(result)"])


def problem_expression(checked: Any) -> str:
    """An object that no file or catalog holds goes by its own name, in the user's session."""
    if isinstance(checked, functools.partial) and not checked.args:
        keywords = "".join(f", {key}={plain(value)!r}" for key, value in checked.keywords.items())
        return f"functools.partial({problem_expression(checked.func)}{keywords})"
    if not is_simopt_problem(checked):
        return _reference(checked) or "f"
    if (entry := catalog_entry(checked)) is not None:
        name, factors = entry
        keywords = f", **{factors!r}" if factors else ""
        return f"sc.get_problem({name!r}{keywords})" if factors else repr(name)
    if (changes := _changed_factors(checked)) is None or not (cls := _reference(type(checked))):
        return _reference(checked) or "problem"
    groups = zip(("fixed_factors", "model_fixed_factors"), changes, strict=True)
    return f"{cls}({', '.join(f'{key}={factors!r}' for key, factors in groups if factors)})"


def catalog_entry(checked: Any) -> tuple[str, dict[str, Any]] | None:
    """The name and factors from which `get_problem` makes this problem, if it can."""
    if not is_simopt_problem(checked):
        return None
    from problems.catalog import problem_classes

    name = getattr(checked, "class_name_abbr", "")
    if problem_classes().get(name) is not type(checked):
        return None
    changes = _changed_factors(checked)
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


def _reference(thing: Any) -> str | None:
    if found := file_of(thing):
        return "runpy.run_path({!r})[{!r}]".format(*found)
    name, home = getattr(thing, "__name__", ""), getattr(thing, "__module__", None) or "__main__"
    importable = (
        home != "__main__"
        and not home.startswith("_")
        and all(map(str.isidentifier, home.split(".")))
    )
    if importable and getattr(sys.modules.get(home), name, None) is thing:
        return f"{home}.{name}"
    return name if name.isidentifier() and not inspect.ismethod(thing) else None
