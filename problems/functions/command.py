"""An outside program as a model."""

import inspect
import json
import keyword
import reprlib
from pathlib import PurePath
from typing import Any

from problems.errors import InputError
from problems.functions.programs.children import Finished, run_program
from problems.functions.programs.failures import ProgramMisread, ending
from problems.functions.programs.words import filled, joined, placeholders, split
from problems.functions.returned import RunFailed
from problems.validation import finite_number

__all__ = ["Command", "ProgramMisread", "RunFailed"]


class Command:
    """A program that is started for each run, to be given wherever a function can be.

    In `template`, {name} stands for a variable and {seed} for the replication's seed; write
    {{name}} for the text {name}. No shell is involved. The last line that the program prints is its
    result: a number, or a JSON object of outputs. A run may take `timeout` seconds.

    >>> Command("sim --rate {rate} --seed={seed}").words(rate=1.5, seed=7)
    ['sim', '--rate', '1.5', '--seed=7']
    """

    def __init__(self, template: str, timeout: float | None = None) -> None:
        self.template, self._words = template, split(template)
        self.timeout = timeout
        if timeout is not None:
            self.timeout = finite_number("the time-out of a run", timeout, positive=True)
        names = [name for word in self._words for name in placeholders(word)]
        if not set(names) - {"seed"}:
            raise InputError(
                "the command has no place for a variable; put each name in braces, as in "
                '"sim --rate {rate} --seed {seed}"'
            )
        if taken := [name for name in names if keyword.iskeyword(name) or name == "rng"]:
            raise InputError(f"the command cannot use {{{taken[0]}}}; choose another name")
        self.__name__ = PurePath(self._words[0]).name
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in dict.fromkeys(names)]
        )

    def words(self, /, **values: Any) -> list[str]:
        """The program and its arguments. Words are split before values go in, so each stays one."""
        return [filled(word, values) for word in self._words]

    def __call__(self, /, **values: Any) -> Any:
        words = self.words(**values)
        try:
            finished = run_program(words, self.timeout)
        except OSError as error:
            raise ProgramMisread(
                f"could not be started ({words[0]}: {error.strerror})",
                "give the path of a program that you may run, as in ./sim or Rscript model.R",
            ) from None
        lines = finished.output.strip().splitlines()
        if finished.status is None:
            what, fix = f"took longer than {self.timeout:g} s", "fix it, or raise --run-timeout"
        elif finished.status:
            how = "exited with code" if finished.status > 0 else "was ended by signal"
            what, fix = f"{how} {abs(finished.status)}", "fix it, or narrow the bounds"
        elif lines and (result := _parsed(lines[-1])) is not None:
            return result
        else:
            what = f"printed {reprlib.repr(lines[-1])} last" if lines else "printed nothing"
            fix = "its last line must be a number or a JSON object"
        raise RunFailed(what, f"{fix}. The command was: {joined(words)}{_errors(finished)}")

    def __repr__(self) -> str:
        timeout = "" if self.timeout is None else f", timeout={self.timeout:g}"
        return f"Command({self.template!r}{timeout})"


def _parsed(line: str) -> float | dict | None:
    text = line.strip().lstrip("\ufeff").removeprefix("[1] ")  # As R prints a number.
    try:
        return json.loads(text) if text.startswith("{") else float(text)
    except (ValueError, RecursionError):
        return None


def _errors(finished: Finished) -> str:
    return f". Its standard error ended: {shown}" if (shown := ending(finished.errors)) else ""
