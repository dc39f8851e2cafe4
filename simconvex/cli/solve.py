"""simconvex solve"""

from typing import Any

import click

from simconvex.cli import choice_text, model_options, options
from simconvex.cli.terminal import print_json, progress_bar
from simconvex.defaults import SOLVE_BUDGET


@click.command(short_help="Optimise, and bound how far the answer is from the optimum.")
@click.argument("name", metavar="PROBLEM", required=False)
@model_options.problem
@model_options.log
@model_options.limits
@click.option(
    "--solver",
    metavar="NAME",
    help="A solver's name, or FILE.py:NAME for your own.  [default: the first advised]",
)
@click.option(
    "--initial",
    metavar="X1,X2,...",
    callback=choice_text.point,
    help="Start here: values in order, or each as NAME=VALUE. With --solver too, the check is "
    "skipped.  [default: the check's best point]",
)
@options.budget(SOLVE_BUDGET)
@click.option(
    "--target-gap",
    type=float,
    metavar="G",
    help="Stop once the answer is shown to be within this of the optimum.",
)
@options.tolerance
@options.rarest("100")
@options.time_limit("The stages shrink to fit.")
@options.on_failure
@options.seed
@options.jobs
@options.scheduler
@options.out("Write the report here, and every run as it comes.")
@options.resume
@options.overwrite
@options.as_json
def solve(name: str | None, solver: str | None, as_json: bool, **settings: Any) -> None:
    """Check PROBLEM and optimise it. After a pass, the answer comes with a bound on how far it is
    from the optimum. After a counterexample, the search is global.

    \b
      simconvex solve SAN-1 --out san
      simconvex solve model.py:cost --bounds 0:10,0:5 --target-gap 0.5
    """
    out = options.folder_in(settings)
    with progress_bar(settings["budget"], "runs") as progress:
        from simconvex.report.answer_summary import describe_answer
        from simconvex.storage.folder import REPORT
        from simconvex.workflows.solve import solve

        with model_options.loaded_problem(name, settings) as problem:
            chosen = solver and options.loaded_solver(solver)
            answer = solve(problem, solver=chosen, progress=progress, **settings)
    if as_json:
        print_json(answer.to_dict())
    else:
        click.echo(describe_answer(answer, str(out / REPORT) if out else None))
