"""An answer of `solve` as a few lines of text: first what to do and what it gives, then why."""

from collections.abc import Iterator

from convexity_detector.verdict.wording import round_up
from problems.functions.parameters import numbered
from simconvex.report import answer_grounds
from simconvex.report.answer_grounds import within
from simconvex.report.plan_text import (
    aligned,
    alternatives_caption,
    alternatives_table,
    figures,
    limit_text,
    mean_text,
    plan_text,
    state_text,
)
from simconvex.report.text import LABEL_WIDTH, Row, laid_out, point_text, warning_lines
from simconvex.results.answer import Answer
from simconvex.results.outputs import Output

LONGEST_PLAN_IN_A_HEADLINE, MOST_EXTRAS_LISTED, MOST_NUMBERED = 60, 8, 3
FURTHEST_FORECAST = 100
"""Times the budget. Further out, a figure would pretend to know how the bound falls."""
UNDECIDED = (
    "A test on {:,} replications could not tell whether the answer meets the limits. At this point "
    "it would take about {:,.0f}; raise the budget, or loosen a limit."
)


def describe_answer(answer: Answer, report: str | None = None) -> str:
    extras = extra_rows(answer)
    if more := len(extras[MOST_EXTRAS_LISTED:]):
        extras[MOST_EXTRAS_LISTED:] = [Row("", f"and {more:,} more, in the report and the JSON")]
    grounds = [*answer_grounds.rows(answer), *([Row("Report", "", (), report)] if report else [])]
    parts = [
        laid_out([f"{answer.problem}: {headline(answer)}"], main_rows(answer)),
        *(laid_out([line], []).rstrip() for line in warning_lines(warnings(answer))),
        laid_out([], _alternative_rows(answer)),
        laid_out([], extras),
        laid_out([], grounds),
    ]
    return "\n\n".join(filter(None, parts))


def headline(answer: Answer) -> str:
    if _lacks_a_plan(answer):
        return f"no plan was {'found' if answer.feasible is False else 'shown'} to meet the limits"
    name, output = next(iter(answer.outputs.items()))
    text = f"{'a value of' if name == 'objective' else name} {figures(output)[0]}"
    text += f" with {_plan(answer)}" * _is_plan_in_the_headline(answer)
    if answer.feasible is None:
        return f"{text}; it probably meets the limits, but that was not shown"
    if (local := _local_bound(answer)) is not None:
        return f"{text}; {within(answer, local)} the best in a box round it"
    if answer.gap_bound is None:
        return text
    is_best = answer.gap_bound <= 0
    return f"{text}; " + (
        "the best plan" if is_best else f"{within(answer, answer.gap_bound)} the optimum"
    )


def warnings(answer: Answer) -> list[str]:
    """Without the one that a row gives."""
    return [own for own in answer.warnings if own != _undecided(answer)]


def main_rows(answer: Answer) -> Iterator[Row]:
    if not _is_plan_in_the_headline(answer):
        yield Row("Ended at" if _lacks_a_plan(answer) else "Plan", _plan(answer))
    for k, (name, output) in enumerate(answer.outputs.items()):
        if k == 0 or output.is_limited:
            yield _output_row(answer, name)
    if undecided := _undecided(answer):
        yield Row("To be sure", undecided)
    yield from _bound_rows(answer)
    # No gain is measured for a plan that our search could not show to meet the limits.
    if not _lacks_a_plan(answer) and (answer.feasible or answer.improvement):
        yield _comparison(answer)


def extra_rows(answer: Answer) -> list[Row]:
    _, *others = answer.outputs
    return [_output_row(answer, name) for name in others if not answer.outputs[name].is_limited]


def _lacks_a_plan(answer: Answer) -> bool:
    seems_met = all(own.seems_met for own in answer.outputs.values())
    return answer.feasible is False or (answer.feasible is None and not seems_met)


