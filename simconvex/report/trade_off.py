"""A trade-off as a table, a few sentences and a picture."""

from convexity_detector.verdict.wording import round_up
from simconvex.report.drawing import BLUE, GREY, RED, Figure, literal, panels
from simconvex.report.plan_text import aligned, mean_text, plan_text
from simconvex.report.text import Row, laid_out, warning_lines
from simconvex.results.trade_off import Step, TradeOff

CAPTION = (
    "Brackets hold 95% intervals of means, from replications that had no part in choosing the "
    "plan. The confidence of 95% is for each row by itself."
)
EXACT = "One run of each plan, since the model used no random numbers."
MORE_RUNS = (
    '"Probably" means that the mean of its runs meets the limits, but their interval does not. '
    "Raise the budget."
)
WIDE_RANGE = 30
"""Levels that differ by this factor get a logarithmic axis."""


def describe(result: TradeOff, report: str | None = None) -> str:
    rows = [*facts(result), *([Row("Report", "", (), report)] if report else [])]
    parts = [
        laid_out([f"{result.problem}: {headline(result)}"], []).rstrip(),
        aligned(table(result)),
        *(laid_out([line], []).rstrip() for line in warning_lines(result.warnings)),
        laid_out([], rows),
    ]
    return "\n\n".join(parts)


def headline(result: TradeOff) -> str:
    best = "highest" if result.maximize else "lowest"
    return f"the {best} {_objective(result)} found for each limit on {result.limit}"


def table(result: TradeOff) -> list[list[str]]:
    """With a header. The plan comes last, since it may be long."""
    first = result.steps[0].outputs
    names = [name for k, (name, own) in enumerate(first.items()) if not k or own.is_limited]
    rows = [["at least" if result.at_least else "limit", *names, "meets it", "best", "plan"]]
    for step in result.steps:
        if step.solution is None:
            rows.append([f"{step.level:,.12g}", *["-"] * (len(names) + 2), "none was found"])
            continue
        means = [mean_text(step.outputs[name]) for name in names]
        claims = "yes" if step.feasible else "probably", _bound_text(step)
        rows.append([f"{step.level:,.12g}", *means, *claims, plan_text(step.solution, 4)])
    return rows


def facts(result: TradeOff) -> list[Row]:
    notes = [*{own.gap_bound_note: 0 for own in result.steps if own.gap_bound is not None}]
    runs = f"{result.simulations:,} of {result.budget:,} (seed {result.seed}), for all the levels"
    proofs = [Row("Each proof", notes[0], tuple(notes[1:]))] if notes else []
    is_exact = all(own.replications == 1 for own in result.steps[0].outputs.values())
    is_open = any(own.solution and not own.feasible for own in result.steps)
    advice = [Row("To be sure", MORE_RUNS)] * is_open
    return [*advice, Row("Evidence", EXACT if is_exact else CAPTION), *proofs, Row("Runs", runs)]


def draw(result: TradeOff) -> dict[str, Figure]:
    """The line keeps each plan's value until the next level, since a looser limit allows it too."""
    figure, (axes,) = panels(1, 1, (6.6, 3.6))
    steps = sorted(result.steps, key=lambda own: own.level, reverse=result.at_least)
    found = [(own, own.value) for own in steps if own.value is not None]
    levels, values = [own.level for own, _ in found], [value for _, value in found]
    axes.step(levels, values, where="post", color=GREY, lw=1)
    labels = {True: "shown to meet the limits", False: "probably meets the limits"}
    for step, value in found:
        axes.plot([step.level] * 2, step.interval or (), color=BLUE)
        face, label = BLUE if step.feasible else "white", labels.pop(bool(step.feasible), None)
        axes.plot(step.level, value, "o", color=BLUE, markerfacecolor=face, label=label)
    if missed := [own.level for own in steps if own.value is None]:
        top = [0.95] * len(missed)
        axes.plot(
            missed, top, "x", color=RED, transform=axes.get_xaxis_transform(), label="no plan"
        )
    ticks = sorted(own.level for own in steps)
    if ticks[0] > 0 and ticks[-1] >= WIDE_RANGE * ticks[0]:
        axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{level:g}" for level in ticks])
    axes.minorticks_off()
    if all(value.is_integer() for value in values):
        axes.locator_params("y", integer=True)
    side = "least" if result.at_least else "most"
    axes.set(xlabel=literal(f"the {side} that the mean {result.limit} may be"))
    axes.set(ylabel=literal(_objective(result)))
    axes.legend(frameon=False)
    return {"trade_off": figure}


def _objective(result: TradeOff) -> str:
    name = next(iter(result.steps[0].outputs))
    return "value" if name == "objective" else name


def _bound_text(step: Step) -> str:
    if step.gap_bound is None:
        return "not proved"
    return f"within {round_up(step.gap_bound):,g}" if step.gap_bound > 0 else "proved"
