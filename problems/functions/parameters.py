"""How a function takes the point and its randomness, read from its signature."""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import Parameter
from typing import Any, Literal

import numpy as np

from problems.errors import InputError
from problems.functions.command import Command
from problems.functions.settings import is_a_dict
from problems.validation import unknown

GENERATOR = re.compile(r"(.*_)?(p?rng|gen|generator|rand|random|random_state|rs|rnd)|r|_.*", re.I)
SEED = re.compile(r"(random_|rng_)?seed", re.I)
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
FORMS = "f(x), f(x, rng), f(x, seed), or a parameter for each variable with named bounds"

Randomness = Literal["rng", "seed"]


@dataclass(frozen=True)
class Parameters:
    variables: tuple[str, ...] | None = None
    """The keyword of each variable; None if the first argument is the whole vector."""
    randomness: Randomness | None = "rng"
    keyword: str | None = None
    """Of the randomness; None if it is the second argument."""
    keys: tuple[str, ...] | None = None
    """Of the dict that the first argument is, if it is one."""


def function_name(function: Callable) -> str:
    return getattr(function, "__name__", type(function).__name__)


def numbered(dim: int) -> list[str]:
    return [f"x{k + 1}" for k in range(dim)]


def read_parameters(function: Callable, dim: int, names: Sequence[str] | None) -> Parameters:
    """`names` are those of the bounds, if they have any."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Compiled functions may have none to read.
        return Parameters()
    fixed = function.keywords if isinstance(function, functools.partial) else {}
    if both := [name for name in names or () if name in fixed]:
        raise InputError(f"{both[0]} has bounds and a fixed value too; give one or the other")
    free = [p for p in signature.parameters.values() if p.name not in fixed]
    keys = _keys(function, free, names)
    variables = None
    if keys is None:
        variables = _named_variables(function, free, names) if names else _own_variables(free, dim)
    others = [p for p in free if p.name not in variables] if variables else free[1:]
    if not variables and any(p.kind == Parameter.VAR_POSITIONAL for p in free[:2]):
        return Parameters()
    found = Parameters(variables, *_randomness(others, takes_vector=not variables), keys)
    _require_callable(function, signature, found)
    return found


def names_taken(function: Callable) -> list[str] | None:
    """Those that it could have for variables; None if it takes any."""
    try:
        own = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    takes_any = own and (own[0].kind == Parameter.VAR_KEYWORD or is_a_dict(function, own[0]))
    return None if takes_any else [p.name for p in own]


def whole_by_annotation(function: Callable, variables: Sequence[str]) -> list[bool]:
    parameters = inspect.signature(function).parameters
    return [
        name in parameters and parameters[name].annotation in (int, "int") for name in variables
    ]


def _keys(
    function: Callable, free: list[Parameter], names: Sequence[str] | None
) -> tuple[str, ...] | None:
    if not (names and free) or free[0].kind not in POSITIONAL or any(p.name in names for p in free):
        return None
    return tuple(names) if is_a_dict(function, free[0]) else None


def _named_variables(
    function: Callable, free: list[Parameter], names: Sequence[str]
) -> tuple[str, ...] | None:
    """None if the names only label the entries of a vector."""
    own = [p.name for p in free if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    strangers = [name for name in names if name not in own]
    first = free[0] if free else None
    could_be_vector = first is not None and first.kind in POSITIONAL and _is_required(first)
    if own[:1] in (["rng"], ["seed"]) and free[-1].kind == Parameter.VAR_KEYWORD:
        could_be_vector = False
    if strangers == list(names) and could_be_vector and len(_required_variables(free)) < 3:
        return None
    if strangers and not any(p.kind == Parameter.VAR_KEYWORD for p in free):
        raise InputError(f"{function_name(function)}: {unknown('parameter', strangers[0], own)}")
    return tuple(names)


def _own_variables(free: list[Parameter], dim: int) -> tuple[str, ...] | None:
    """With unnamed bounds, parameters are variables only if this cannot be f(x, rng)."""
    own = tuple(p.name for p in _required_variables(free))
    if free and free[0].kind == Parameter.KEYWORD_ONLY:
        if not set(own) <= set(numbered(dim)):
            raise InputError(f"name the bounds after the model's variables, as in {own[0]}=0:5")
        return tuple(numbered(dim))
    if len(own) != dim or dim == 1:
        return None
    has_own_randomness = any(_kind_of(p) for p in free[2:])
    could_be_a_generator = own[0] == "x" and own[1] != "y"
    return own if dim > 2 or (has_own_randomness and not could_be_a_generator) else None


def _required_variables(free: list[Parameter]) -> list[Parameter]:
    return [p for k, p in enumerate(free) if _is_required(p) and not (k and _kind_of(p))]


def _is_required(parameter: Parameter) -> bool:
    is_variadic = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return parameter.default is Parameter.empty and not is_variadic


def _kind_of(parameter: Parameter) -> Randomness | None:
    if parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
        return None
    if "Generator" in str(parameter.annotation) or isinstance(
        parameter.default, np.random.Generator
    ):
        return "rng"
    if SEED.fullmatch(parameter.name):
        return "seed"
    could_be_generator = parameter.default is Parameter.empty or parameter.default is None
    is_named_so = parameter.name == "rng" or (
        could_be_generator and GENERATOR.fullmatch(parameter.name)
    )
    if is_named_so:
        return "rng"
    return "seed" if parameter.name == "random_state" else None


def _randomness(
    others: list[Parameter], *, takes_vector: bool
) -> tuple[Randomness | None, str | None]:
    """One parameter at most gets it, so a `seed` beside an `rng` stays the model's own."""
    second = others[0] if takes_vector and others and others[0].kind in POSITIONAL else None
    if second is not None and (_is_required(second) or _kind_of(second)):
        return _kind_of(second) or "rng", None
    kinds: tuple[Randomness, ...] = ("rng", "seed")
    takers = [(kind, p.name) for kind in kinds for p in others if _kind_of(p) == kind]
    return takers[0] if takers else (None, None)


def _require_callable(function: Callable, signature: inspect.Signature, how: Parameters) -> None:
    keywords: dict[str, Any] = dict.fromkeys(filter(None, (*(how.variables or ()), how.keyword)))
    count = 0 if how.variables else 1 + bool(how.randomness and not how.keyword)
    try:
        signature.bind(*[None] * count, **keywords)
    except TypeError as error:
        if isinstance(program := getattr(function, "func", function), Command):
            raise program.unfilled([*keywords, *getattr(function, "keywords", ())]) from None
        raise InputError(
            f"{function_name(function)}{signature} cannot be called: {error}. Give it bounds, a "
            f"default value or a --factor. A model is {FORMS}"
        ) from None
