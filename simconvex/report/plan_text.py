"""A plan and its outputs in words, for the text and the page alike."""

import math
from typing import Any

from problems.oracles.outputs import Limit
from problems.regions.choice import label_of
from simconvex.report.text import is_constant
from simconvex.results.answer import Answer
from simconvex.results.outputs import Output

MOST_DIGITS, MOST_PLACES = 13, 7
MEETS = {True: "yes", False: "no", None: "not shown"}


def plan_text(solution: dict[str, Any], digits: int = 6) -> str:
    return ", ".join(f"{name}={_setting(value, digits)}" for name, value in solution.items())


def _setting(value: Any, digits: int) -> str:
    if not isinstance(value, float):
        return label_of(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def figures(output: Output) -> tuple[str, str, str]:
    """The mean and the ends of its interval, to the digits that the interval leaves a meaning in.
    There are more if rounding would put one of them on a limit, or past it."""
    numbers = (output.value, *output.interval)
    if is_constant(output.interval):
        size = abs(output.value)
        places = max(0, 4 - math.floor(math.log10(size))) if size else 0
    else:
        places = -math.floor(math.log10((output.interval[1] - output.interval[0]) / 3))
    pairs = [(_clean(x), limit) for x in numbers for limit in output.limits if limit is not None]
    for _ in range(MOST_DIGITS):
        if all(x == limit or (round(x, places) - limit) * (x - limit) > 0 for x, limit in pairs):
            break
        places += 1
    places = max(places, 0)
    is_free = is_constant(output.interval) or places > MOST_PLACES or abs(output.value) >= 1e15
    form = f",.{MOST_DIGITS}g" if is_free else f",.{places}f"
    value, low, high = (format(round(x, places) + 0.0, form) for x in numbers)
    return value, low, high


def _clean(value: float) -> float:
    return float(f"{value:.{MOST_DIGITS}g}")


def mean_text(output: Output) -> str:
    value, low, high = figures(output)
    return value if is_constant(output.interval) else f"{value} ({low} to {high})"


def limit_text(output: Output) -> str:
    low, high = (None if end is None else f"{end:,.12g}" for end in output.limits)
    if low is None:
        return f"limit {high}" if high else ""
    return f"limits {low} to {high}" if high else f"at least {low}"


def state_text(answer: Answer, name: str) -> str:
    """Of an output against its limits, and what they cost."""
    output = answer.outputs[name]
    if not output.is_limited:
        lacks = output.replications < answer.replications
        return f"only {output.replications:,} replications gave a number" * lacks
    if output.met is False:
        return "NOT MET"
    binds = name in answer.binding
    if output.met:
        return ("met, and binds" if binds else "met") + _price(answer, name)
    if answer.feasible:  # Earlier releases let a test of the solver's own decide.
        return "met in the solver's own test"
    state = "probably met, but not shown" if output.seems_met else "may well be broken"
    return state + "; binds" * binds + _price(answer, name)


def _price(answer: Answer, name: str) -> str:
    own = (price for key, price in answer.prices.items() if Limit.called(key).output == name)
    if not (price := max(own, default=0)):
        return ""
    verb = "gains" if answer.maximize else "saves"
    return f". Loosening it {verb} about {float(f'{price:.2g}'):g} for each unit, at first"


def alternatives_table(answer: Answer) -> list[list[str]]:
    """A header, the answer and the others. Variables that never differ are left out."""
    plans: list[Any] = [answer, *answer.alternatives]
    variables = [
        name
        for name, value in answer.solution.items()
        if any(plan.solution[name] != value for plan in plans)
    ]
    names = [n for k, (n, own) in enumerate(answer.outputs.items()) if not k or own.is_limited]
    has_limits = bool(answer.constraint_names)
    rows = [["", *variables, *names, *["meets limits"] * has_limits]]
    for k, plan in enumerate(plans):
        # The first by its place, since old runs may lack the objective's name.
        outputs = [next(iter(plan.outputs.values())), *(plan.outputs[n] for n in names[1:])]
        settings = [_setting(plan.solution[name], 6) for name in variables]
        meets = [MEETS[plan.feasible]] * has_limits
        rows.append([str(k + 1) if k else "answer", *settings, *map(mean_text, outputs), *meets])
    return rows


def alternatives_caption(answer: Answer) -> str:
    count = len(answer.alternatives)
    text = f"The runs could not tell {count} other plan{'s' * (count > 1)} from the answer"
    return f"{text}. Their figures rest on fewer runs."


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
