import doctest
import importlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from simconvex.cli.program import simconvex

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page):
    text, names = page.read_text(encoding="utf-8"), {}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    for line in re.findall(r"^(?:simconvex|scripts/run) (.*)", text, re.MULTILINE):
        command, words = simconvex, shlex.split(line, comments=True)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(command.name, words)  # Raises if an option is unknown or malformed.
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("name", ["ConvexRegressor", "get_problem", "probability_convex"])
def test_docstring_examples(name):
    module = importlib.import_module(getattr(sc, name).__module__)
    result = doctest.testmod(module, extraglobs={"np": np})
    assert result.attempted > result.failed == 0


def test_the_reference_names_every_json_key_and_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in [*sc.diagnose("DOME-1", budget=500).to_dict(), *sc.__all__]:
        assert f"`{name}`" in text
    assert all(getattr(sc, name).__name__ == name for name in sc.__all__)
