"""Problems by name, with any table that a factor names read from its file."""

import os
from pathlib import Path
from typing import Any

from problems import catalog
from problems.models.table_factor import TableFactor


def get_problem(name: str, /, **factors: Any) -> Any:
    """A SimOpt `Problem` by name, with any problem and model factors set by keyword.

    A factor that is a table may be the path of a CSV, TSV or xlsx file.

    >>> get_problem("MM1-1", cost=0.2, people=100).model.factors["people"]
    100
    """
    model = getattr(catalog.problem_classes().get(str(name).upper()), "model_class", None)
    for factor, (names, *choices) in getattr(model, "table_factors", {}).items():
        if isinstance(factors.get(factor), str | os.PathLike):
            from simconvex.readers.table import read_columns

            path = Path(factors[factor])
            factors[factor] = TableFactor(read_columns(path, names, choices), str(path.resolve()))
    return catalog.get_problem(name, **factors)
