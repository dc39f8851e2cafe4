"""simconvex sequential"""

import warnings
from typing import Any

import click

from problems.errors import InputError
from simconvex.cli import model_options, options
from simconvex.cli.terminal import print_json, progress_bar
from simconvex.report.listing import Listing


@click.command(short_help="Run Jian and Henderson's Algorithm 1.")
@click.argument("name", metavar="PROBLEM", required=False)
@model_options.problem
@options.crn
@click.option("--steps", default=20, show_default=True, metavar="N", help="Iterations.")
@click.option(
    "--observations", default=1, show_default=True, metavar="S", help="New ones in each iteration."
)
@click.option(
    "--batch",
    default=1,
    show_default=True,
    metavar="B",
    help="Replications averaged into one observation.",
)
@click.option("--lines", type=int, metavar="L", help="Lines of three points in the design.")
@click.option(
    "--draws",
    default=1000,
    show_default=True,
    metavar="M",
    help="Monte Carlo draws for each estimate.",
)
@click.option(
    "--tolerance",
    default=0.0,
    show_default=True,
    metavar="T",
    help="Largest gap that counts as convex.",
)
@click.option(
    "--prior",
    metavar="MEAN,VARIANCE",
    callback=options.numbers,
    help="An informative prior for every point's value.",
)
@options.method
@options.seed
@options.jobs
@options.as_json
def sequential(
    name: str | None,
    steps: int,
    observations: int,
    prior: list[float] | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """The probability of convexity on a fixed design, iteration by iteration.

    There is no search, so there is no verdict. The published procedure is:

    \b
      simconvex sequential BOWL-1 --design paper --posterior wishart --draws 100 --steps 100
    """
    if prior is not None and len(prior) != 2:
        raise InputError(
            "--prior takes two numbers, as in 10,4 for a mean of 10 and a variance of 4"
        )
    with progress_bar(steps, "steps") as progress, warnings.catch_warnings():
        from convexity_detector.bayes.posteriors import Prior
        from problems.validation import whole_number
        from simconvex.workflows.sequential import sequential_test

        warnings.filterwarnings("ignore", "the change-of-measure")  # It has a column of its own.
        belief = None if prior is None else Prior(prior[0], prior[1])
        with model_options.loaded_problem(name, settings) as problem:
            test = sequential_test(problem, prior=belief, **settings)
            for done in range(whole_number("steps", steps, 1)):
                test.step(observations)
                progress("iterating", done + 1)
    rows = [
        {
            "replications": step.replications,
            "probability": step.value,
            "half_width": step.half_width,
            "seconds": seconds,
            "efficiency": efficiency,
            "warning": step.warning,
        }
        for step, seconds, efficiency in zip(
            test.history, test.seconds, test.efficiency, strict=True
        )
    ]
    table = Listing("history", rows, {"simulations": test.simulations})
    if as_json:
        print_json({**table.to_dict(), "points": test.points.tolist()})
    else:
        click.echo(table.as_text())
