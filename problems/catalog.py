"""Problems by name."""

import functools
import importlib
import pkgutil
from typing import Any

import pydantic

import problems.models
from problems.errors import InputError, summarise
from problems.simopt.api import Problem
from problems.simopt.directory import model_modules
from problems.validation import unknown


@functools.cache
def problem_classes() -> dict[str, type[Problem]]:
    """Every problem by its short name, in alphabetical order."""
    found = {}
    modules = model_modules()
    for module in pkgutil.iter_modules(problems.models.__path__, "problems.models."):
        modules.append(f"{module.name}.problem" if module.ispkg else module.name)
    for name in modules:
        for member in vars(importlib.import_module(name)).values():
            is_problem = isinstance(member, type) and issubclass(member, Problem)
            if is_problem and hasattr(member, "class_name_abbr"):
                found[member.class_name_abbr] = member
    return dict(sorted(found.items()))


def get_problem(name: str, /, **factors: Any) -> Problem:
    classes = problem_classes()
    if str(name).upper() not in classes:
        raise unknown("problem", name, classes, see="`simconvex list` shows them all")
    return build(classes[name.upper()], factors)


def simopt_problem(problem: Any) -> Problem:
    """A `Problem` from itself, its class or its name."""
    if isinstance(problem, str):
        return get_problem(problem)
    if isinstance(problem, type) and issubclass(problem, Problem):
        return build(problem, {})
    if not isinstance(problem, Problem):
        fix = (
            "; wrap it, as in problem = simconvex.as_problem(f, bounds)"
            if callable(problem)
            else ""
        )
        raise InputError(f"a problem must be a name or a SimOpt Problem, not {problem!r}{fix}")
    return problem


def build(cls: type[Problem], factors: dict[str, Any]) -> Problem:
    name = cls.class_name_abbr if "class_name_abbr" in vars(cls) else cls.__name__
    of_problem, of_model = _factor_names(cls), _factor_names(cls.model_class)
    for factor in factors:
        if factor in ("fixed_factors", "model_fixed_factors"):
            raise InputError(f"give factors by keyword, as in get_problem({name!r}, **{factor})")
        if factor in cls.model_decision_factors:
            raise InputError(f"{factor} is what {name} optimises; restrict it with bounds instead")
        if factor not in of_problem + of_model:
            known = [key for key in of_problem + of_model if key not in cls.model_decision_factors]
            raise unknown(f"{name} factor", factor, known)
    try:
        problem = cls(
            fixed_factors={key: factors[key] for key in factors if key in of_problem},
            model_fixed_factors={key: factors[key] for key in factors if key in of_model},
        )
    except InputError:
        raise
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        subject = f"factor {first['loc'][0]}" if first["loc"] else "factors"
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        if first["type"] in ("tuple_type", "list_type"):
            cause += ", as in [1] or [1,2]"
        raise InputError(f"bad {subject} for {name}: {cause}") from None
    except FileNotFoundError as error:
        raise InputError(
            f"{name} needs the data file {error.filename}, which is not installed with it; "
            "put the file at that path, or choose another problem"
        ) from None
    except Exception as error:
        raise InputError(
            f"{name} cannot be built with these factors: {summarise(error)}; "
            f"some must be changed together (see `simconvex list {name}`)"
        ) from error
    problem.name = name  # A user's subclass must not pass for its parent.
    return problem


def _factor_names(owner: Any) -> list[str]:
    return [field.alias or name for name, field in owner.config_class.model_fields.items()]
