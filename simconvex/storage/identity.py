"""What makes a problem the same one as in an earlier run."""

import hashlib
import inspect
import json
from pathlib import Path
from typing import Any

from problems.subject import is_simopt_problem
from simconvex.files import digest
from simconvex.plain import plain


def factors_of(model: Any) -> dict[str, Any]:
    """Those that shape the simulation: a problem's and its model's, or a function's keywords."""
    factors = getattr(model, "keywords", {})
    if is_simopt_problem(model):
        factors = model.factors | model.model.factors
        left_out = {"budget", "initial_solution", *model.model_decision_factors}
        factors = {key: value for key, value in factors.items() if key not in left_out}
    return json.loads(json.dumps(plain(factors), default=lambda value: type(value).__name__))


def code_of(model: Any) -> str:
    """A digest of the source of a function, or of a problem and its model."""
    if not is_simopt_problem(model):
        function = getattr(model, "func", model)
        return source_of(function if inspect.isroutine(function) else type(function))
    function = getattr(getattr(model.model, "function", None), "content", None)
    return (
        code_of(function) if function else digest(*map(source_of, (type(model), type(model.model))))
    )


def source_of(thing: Any) -> str:
    """A digest of the file that defines a class or function, so that an edit is noticed."""
    try:
        return hashlib.sha256(Path(inspect.getfile(thing)).read_bytes()).hexdigest()
    except (OSError, TypeError):  # Defined in a notebook, say.
        members = vars(thing).values() if isinstance(thing, type) else [thing]
        codes = [member.__code__ for member in members if hasattr(member, "__code__")]
        return digest([_compiled(code) for code in codes])


def _compiled(code: Any) -> list:
    constants = [_compiled(c) if inspect.iscode(c) else repr(c) for c in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]
