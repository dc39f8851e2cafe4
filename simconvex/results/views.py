"""The one way from a result to its text, pictures and pages.

Those depend on the results, and are slow to import, so each is imported when first asked for.
"""

import importlib
from typing import Any, Literal

View = Literal[
    "summary",
    "answer_summary",
    "answer_figures",
    "figures",
    "page",
    "solver_plots",
    "solver_table",
    "trade_off",
]


def view(name: View) -> Any:
    """That module of `simconvex.report`."""
    return importlib.import_module(f"simconvex.report.{name}")
