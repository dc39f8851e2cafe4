"""The ways a run fails: the request is wrong, the model is, or a solver gives no answer."""

import re
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import PurePath
from typing import Self


class InputError(ValueError):
    """The request cannot be run. The message names the cause and the fix."""


class TooFewRuns(InputError):
    """The budget is too small to begin with."""


class NoRoom(InputError):
    """The constraints leave no point, or only one."""


class ModelError(RuntimeError):
    """The simulation raised, or returned something other than a finite number."""

    point: tuple[float, ...] | None = None
    replication: int | None = None
    cause: str | None = None
    """A few words that all failures of its kind share. None unless just one run has failed."""

    @classmethod
    def at(cls, point: Iterable[float], replication: int, what: str, fix: str = "") -> Self:
        coordinates = tuple(float(value) for value in point)
        shown = ", ".join(f"{value:.15g}" for value in coordinates)
        fix = fix or "check the model and its factors, or keep the bounds clear of this point"
        error = cls(f"the model {what} at x = ({shown}), replication {replication}; {fix}")
        error.point, error.replication = coordinates, replication
        error.cause = re.split(r" \(|: |\n| on line ", what)[0]
        return error


class ConvergenceError(RuntimeError):
    """A solver gave no answer, or not one as accurate as promised. None is guessed in its place."""


def summarise(error: BaseException) -> str:
    """An exception on one line, as in `ValueError (math domain error)`."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__} ({text})" if text else type(error).__name__


def raised(error: BaseException, own_frames: int = 1) -> str:
    """What a model did, with the deepest line that is not a library's, if there is one."""
    frames = traceback.extract_tb(error.__traceback__)[own_frames:]
    libraries = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), "<")
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f" on line {own[-1].lineno} of {PurePath(own[-1].filename).name}" if own else ""
    return f"raised {summarise(error)}{place}"
