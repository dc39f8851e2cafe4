"""An answer of `solve` as a few lines of text."""

from collections.abc import Iterator

import numpy as np

from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.verdict.wording import round_up
from problems.arrays import Floats
from simconvex.report.summary import failure_rows, in_words, region
from simconvex.report.text import (
    Row,
    bounds_option,
    constraint_row,
    interval_text,
    is_constant,
    labelled,
    laid_out,
    point_text,
    to_three_digits_of,
    verdict_words,
    warning_lines,
)
from simconvex.results.answer import Answer

MOST_OPTIMA_LISTED = 6
FURTHEST_FORECAST = 100
"""Times the budget. Further out, a figure would pretend to know how the bound falls."""


def describe_answer(answer: Answer, report: str | None = None) -> str:
    rows = [*answer_rows(answer), *([Row("Report", "", to_copy=report)] if report else [])]
    return laid_out(
        [f"{answer.problem}: {headline(answer)}", *warning_lines(answer.warnings)], rows
    )


def headline(answer: Answer) -> str:
    if _lacks_feasible_point(answer):
        found = "found" if answer.feasible is False else "shown"
        return f"no point was {found} to meet the stochastic constraints"
    ending = f"{answer.solver} ended at a value of {_value(answer.value, answer.interval)}"
    return (
        ending
        if answer.gap_bound is None
        else f"{ending}, {_within(answer, answer.gap_bound)} the optimum"
    )


def answer_rows(answer: Answer) -> Iterator[Row]:
    yield Row("At", _place(answer, answer.x))
    yield Row("Value", _estimate(answer))
    yield from _bound_rows(answer)
    if not _lacks_feasible_point(answer):
        yield Row("Gain", _gain(answer))
    for name, interval in zip(answer.constraint_names, answer.constraint_intervals, strict=True):
        rule = " for the excess over it" if name.startswith("limit ") else "; it must be at most 0"
        text = f"{_state(answer, interval)}: {interval_text(interval)}{rule}"
        yield constraint_row(name, text + _price(answer, name))
    if (count := answer.feasibility_replications) and answer.rarest_event:
        yield Row("", f"from a test on {count:,} fresh replications{_allowance(rarity_of(count))}")
    yield from _verdict_rows(answer)
    yield from _basin_rows(answer)
    yield Row("From", point_text(answer.start, 4))
    stages = ", ".join(f"{stage} {runs:,}" for stage, runs in answer.simulations_by_stage.items())
    yield Row("Runs", f"{answer.simulations:,} of {answer.budget:,} (seed {answer.seed}): {stages}")
    yield from failure_rows(answer.failures)


def _lacks_feasible_point(answer: Answer) -> bool:
    return answer.feasible is False or (answer.feasible is None and not answer.improvement)


def _value(value: float, interval: tuple[float, float]) -> str:
    if is_constant(interval):
        return f"{value:.5g}"
    return f"{to_three_digits_of(float(value), 10 * (interval[1] - interval[0])):.13g}"


def _place(answer: Answer, x: Floats) -> str:
    return labelled(point_text(x, 6 if x is answer.x else 4), answer.variables)


def _within(answer: Answer, bound: float) -> str:
    return (
        f"at most {round_up(bound) if bound > 0 else 0:g} {'below' if answer.maximize else 'above'}"
    )


def _estimate(answer: Answer) -> str:
    fresh = f"{answer.replications:,} fresh replications"
    if answer.replications == 1:
        return "from one run, since the model used no random numbers; so there is no interval"
    if is_constant(answer.interval):
        return f"the same in all of {fresh}, so there is no interval"
    return f"{interval_text(answer.interval)}, from {fresh}{_allowance(answer.rarest_event or 0)}"


def _allowance(rarity: int) -> str:
    return f"; it allows for events as rare as 1 in {rarity:,}" if rarity > 1 else ""


def _gain(answer: Answer) -> str:
    low, high = answer.improvement_interval
    if low == high == 0:
        return "none: it is no different from the initial solution"
    gain = _value(abs(answer.improvement), (low, high))
    gain += " worse" if answer.improvement < 0 else " better"
    margin = (
        ""
        if is_constant((low, high))
        else f", +- {max(high - answer.improvement, answer.improvement - low):.2g}"
    )
    return f"{gain} than the initial solution{margin}" + ": no clear change" * (low <= 0 <= high)


def _state(answer: Answer, interval: tuple[float, float]) -> str:
    if interval[0] > 0:
        return "NOT MET"
    if interval[1] <= 0:
        return "met"
    # Earlier releases let a test of the solver's own decide.
    return "met in the solver's own test" if answer.feasible else "met or broken within the noise"


def _price(answer: Answer, name: str) -> str:
    if not (price := answer.prices.get(name)):
        return ""
    verb = "gains" if answer.maximize else "saves"
    return f". Loosening it {verb} about {float(f'{price:.2g}'):g} for each unit, at first"


def _bound_rows(answer: Answer) -> Iterator[Row]:
    bound, target = answer.gap_bound, answer.target_gap
    if bound is not None:
        among = " that meets the constraints" * bool(answer.constraint_names)
        text = f"{_within(answer, bound)} the best in the checked region{among}"
        text += ", with 95% confidence."
        yield Row("Bound", f"{text} {answer.gap_bound_note}")
    elif answer.gap_bound_note and not answer.local_optima:
        yield Row("Bound", f"none. {answer.gap_bound_note}")
    if target is not None:
        shown = "shown" if bound is not None and bound <= target else "NOT shown"
        if (needed := answer.budget_for_target or 0) > FURTHEST_FORECAST * answer.budget:
            shown += f"; that would probably take over {FURTHEST_FORECAST} times the budget"
        elif needed:
            shown += f"; that would take a budget of roughly {needed:,}"
        yield Row("Target", f"a gap of at most {target:g} was {shown}")


def _verdict_rows(answer: Answer) -> Iterator[Row]:
    if (diagnosis := answer.diagnosis) is None:
        return
    doubt = "" if diagnosis.verdict == "convex" else ", so this may be only a local optimum"
    doubt = (
        ", so the search was global; a better basin may still have escaped it"
        if answer.local_optima
        else doubt
    )
    yield Row("Verdict", f"{in_words(diagnosis, diagnosis.maximize)} on {region(diagnosis)}{doubt}")
    lower, upper = np.transpose(diagnosis.bounds)
    beyond = (np.maximum(lower - answer.x, answer.x - upper) / (upper - lower + 1e-300)).max()
    if beyond > 0:
        far = " So far out, the problem may be unbounded." * bool(beyond > 1000)
        yield Row("", f"The answer lies outside that region, where nothing was checked.{far}")


def _basin_rows(answer: Answer) -> Iterator[Row]:
    if not answer.local_optima:
        return
    others = answer.local_optima[1 : 1 + MOST_OPTIMA_LISTED]
    lines = tuple(f"{_value(own.value, own.interval)} at {_place(answer, own.x)}" for own in others)
    text = "where searches that dropped out ended, each behind a ridge:"
    yield Row("Other optima", text if others else "none was found", lines)
    if (local := answer.local_check) is None:
        yield Row("Its basin", "no box round the answer was shown to be convex")
        return
    checked = answer.diagnosis and answer.diagnosis.details.subject.region
    box = checked.coordinates.as_given(local.bounds) if checked else local.bounds
    text = f"{verdict_words(local.verdict, answer.maximize)} on {bounds_option(box)}"
    if local.gap_bound is not None:
        text += f", and the answer is {_within(answer, local.gap_bound)} the best there (95%)"
    yield Row("Its basin", text)
