"""FILE.py:NAME on the command line: a user's function, problem or solver."""

import functools
import importlib.util
import inspect
import traceback
import warnings
from pathlib import Path
from typing import Any

import problems
from problems.errors import InputError, summarise
from problems.execution.shipping import Source, execute
from problems.subject import is_simopt_problem
from problems.validation import unknown

SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def names_a_python_file(text: str) -> bool:
    return any(part.lower().endswith(".py") for part in (text, text.rpartition(":")[0]))


def load_object(text: str) -> Any:
    file, _, name = (text, "", "") if text.lower().endswith(".py") else text.rpartition(":")
    path = Path(file).expanduser().resolve()
    try:
        source = Source(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}; check the path") from None
    _require_python(source, file)
    try:
        module = execute(source)
    except (Exception, SystemExit) as error:
        if _looked_in_our_problems(error):
            raise InputError(
                f"{file} imports a module called problems, but that is the name of one of "
                "simconvex's own packages; rename yours"
            ) from error
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        place = f"{file}, line {frames[-1].lineno}," if frames else file
        raise InputError(
            f"{place} raised {summarise(error)} when loaded; fix it, and keep a script's own "
            'work under `if __name__ == "__main__":`'
        ) from error
    if name not in vars(module):
        own = [
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__ and not key.startswith("_")
        ]
        if not own:
            raise InputError(f"{file} defines no function or class; write one, such as f(x, rng)")
        if not name:
            raise InputError(f"say which name in {file} to use, as in {file}:{own[-1]}")
        raise InputError(f"{file}: {unknown('name', name, own)}")
    return vars(module)[name]


def _require_python(source: Source, file: str) -> None:
    try:
        is_text = "\0" not in importlib.util.decode_source(source.code)
    except (SyntaxError, UnicodeError):
        is_text = False
    try:
        with warnings.catch_warnings(action="ignore"):  # Running it gives them.
            compile(source.code, source.path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        if not is_text or not isinstance(error, SyntaxError):
            raise InputError(f"Python cannot read the text of {file}; save it as UTF-8") from None
        raise InputError(f"{file}, line {error.lineno}, is not Python: {error.msg}") from None


def _looked_in_our_problems(error: BaseException) -> bool:
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0] == "problems"
    return isinstance(error, AttributeError) and error.obj is problems


def load_problem(text: str, factors: dict[str, Any]) -> Any:
    """A SimOpt `Problem` or a function, by its name in the catalog or in a file."""
    if not names_a_python_file(text):
        from simconvex.readers.named_problems import get_problem

        return get_problem(text, **factors)
    found = load_object(text)
    if is_simopt_problem(found):
        from problems.catalog import build

        if isinstance(found, type):
            return build(found, factors)
        if factors:
            raise InputError(f"{text} is already built; set its factors there, or name its class")
        return found
    if not callable(found) or isinstance(found, type):
        kind = f"the class {found.__name__}" if isinstance(found, type) else type(found).__name__
        raise InputError(f"{text} must be a function or a SimOpt Problem, not {kind}")
    return with_keywords(found, factors, text)


def _switches(function: Any, factors: dict[str, Any]) -> dict[str, bool]:
    """For a parameter that is a bool, since the text "false" would count as true."""
    found = {}
    for name, own in inspect.signature(function).parameters.items():
        is_switch = isinstance(own.default, bool) or own.annotation in (bool, "bool")
        if is_switch and isinstance(word := factors.get(name), str) and word.lower() in SWITCHES:
            found[name] = SWITCHES[word.lower()]
    return found


def with_keywords(function: Any, factors: dict[str, Any], text: str) -> Any:
    if not factors:
        return function
    try:
        inspect.signature(function).bind_partial(**factors)
    except TypeError as error:
        raise InputError(f"factors are keyword arguments of {text}, which {error}") from None
    bound: Any = functools.partial(function, **factors | _switches(function, factors))
    bound.__name__ = getattr(function, "__name__", text)
    return bound
