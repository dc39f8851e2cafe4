"""A command's text as arguments, and values as text."""

import argparse

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from problems.functions.programs import words


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_argparse_reads_any_value_exactly(value):
    parser = argparse.ArgumentParser(exit_on_error=False)
    parser.add_argument("--rate", type=float)
    _, *arguments = sc.Command("sim --rate {rate}").words(rate=value)
    assert "e" not in arguments[1]
    assert parser.parse_args(arguments).rate == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"C:\sims\new\run.exe {x}", [r"C:\sims\new\run.exe", "1"]),
        (r'"C:\Program Files\R\Rscript" .\m.R {x}', [r"C:\Program Files\R\Rscript", r".\m.R", "1"]),
        (r"\\server\share\sim out\{x}\ -q", [r"\\server\share\sim", "out\\1\\", "-q"]),
        (r'sim "say \"{x}\""', ["sim", 'say "1"']),
        (r'sim "C:\my runs\\" {x}', ["sim", "C:\\my runs\\", "1"]),
    ],
)
def test_backslashes_survive_on_windows(monkeypatch, text, expected):
    monkeypatch.setattr(words, "ON_WINDOWS", True)
    assert sc.Command(text).words(x=1) == expected


def test_elsewhere_a_backslash_escapes(monkeypatch):
    monkeypatch.setattr(words, "ON_WINDOWS", False)
    assert sc.Command(r"my\ sim {x}").words(x=1) == ["my sim", "1"]


@given(st.lists(st.text("a \\\"'<=", max_size=6), max_size=4), st.booleans())
def test_a_command_that_we_print_reads_back(arguments, on_windows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(words, "ON_WINDOWS", on_windows)
        arguments = [f"k{word}k{word[-1:] * (word[-1:] != '<')}" for word in arguments]
        assert words.split(words.joined(arguments)) == arguments
