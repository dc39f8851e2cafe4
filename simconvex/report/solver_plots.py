"""Progress and solvability, as SimOpt defines them, with pointwise 95% bands."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy import stats

from problems.arrays import Floats
from simconvex.report.drawing import COLOURS, Figure, literal, panels
from simconvex.results.scores import Outcome
from solvers_adapter.scoring import mean_and_margin

FRACTIONS = np.geomspace(0.002, 1, 200)
BUDGET_LABEL = "share of the budget"
LINEAR_BELOW = 0.01


def progress(outcomes: list[Outcome]) -> Figure:
    problems, styles = list(dict.fromkeys(o.problem for o in outcomes)), _styles(outcomes)
    figure, grid = _figure(len(problems), styles)
    for axes, problem in zip(grid, problems, strict=True):
        for series, group in _by_series([o for o in outcomes if o.problem == problem]):
            mean, margin = mean_and_margin([outcome.gaps_at(FRACTIONS) for outcome in group])
            _draw(axes, mean, (mean - margin, mean + margin), styles[series])
        axes.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
        axes.set_yticks([0, 0.01, 0.1, 1], ["0", "1%", "10%", "100%"])
        axes.set(title=literal(problem), ylim=(-0.003, 2))
    figure.supylabel("mean gap to the best known, as a share of the start's", fontsize="medium")
    return figure


def solvability(outcomes: list[Outcome], thresholds: tuple[float, ...]) -> Figure:
    styles = _styles(outcomes)
    figure, grid = _figure(len(thresholds), styles)
    for axes, threshold in zip(grid, thresholds, strict=True):
        for series, group in _by_series(outcomes):
            times = np.array([o.fractions[o.gaps < threshold].min(initial=np.inf) for o in group])
            solved = (times[:, None] <= FRACTIONS).sum(axis=0)
            # Jeffreys' interval. The problems are fixed, not drawn, so it errs on the wide side.
            band = stats.beta.ppf([[0.025], [0.975]], solved + 0.5, len(group) - solved + 0.5)
            share = solved / len(group)
            band = np.minimum(band[0], share), np.maximum(band[1], share)
            _draw(axes, share, band, styles[series])
        axes.set(title=f"within {100 * threshold:g}% of the starting gap", ylim=(-0.02, 1.02))
    figure.supylabel("share of runs that got there", fontsize="medium")
    return figure


def _by_series(outcomes: list[Outcome]) -> Iterator[tuple[str, list[Outcome]]]:
    for series in dict.fromkeys(outcome.series for outcome in outcomes):
        yield series, [outcome for outcome in outcomes if outcome.series == series]


def _styles(outcomes: list[Outcome]) -> dict[str, dict[str, Any]]:
    solvers = list(dict.fromkeys(outcome.solver for outcome in outcomes))
    return {
        outcome.series: {
            "color": COLOURS[solvers.index(outcome.solver) % len(COLOURS)],
            "linestyle": "-" if outcome.diagnosis_runs is None else "--",
        }
        for outcome in outcomes
    }


def _figure(count: int, styles: dict[str, dict[str, Any]]) -> tuple[Figure, list[Axes]]:
    size = (6.0, 4.0) if count == 1 else (4.4, 3.6) if count == 2 else (3.0, 2.8)
    figure, grid = panels(count, 4 if count > 6 else 3, size)
    for axes in grid:
        axes.set(xscale="log", xlim=FRACTIONS[[0, -1]])
        axes.set_xticks([0.01, 0.1, 1], ["1%", "10%", "100%"])
        axes.grid(alpha=0.25)
    figure.supxlabel(BUDGET_LABEL, fontsize="medium")
    lines, labels = [Line2D([], [], **style) for style in styles.values()], map(literal, styles)
    figure.legend(lines, labels, loc="outside right center", frameon=False, fontsize="small")
    return figure, grid


def _draw(axes: Axes, mean: Floats, band: tuple[Floats, Floats], style: dict[str, Any]) -> None:
    axes.step(FRACTIONS, mean, where="post", linewidth=1.4, **style)
    axes.fill_between(FRACTIONS, *band, step="post", color=style["color"], alpha=0.12, linewidth=0)