def _plan(answer: Answer) -> str:
    count = len(answer.variables)
    has_only_numbers = all(isinstance(own, float) for own in answer.solution.values())
    if count > MOST_NUMBERED and answer.variables == numbered(count) and has_only_numbers:
        return point_text(answer.x, 6)
    return plan_text(answer.solution)


def _is_plan_in_the_headline(answer: Answer) -> bool:
    return not _lacks_a_plan(answer) and len(_plan(answer)) <= LONGEST_PLAN_IN_A_HEADLINE


def _output_row(answer: Answer, name: str) -> Row:
    output = answer.outputs[name]
    text = ", ".join(filter(None, (mean_text(output), limit_text(output))))
    label = "Value" if name == "objective" else name
    return Row(label, "; ".join(filter(None, (text, state_text(answer, name)))))


def _undecided(answer: Answer) -> str:
    count, needed = answer.feasibility_replications, answer.replications_to_decide
    return UNDECIDED.format(count, round_up(needed)) if count and needed else ""


def _comparison(answer: Answer) -> Row:
    """A plan that meets the limits may well cost more than a start that does not."""
    gain, (low, high) = answer.improvement, answer.improvement_interval
    start = "the initial solution"
    if answer.initial_feasible is False:
        start += ", which breaks a limit"
    elif answer.initial_feasible is None and answer.feasible and gain <= 0 and (low or high):
        start += ", which was not shown to meet the limits"
    if low == high == 0:
        return Row("Change", f"the same value as {start}")
    size = Output(gain, (low, high), 0) if gain >= 0 else Output(-gain, (-high, -low), 0)
    way = "higher" if (gain >= 0) == answer.maximize else "lower"
    text = f"{mean_text(size)} {way} than {start}" + ": no clear change" * (low <= 0 <= high)
    return Row("Gain" if low > 0 else "Change", text)


def _bound_rows(answer: Answer) -> Iterator[Row]:
    bound, target, near = answer.gap_bound, answer.target_gap, answer.neighbour_bound
    among = " that meets the limits" * bool(answer.constraint_names)
    sure = ", with 95% confidence" * (answer.replications > 1)
    if answer.proof:
        yield Row("Proof", f"{answer.proof}{sure}.")
    elif bound is not None:
        text = f"{within(answer, bound)} the best plan in the checked region{among}"
        text = text if bound > 0 else f"no plan in the checked region{among} is better"
        yield Row("Bound", f"{text}{sure}.")
    elif answer.local_check and (bound := _local_bound(answer)) is not None:
        text = f"{within(answer, bound)} the best plan{among} in {answer_grounds.box(answer)}"
        yield Row("Local bound", f"{text}{sure}. {answer_grounds.outside_the_box(answer)}")
    if near is not None and (bound is None or near < bound):
        by = f" by more than {round_up(near):,g}" if near > 0 else ""
        text = f"no plan{among}, one step away in one whole variable or choice, is better{by}"
        yield Row("Nearby", f"{text}{sure}.")
    if target is not None:
        shown = "shown" if bound is not None and bound <= target else "NOT shown"
        shown += ", within that box only" * (shown == "shown" and answer.gap_bound is None)
        if (needed := answer.budget_for_target or 0) > FURTHEST_FORECAST * answer.budget:
            shown += f"; that would probably take over {FURTHEST_FORECAST} times the budget"
        elif needed:
            shown += f"; that would take a budget of roughly {needed:,}"
        yield Row("Target", f"a gap of at most {target:g} was {shown}")


def _local_bound(answer: Answer) -> float | None:
    return answer.local_check.gap_bound if answer.local_check else None


def _alternative_rows(answer: Answer) -> Iterator[Row]:
    if answer.alternatives:
        table = aligned(alternatives_table(answer)).replace("\n", "\n" + " " * LABEL_WIDTH)
        yield Row("Alternatives", alternatives_caption(answer), to_copy=table)
