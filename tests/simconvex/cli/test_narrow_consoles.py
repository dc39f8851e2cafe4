"""A console, or a pipe on Windows, whose encoding lacks most letters."""

import io
import sys
from pathlib import Path

import click
import pytest

from simconvex.cli import main
from simconvex.cli.program import simconvex
from simconvex.report.progress import drawn_bar


class Console(io.TextIOWrapper):
    def __init__(self):
        super().__init__(io.BytesIO(), encoding="cp1252", write_through=True)

    def isatty(self):
        return True

    @property
    def text(self):
        return self.buffer.getvalue().decode("cp1252")


def run(*arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stopped:  # noqa: PT012
        patch.setattr(sys, "stdout", out := Console())
        patch.setattr(sys, "stderr", err := Console())
        main(arguments)
    return stopped.value.code, out.text, err.text


def paths(command=simconvex, path=()):
    yield path
    for name, inner in command.commands.items() if isinstance(command, click.Group) else ():
        yield from paths(inner, (*path, name))


@pytest.mark.parametrize("arguments", [*((*path, "--help") for path in paths()), ("list",)])
def test_our_own_text_needs_no_escapes(arguments):
    status, out, _ = run(*arguments)
    assert (status, bool(out), "\\u" in out) == (0, True, False)


@pytest.mark.parametrize(
    "line",
    [
        "check m.py:f --bounds λ=0:1 --budget 300",
        "solve m.py:f --bounds λ=0:1 --budget 300",
        "design --bounds λ=0:1",
        "fit runs.csv --y y",
        "check λ.py:f",
    ],
)
def test_a_users_letters_are_escaped(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text("def f(λ):\n    return (λ - 0.5) ** 2", encoding="utf-8")
    rows = "".join(f"{k},{k * k}\n" for k in range(9))
    Path("runs.csv").write_text(f"λ,y\n{rows}", encoding="utf-8")
    status, out, err = run(*line.split())
    assert (status, "\\u03bb" in out + err) == (2 * ("λ.py" in line), True)


def test_the_progress_bar_keeps_to_the_consoles_letters(monkeypatch):
    monkeypatch.setattr(sys, "stderr", console := Console())
    monkeypatch.setenv("TERM", "xterm")
    with drawn_bar(10, "runs") as update:
        update("searching", 5)
    assert "of 10 runs" in console.text
