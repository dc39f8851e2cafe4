"""An outside program as a model."""

import copy
import errno
import functools
import inspect
import keyword
import os
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import Any

from problems.errors import InputError
from problems.functions.programs.children import Finished, run_program
from problems.functions.programs.failures import ProgramMisread, ending
from problems.functions.programs.files import Files
from problems.functions.programs.pattern import compiled
from problems.functions.programs.reader import Reader
from problems.functions.programs.words import filled, joined, placeholders, split
from problems.functions.returned import RunFailed
from problems.validation import finite_number

__all__ = ["Command", "ProgramMisread", "RunFailed", "asked_for"]
PASSING = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)
"""The machine is busy, and may not be at the next attempt."""
KEYWORDS = ("input", "output", "pattern", "decimal")


class Command:
    """A program that is started for each run, to be given wherever a function can be.

    In `template`, {name} stands for a variable and {seed} for the replication's seed; write
    {{name}} for the text {name}. No shell is involved. The program prints its result: a number,
    name=value pairs, or a JSON object. A run may take `timeout` seconds.

    `input` is a file with such names in it, which is filled in for each run. `output` is the file
    that the program writes its result to. With either, each run has a folder of its own, and
    {input} and {output} stand for its files. `pattern` is a regular expression with brackets round
    the result. `decimal` is the result's decimal mark, for where that is in doubt.

    >>> Command("sim --rate {rate} --seed={seed}").words(rate=1.5, seed=7)
    ['sim', '--rate', '1.5', '--seed=7']
    """

    # Older pickles have none of these.
    input: str | None = None
    output: str | None = None
    pattern: str | None = None
    decimal: str | None = None
    _files: Files | None = None
    _reader: Reader | None = None

    def __init__(
        self,
        template: str,
        timeout: float | None = None,
        *,
        input: str | os.PathLike[str] | None = None,
        output: str | os.PathLike[str] | None = None,
        pattern: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.template, self._words = template, split(template)
        self.timeout = timeout
        if timeout is not None:
            self.timeout = finite_number("the time-out of a run", timeout, positive=True)
        if pattern is not None:
            compiled(pattern)
        if decimal not in (None, ".", ","):
            raise InputError(f'the decimal mark must be "." or ",", not {decimal!r}')
        self.input, self.output = _path("input", input), _path("output", output)
        self.pattern, self.decimal = pattern, decimal
        roles = {"input": self.input, "output": self.output}
        if paths := {role: os.path.expanduser(path) for role, path in roles.items() if path}:
            self._files, self._words = Files.of(self._words, paths)
        self.__signature__ = self._signature()
        if not self._words:
            raise InputError('the command is empty; name the program, as in "sim {input}"')
        self.__name__ = PurePath(self._words[0]).name

    @property
    def definition(self) -> list[Any]:
        """All that decides its numbers, apart from the program itself."""
        text = self._files and self._files.template and self._files.template.text
        extras = [text, self.output, self.pattern, self.decimal]
        return [self.template, *extras] if any(extras) else [self.template]

    def words(self, /, **values: Any) -> list[str]:
        """The program and its arguments. Words are split before values go in, so each stays one."""
        values = self._files.with_paths(values) if self._files else values
        return [filled(word, values) for word in self._words]

    def __call__(self, /, **values: Any) -> Any:
        """One attempt. It raises `RunFailed`, or `ProgramMisread` if no other could do better."""
        words = self.words(**values)
        finished, text = self._run(words, values)
        try:
            self._require_success(finished)
            if text is None:
                raise RunFailed(
                    "wrote no output file",
                    f"it must write {self.output} in the folder that it is started in, or to the "
                    "path that {output} stands for",
                )
            return (self._reader or self._new_reader()).read(text, values)
        except RunFailed as failure:
            what, fix = failure.args
            shown = {
                self.output: text if self.output else "",
                "Its output": finished.output,
                "Its standard error": finished.errors,
            }
            ends = [f"{name} ended: {end}" for name, s in shown.items() if (end := ending(s or ""))]
            raise type(failure)(
                what.replace("printed", "wrote") if self.output else what,
                ". ".join([fix, f"The command was: {joined(words)}", *ends]),
            ) from None

    def for_study(self, response: str | None, limited: Sequence[str]) -> "Command":
        """A copy that looks for these outputs, and holds each run to the form of the first."""
        for name in (response, *limited) if self.pattern else ():
            if name is not None and name not in compiled(self.pattern or "").groupindex:
                raise InputError(
                    rf"the pattern has no output called {name}; name it, as in (?P<{name}>\S+)"
                )
        twin = copy.copy(self)
        reader = self._new_reader(response=response, limited=limited, is_for_a_study=True)
        vars(twin)["_reader"] = reader
        return twin

    def unfilled(self, given: Sequence[str]) -> InputError:
        """The error for a call with values for these names, which do not fit its own."""
        own = self.__signature__.parameters
        for name, parameter in own.items():
            if name not in given and parameter.default is parameter.empty:
                source = f"its file with --{name}" if name in ("input", "output") else "a --factor"
                return InputError(
                    f"nothing fills {{{name}}} in; give it bounds or {source}, or write "
                    f"{{{{{name}}}}} if it is only text"
                )
        stranger = next(name for name in given if name not in own)
        return InputError(f"the command has no {{{stranger}}}; add it, or leave out its bounds")

    def __repr__(self) -> str:
        timeout = "" if self.timeout is None else f", timeout={self.timeout:g}"
        given = (f", {key}={value!r}" for key in KEYWORDS if (value := getattr(self, key)))
        return f"Command({self.template!r}{timeout}{''.join(given)})"

    def _signature(self) -> inspect.Signature:
        names = [name for word in self._words for name in placeholders(word)]
        names += self._files.placeholders if self._files else []
        files = self._files.places if self._files else {}
        if not set(names) - {"seed", *files}:
            where = f"neither the command nor {self.input} has a" if self.input else ""
            raise InputError(
                f"{where or 'the command has no'} place for a variable; put each name in braces, "
                'as in "sim --rate {rate} --seed {seed}"'
            )
        if taken := [name for name in names if keyword.iskeyword(name) or name == "rng"]:
            raise InputError(f"the command cannot use {{{taken[0]}}}; choose another name")
        # A file is only a default, so a variable may have the same name.
        kind, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        return inspect.Signature(
            [inspect.Parameter(n, kind, default=files.get(n, empty)) for n in dict.fromkeys(names)]
        )

    def _new_reader(self, **wanted: Any) -> Reader:
        return Reader(self.pattern, self.decimal, is_a_log=self.output is None, **wanted)

    def _run(self, words: list[str], values: dict[str, Any]) -> tuple[Finished, str | None]:
        """And the text that should hold its result."""
        if self._files is None:
            return (finished := self._start(words, None)), finished.output
        try:
            while True:
                with self._files.laid_out(values) as folder:
                    finished = self._start(words, folder.path)
                    if finished.status is not None and folder.shared_a_written_file():
                        continue  # Once for each such file, which the next folder has a copy of.
                    if self.output is None:
                        return finished, finished.output
                    return finished, self._files.written(folder, values, whole=bool(self.pattern))
        except OSError as error:
            raise ProgramMisread(
                "could not be given a folder",
                f"{error}; set TMPDIR to a folder that has room for each run's files",
            ) from None

    def _start(self, words: list[str], folder: Path | None) -> Finished:
        whole = self.pattern is not None and self.output is None
        try:
            return run_program(words, self.timeout, folder, whole=whole)
        except OSError as error:
            if error.errno in PASSING:
                raise RunFailed(
                    f"could not be started: {error.strerror}", "use fewer jobs"
                ) from None
            raise ProgramMisread(
                f"could not be started ({words[0]}: {error.strerror})",
                "give the path of a program that you may run, as in ./sim or Rscript model.R",
            ) from None

    def _require_success(self, finished: Finished) -> None:
        if finished.status is None:
            what = f"took longer than {self.timeout:g} s"
            raise RunFailed(what, "fix it, or raise --run-timeout")
        if finished.status:
            how = "exited with code" if finished.status > 0 else "was ended by signal"
            raise RunFailed(f"{how} {abs(finished.status)}", "fix it, or narrow the bounds")


def asked_for(model: Callable, response: str | None, limited: Sequence[str]) -> Callable:
    """A program is told which outputs a study needs. Any other model is returned as it is."""
    if isinstance(model, functools.partial) and isinstance(model.func, Command):
        bound = functools.partial(model.func.for_study(response, limited), **model.keywords)
        vars(bound).update(vars(model))
        return bound
    return model.for_study(response, limited) if isinstance(model, Command) else model


def _path(role: str, path: Any) -> str | None:
    if path is not None and not (isinstance(path, str | os.PathLike) and os.fspath(path)):
        raise InputError(f"{role} must be the path of a file, not {path!r}")
    return None if path is None else os.fspath(path)
