"""simconvex list"""

from typing import Any

import click

from problems.errors import InputError
from simconvex.cli import options
from simconvex.cli.terminal import print_json
from simconvex.report.listing import Listing


@click.command("list", short_help="List the problems, or one problem's factors.")
@click.argument("name", metavar="[PROBLEM]", required=False)
@options.as_json
def list_problems(name: str | None, as_json: bool) -> None:
    """List the problems that can be checked by name, or the factors of PROBLEM."""
    table = _problems() if name is None else _factors(name)
    if as_json:
        print_json(table.to_dict())
    else:
        click.echo(table.as_text())


def _problems() -> Listing:
    from problems.catalog import get_problem, problem_classes

    rows: list[dict[str, Any]] = []
    for name, cls in problem_classes().items():
        try:
            dim, note = get_problem(name).dim, ""
        except InputError:
            dim, note = None, " (needs a data file)"
        rows.append(
            {
                "name": name,
                "dim": dim,
                "variables": cls.variable_type.name.lower().replace("discrete", "integer"),
                "constraints": cls.constraint_type.name.lower().replace("unconstrained", "none"),
                "sense": "max" if cls.minmax[0] > 0 else "min",
                "description": cls.class_name + note,
            }
        )
    return Listing("problems", rows)


def _factors(name: str) -> Listing:
    from problems.catalog import get_problem

    problem = get_problem(name)
    rows = [
        {
            "factor": factor,
            "default": value,
            "description": owner.specifications[factor]["description"],
        }
        for owner in (problem, problem.model)
        for factor, value in owner.factors.items()
        if factor not in problem.model_decision_factors
    ]
    return Listing("factors", rows)
