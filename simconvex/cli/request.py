"""One check, of whatever a name on the command line stands for."""

import os
from pathlib import Path
from typing import Any

import click

from problems.errors import InputError
from problems.functions.programs.words import joined
from problems.subject import TABLE_SUFFIXES
from simconvex.cli import model_options, table_options
from simconvex.cli.terminal import progress_bar
from simconvex.readers.python_files import names_a_python_file
from simconvex.report import summary
from simconvex.report.text import span_text
from simconvex.results.diagnosis import Commands, Diagnosis
from simconvex.storage.folder import REPORT, RunFolder

OF_THE_COMMAND = ("names", "every", "as_json", "require", "out", "resume", "overwrite", "figures")
OF_A_TABLE = table_options.NAMES
OF_BOTH = ("crn", "maximize", "tolerance", "seed", "surrogate")
HARMLESS = ("jobs", "scheduler")
"""They change no number."""
OF_THE_FUNCTION = set(model_options.NAMES) - {"bounds"} | {"on_failure"}


def names_a_table(name: str | None) -> bool:
    if name is None or names_a_python_file(name):
        return False
    return name.lower().endswith(TABLE_SUFFIXES) or "/" in name or os.path.isfile(name)


class Request:
    """What `simconvex check` was asked for."""

    def __init__(self, context: click.Context) -> None:
        self.context, self.values = context, context.params
        self.out: Path | None = self.values["out"]
        self.given = [
            name
            for name in self.values
            if context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
        ]
        if "radius" in self.given and "around" not in self.given:
            raise click.UsageError("--radius needs --around, the point to check round")
        for name in ("resume", "overwrite", "figures"):
            if name in self.given and self.out is None:
                raise click.UsageError(f"--{name} needs --out, the folder of the run")

    def check(self, name: str | None, out: Path | None, *, alone: bool = True) -> Diagnosis:
        """Among several, each takes the options that apply to its kind and leaves the others."""
        is_table, values = names_a_table(name), self.values
        own = self._options_for(name)
        stray = [key for key in self.given if key not in own + OF_THE_COMMAND + HARMLESS]
        if stray and alone:
            kind = "a model, not a table of runs" if is_table else "a table, not a model"
            raise InputError(f"{self._flag(stray[0])} is for {kind}; leave it out")
        settings = {key: values[key] for key in own}
        if settings["surrogate"] == "none":
            settings["surrogate"] = None
        if out is not None:
            permission = values["resume"], values["overwrite"]
            settings["out"] = RunFolder(out, *permission, values["figures"], self._commands(name))
        if is_table and name is not None:
            from simconvex.workflows.diagnose_table import diagnose_table

            settings["maximize"] = bool(settings["maximize"])
            return diagnose_table(name, **settings)
        with progress_bar(settings["budget"], "runs" if alone else f"runs of {name}") as progress:
            from simconvex.workflows.diagnose import diagnose

            with model_options.loaded_problem(name, settings) as problem:
                return diagnose(problem, progress=progress, **settings)

    def describe(self, name: str | None, diagnosis: Diagnosis) -> str:
        report = None if self.out is None else str(self.out / REPORT)
        return summary.describe(diagnosis, self._commands(name), report)

    def _options_for(self, name: str | None) -> tuple[str, ...]:
        if names_a_table(name):
            return OF_A_TABLE + OF_BOTH
        return tuple(key for key in self.values if key not in OF_THE_COMMAND + OF_A_TABLE)

    def _commands(self, name: str | None) -> Commands:
        return Commands(
            self._command("check", name, set(self._options_for(name)) - set(HARMLESS)),
            self._command("check", name, {*OF_THE_FUNCTION, "crn"}),
            self._command("solve", name, {*OF_THE_FUNCTION, "tolerance"}),
        )

    def _command(self, verb: str, name: str | None, keys: set[str]) -> str:
        """With those of the options `keys` that were given."""
        words = [os.environ.get("SIMCONVEX_COMMAND", "simconvex"), verb, *filter(None, [name])]
        for key in (key for key in self.given if key in keys):
            value, flag = self.values[key], self._flag(key)
            if isinstance(value, bool):
                words.append(flag)
            else:
                words += [word for text in _as_typed(key, value) for word in (flag, text)]
        return joined(words)

    def _flag(self, key: str) -> str:
        option = next(option for option in self.context.command.params if option.name == key)
        return (option.secondary_opts if self.values[key] is False else option.opts)[0]


def _as_typed(key: str, value: Any) -> list[str]:
    """An option's text, for each time that it was given."""
    if key == "factors":
        return [f"{name}={setting!r}" for name, setting in value.items()]
    if key == "limits":
        signs = ((name, zip((">=", "="), pair, strict=True)) for name, pair in value.items())
        return [f"{n}{sign}{_text(b)}" for n, pairs in signs for sign, b in pairs if b is not None]
    if key == "bounds":
        names = [f"{name}=" for name in value] if isinstance(value, dict) else [""] * len(value)
        pairs = zip(names, value.values() if isinstance(value, dict) else value, strict=True)
        return [",".join(name + _span(span) for name, span in pairs)]
    if isinstance(value, dict) and key == "around":
        return [",".join(f"{name}={_text(entry)}" for name, entry in value.items())]
    if isinstance(value, list):
        return [",".join(map(_text, value)) or "all"]
    return list(value) if isinstance(value, tuple) else [_text(value)]


def _span(span: Any) -> str:
    return ":".join(map(_text, span)) if isinstance(span, tuple) else span_text(span)


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
