"""Each output along each variable, as small plots."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from convexity_detector.effects.result import Effect
from convexity_detector.verdict.witness import Witness
from simconvex.report.drawing import BLUE, GREY, RED, Figure, literal, panels
from simconvex.report.effects_text import described, told_outputs
from simconvex.report.surrogate_figure import in_logarithms
from simconvex.results.diagnosis import Diagnosis

MOST_OUTPUTS, COLUMNS = 5, 5
MOST_FOR_THE_FIRST = 10
"""Variables. The other outputs get one row each."""
MOST_TICKS, LONGEST_NAME = 6, 22


def draw_effects(diagnosis: Diagnosis) -> Figure:
    effects = diagnosis.details.effects
    rows: list[tuple[str, list[tuple[str, Effect]]]] = []
    for output in told_outputs(effects)[:MOST_OUTPUTS]:
        ranked = list(effects.ranked(output).items())[: COLUMNS if rows else MOST_FOR_THE_FIRST]
        rows += [(output, ranked[k : k + COLUMNS]) for k in range(0, len(ranked), COLUMNS)]
    columns = max(len(row) for _, row in rows)
    figure, grid = panels(len(rows) * columns, columns, (min(3.4, 8.8 / columns), 1.75))
    firsts: dict[str, Axes] = {}
    witnesses, is_marked = _witnesses(diagnosis), False
    for number, (output, row) in enumerate(rows):
        own = grid[number * columns : (number + 1) * columns]
        for axes in own[len(row) :]:
            axes.remove()
        for axes, (name, effect) in zip(own, row, strict=False):
            if firsts.setdefault(output, axes) is not axes:
                axes.sharey(firsts[output])
            axes.tick_params(labelsize=8, labelleft=axes is own[0])
            _panel(axes, diagnosis, name, effect)
            if witness := witnesses.get(output):
                _mark(axes, witness, diagnosis.variables.index(name))
                is_marked = True
        own[0].set_ylabel(f"change in\n{_short(output)}", fontsize=9)
    keys = {"average, with 95% band": Line2D([], [], color=BLUE)}
    keys["single lines"] = Line2D([], [], color=GREY, linewidth=0.7)
    if is_marked:
        keys["the witness, and its chord's extent"] = Line2D([], [], color=RED, marker="^")
    figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=3 if columns > 1 else 1,
        frameon=False,
        fontsize=8,
    )
    return figure


def _witnesses(diagnosis: Diagnosis) -> dict[str, Witness | None]:
    """By output. The objective's comes first, if that has a limit too."""
    outputs = list(diagnosis.details.effects.by_output)
    limits = zip(diagnosis.details.subject.usage.limits, diagnosis.constraints, strict=False)
    found = {own.name: own.witness for own in diagnosis.constraints}
    found |= {limit.output: own.witness for limit, own in limits if own.witness}
    return found | {outputs[0]: diagnosis.objective.witness}


def _panel(axes: Axes, diagnosis: Diagnosis, name: str, effect: Effect) -> None:
    k, average = diagnosis.variables.index(name), effect.average
    assert average is not None
    choice = (diagnosis.details.subject.choices or [None] * (k + 1))[k]
    places, changes, margins = average.places, average.changes, average.margins
    if choice is not None and choice.is_named:
        for line in effect.lines:
            axes.plot(line.places, line.changes, "_", color=GREY, alpha=0.6)
        axes.errorbar(places, changes, margins, fmt="o", color=BLUE, markersize=4)
        shown = places[:: -(-len(places) // MOST_TICKS)]
        axes.set_xticks(shown, [_short(choice.label_at(x), 10) for x in shown])
        axes.tick_params(axis="x", labelrotation=45 * (len(shown) > 3))
        axes.margins(x=0.2)
    else:
        for line in effect.lines:
            axes.plot(line.places, line.changes, color=GREY, linewidth=0.7, alpha=0.5)
        axes.fill_between(places, changes - margins, changes + margins, color=BLUE, alpha=0.2, lw=0)
        axes.plot(places, changes, color=BLUE, linewidth=1.6)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=diagnosis.integer[k]))
        if name in diagnosis.log:
            in_logarithms(axes.xaxis)
    axes.set_title(f"{_short(name)}\n{described(effect)}", fontsize=9)


def _mark(axes: Axes, witness: Witness, k: int) -> None:
    """Along the foot of the plot."""
    ends = witness.points[:, k].min(), witness.points[:, k].max()
    plot = partial(axes.plot, color=RED, transform=axes.get_xaxis_transform(), clip_on=False)
    plot(ends, [0, 0], linewidth=2.5, solid_capstyle="butt", zorder=5)
    plot([witness.point[k]], [0.035], "^", markersize=6, zorder=5)


def _short(name: str, longest: int = LONGEST_NAME) -> str:
    return literal(name if len(name) <= longest else name[: longest - 1] + "…")
