"""An outside program as a model."""

import inspect
import json
import keyword
import re
import reprlib
import shlex
from pathlib import PurePath
from typing import Any

from problems.errors import InputError
from problems.functions.programs.children import Finished, run_program
from problems.functions.returned import RunFailed
from problems.validation import finite_number

PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
SHELL_WORDS = {"|", "||", "&&", ">", ">>", "<", "2>", "2>&1"}
LINES_OF_ERRORS, MOST_CHARACTERS = 5, 600


class ProgramMisread(RunFailed):
    """A mistake in the set-up, which neither another attempt nor skipping the run could mend."""


class Command:
    """A program that is started for each run, to be given wherever a function can be.

    In `template`, {name} stands for a variable and {seed} for the replication's seed; write
    {{name}} for the text {name}. No shell is involved. The last line that the program prints is its
    result: a number, or a JSON object of outputs. A run may take `timeout` seconds.

    >>> Command("sim --rate {rate} --seed={seed}").words(rate=1.5, seed=7)
    ['sim', '--rate', '1.5', '--seed=7']
    """

    def __init__(self, template: str, timeout: float | None = None) -> None:
        self.template, self._words = template, _split(template)
        self.timeout = timeout
        if timeout is not None:
            self.timeout = finite_number("the time-out of a run", timeout, positive=True)
        names = [name for word in self._words for _, name in PLACEHOLDER.findall(word) if name]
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
        return [
            PLACEHOLDER.sub(lambda found: found[1] or _text(values[found[2]]), word)
            for word in self._words
        ]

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
            what, fix = f"took over {self.timeout:g} seconds", "fix it, or raise --run-timeout"
        elif finished.status:
            ending = "exited with status" if finished.status > 0 else "was ended by signal"
            what, fix = f"{ending} {abs(finished.status)}", "fix it, or narrow the bounds"
        elif lines and (result := _parsed(lines[-1])) is not None:
            return result
        else:
            what = f"printed {reprlib.repr(lines[-1])} last" if lines else "printed nothing"
            fix = "its last line must be a number or a JSON object"
        raise RunFailed(what, f"{fix}. The command was: {shlex.join(words)}{_errors(finished)}")

    def __repr__(self) -> str:
        timeout = "" if self.timeout is None else f", timeout={self.timeout:g}"
        return f"Command({self.template!r}{timeout})"


def _split(template: str) -> list[str]:
    if not isinstance(template, str):
        raise InputError(f"a command must be text, not {template!r}")
    try:
        words = shlex.split(template)
    except ValueError as error:
        raise InputError(f"cannot read the command {template!r}: {str(error).lower()}") from None
    if piping := [word for word in template.split() if word in SHELL_WORDS and word in words]:
        raise InputError(
            f"the command is not run in a shell, so {piping[0]} would only be an argument; put the "
            "steps in a script, and run that"
        )
    return words


def _text(value: Any) -> str:
    return repr(value) if isinstance(value, float) else str(value)


def _parsed(line: str) -> float | dict | None:
    text = line.strip().lstrip("\ufeff").removeprefix("[1] ")  # As R prints a number.
    try:
        return json.loads(text) if text.startswith("{") else float(text)
    except (ValueError, RecursionError):
        return None


def _errors(finished: Finished) -> str:
    lines = [line.strip() for line in finished.errors.splitlines() if line.strip()]
    tail = " | ".join(lines[-LINES_OF_ERRORS:])[-MOST_CHARACTERS:]
    shown = "".join(letter if letter.isprintable() else " " for letter in tail)
    return f". Its standard error ended: {shown}" if shown else ""
