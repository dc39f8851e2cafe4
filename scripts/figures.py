"""Redraws Figures 2 to 6 of Jian and Henderson with their procedure.

.venv/bin/python scripts/figures.py [FOLDER]
"""

import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import simconvex as sc
from convexity_detector.bayes.sequential import SequentialTest

ESTIMATORS = ("vanilla", "change-of-measure", "acceptance-rejection", "conditional")


def published(
    name: str, factors: dict[str, int], steps: int, seed: int, **options: Any
) -> SequentialTest:
    """§8: three uniform points on each of d + 1 lines, unknown covariance, 100 draws."""
    problem = sc.get_problem(name, **factors)
    options = {"design": "paper", "posterior": "wishart", "draws": 100, "seed": seed} | options
    test = sc.sequential_test(problem, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the change-of-measure")  # Drawn as crosses instead.
        test.run(steps)
    return test


def draw_probability(axes: Axes, test: SequentialTest, title: str) -> None:
    value, half = np.array([(step.value, step.half_width) for step in test.history]).T
    steps, warned = (
        np.arange(1, len(value) + 1),
        [step.warning is not None for step in test.history],
    )
    axes.fill_between(steps, np.maximum(value - half, 0), value + half, alpha=0.25, linewidth=0)
    axes.plot(steps, value)
    if any(warned):
        axes.plot(
            steps[warned], value[warned], "x", color="C3", markersize=4, label="degenerate weights"
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")
    axes.set(title=title, xlabel="iteration", ylabel="probability of convexity")
    axes.set_ylim(-0.03, max(1.07, 1.05 * value.max()))


def comparison(
    name: str, estimators: tuple[str, ...], steps: int, seed: int, **other: Any
) -> Figure:
    """With `other` options, the published ones are drawn dashed for comparison."""
    figure = Figure((12, 2.7 * len(estimators)), layout="constrained")
    grid, iterations = figure.subplots(len(estimators), 3, squeeze=False), range(1, steps + 1)
    for (left, middle, right), estimator in zip(grid, estimators, strict=True):
        test = published(name, {}, steps, seed, estimator=estimator)
        if other:
            left.plot(
                iterations, [step.value for step in test.history], "k--", label="paper's design"
            )
            test = published(name, {}, steps, seed, estimator=estimator, **other)
        draw_probability(left, test, estimator)
        middle.plot(iterations, 1000 * np.array(test.seconds))
        middle.set(xlabel="iteration", ylabel="milliseconds", ylim=(0, None))
        right.plot(iterations, np.log10(test.efficiency), ".")
        right.set(xlabel="iteration", ylabel="log10 efficiency (finite)", xlim=middle.get_xlim())
    return figure


def row(tests: dict[str, SequentialTest]) -> Figure:
    figure = Figure((max(4 * len(tests), 6), 3.2), layout="constrained")
    for axes, (title, test) in zip(
        figure.subplots(1, len(tests), squeeze=False)[0], tests.items(), strict=True
    ):
        draw_probability(axes, test, title)
    return figure


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="figures")
@click.option("--steps", type=click.IntRange(1), default=100, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def main(folder: Path, steps: int, seed: int) -> None:
    """Write figure2.png to figure6.png in FOLDER (by default, figures)."""
    reuse = {"estimator": "acceptance-rejection"}
    domes = {f"d = {d}": published("DOME-1", {"dim": d}, steps, seed, **reuse) for d in (3, 5, 10)}
    ambulances = {
        f"{n} base{'s' * (n > 1)}": published(
            "AMBSQUARE-1", {"bases": n}, steps, seed, lines=4 * n + 1
        )
        for n in (1, 2, 3)
    }
    figures = {
        "A strictly convex function of one variable": comparison("BOWL-1", ESTIMATORS, steps, seed),
        # The paper's lines are so short in 30 dimensions that noise keeps the probability at 0.
        "A strictly convex function of 30 variables, on long chords": comparison(
            "BOWL-2", (*ESTIMATORS[:2], "conditional"), steps, seed, design="chords", lines=31
        ),
        "A strictly concave function": row(domes),
        "A linear function": row({"d = 1": published("FLAT-1", {}, steps, seed)}),
        "Ambulances in a square": row(ambulances),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for number, (title, figure) in enumerate(figures.items(), 2):
        figure.suptitle(f"Figure {number}. {title}")
        figure.savefig(path := folder / f"figure{number}.png", dpi=100)
        click.echo(path)


if __name__ == "__main__":
    main()
