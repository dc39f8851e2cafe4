"""What makes a problem the same one as in an earlier run."""

import contextlib
import functools
import hashlib
import inspect
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from problems.execution.shipping import neighbours
from problems.functions.command import Command
from problems.regions.constraints import Constraints
from problems.regions.coordinates import storable
from problems.regions.region import Region
from problems.subject import Subject, is_simopt_problem
from simconvex.results.plain import plain
from simconvex.storage.files import digest


def factors_of(model: Any) -> dict[str, Any]:
    """Those that shape the simulation: a problem's and its model's, or a function's keywords."""
    factors = getattr(model, "keywords", {})
    if is_simopt_problem(model):
        factors = model.factors | model.model.factors
        left_out = {"budget", "initial_solution", *model.model_decision_factors}
        factors = {key: value for key, value in factors.items() if key not in left_out}
    return json.loads(json.dumps(plain(factors), default=lambda value: type(value).__name__))


def constraints_of(region: Region | None) -> list[str] | None:
    """A function's: the linear ones as text, and a word for each of the others."""
    feasible = region and region.feasible
    if not isinstance(feasible, Constraints):
        return None
    return [item if isinstance(item, str) else "a function" for item in feasible.items()]


def code_of(model: Any) -> str:
    """A digest of the source of a function, problem or solver, and of the values it holds."""
    if is_simopt_problem(model):
        function = getattr(getattr(model.model, "function", None), "content", None)
        if function is None:
            return digest(*map(_sources, (type(model), type(model.model))))
        usage, feasible = model.usage, model.region and model.region.feasible
        others = feasible.others.content if feasible else []
        tests = [code_of(getattr(item, "fun", item)) for item in others]
        said = [usage.names, usage.response, usage.limits, constraints_of(model.region), tests]
        if model.region and (steps := model.region.in_coordinates.coordinates.steps):
            said += [steps, *(storable(usage.choices) or ())]
        return digest(code_of(function), said) if any(said) else code_of(function)
    if isinstance(model, Command):
        return digest(*model.definition)
    if isinstance(model, functools.partial):
        return digest(code_of(model.func), _values(model.args), _values(model.keywords.values()))
    if not inspect.isroutine(model):
        return digest(_sources(type(model)), _values(getattr(model, "__dict__", {}).values()))
    held = [*(getattr(model, "__defaults__", None) or ())]
    for cell in getattr(model, "__closure__", None) or ():
        with contextlib.suppress(ValueError):  # An empty cell.
            held.append(cell.cell_contents)
    owner = code_of(model.__self__) if inspect.ismethod(model) else None
    return digest(_sources(model), model.__qualname__, _values(held), owner)


def _values(things: Iterable[Any]) -> list[Any]:
    """Those that say the same in any process, and that running the model leaves alone."""
    return [thing for thing in things if isinstance(thing, int | float | str | tuple | np.ndarray)]


def _sources(thing: Any) -> list[str]:
    """Digests of the file that defines `thing`, and of the neighbours that it imports."""
    try:
        home = Path(inspect.getfile(thing))
        home.stat()
    except (OSError, TypeError):  # Defined in a notebook, say.
        members = vars(thing).values() if isinstance(thing, type) else [thing]
        return [digest(_compiled(m.__code__)) for m in members if hasattr(m, "__code__")]
    files = {home}
    if thing.__module__.partition(".")[0] in ("problems", "solvers_adapter"):
        files |= set(
            Path(sys.modules[thing.__module__.partition(".")[0]].__path__[0]).rglob("*.py")
        )
    for value in getattr(sys.modules.get(thing.__module__), "__dict__", {}).values():
        file = getattr(inspect.getmodule(value), "__file__", None)
        if (
            file
            and Path(file).is_relative_to(home.parent)
            and "site-packages" not in Path(file).relative_to(home.parent).parts
        ):
            files.add(Path(file))
    files |= set(map(Path, neighbours(str(home))))
    return [
        hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(files) if path.is_file()
    ]


def _compiled(code: Any) -> list:
    constants = [_compiled(c) if inspect.iscode(c) else repr(c) for c in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]


def identity_of(subject: Subject, seed: int, crn: bool) -> dict[str, Any]:
    """What must not change between a run and its resumption."""
    return {
        "problem": subject.name,
        "factors": factors_of(subject.model),
        "seed": seed,
        "crn": crn,
        "response": subject.response,
        "maximize": subject.maximize,
        "choices": storable(subject.choices),
        "bounds": subject.region.in_values.bounds,
        "steps": subject.region.coordinates.steps or None,
        "integer": subject.region.whole,
        "log": subject.region.logs.names or None,
        "variables": subject.usage.names,
        "constraints": constraints_of(subject.region),
        "limits": list(map(str, subject.usage.limits)) or None,
    }
