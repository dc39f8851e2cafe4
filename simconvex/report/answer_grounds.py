"""What an answer rests on: its replications, its assumptions, the check and the runs."""

import re
from collections.abc import Iterator

import numpy as np

from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.verdict.wording import round_up
from simconvex.report.plan_text import figures, plan_text
from simconvex.report.summary import failure_rows, in_words, region
from simconvex.report.text import Row, bounds_option, is_constant, point_text, verdict_words
from simconvex.results.answer import Answer, LocalOptimum
from simconvex.results.outputs import Output

MOST_OPTIMA_LISTED = 6
BOUNDS_RARITY = re.compile(r", which allow for events as rare as 1 in ([\d,]*\d)")
"""In the note on a bound. A report gives only the one rarity that all its claims allow for."""


def rows(answer: Answer) -> Iterator[Row]:
    yield Row("Evidence", _evidence(answer))
    if answer.binding:
        yield Row("Binding", answer.binding_note)
    if answer.gap_bound is not None and answer.gap_bound_note:
        yield Row(
            "The proof" if answer.proof else "The bound",
            BOUNDS_RARITY.sub("", answer.gap_bound_note),
        )
    elif answer.gap_bound_note and not _has_basins(answer) and answer.feasible is not False:
        yield Row("Bound", f"none on the distance from the best. {answer.gap_bound_note}")
    yield from _verdict_rows(answer)
    yield from _basin_rows(answer)
    stages = ", ".join(f"{stage} {runs:,}" for stage, runs in answer.simulations_by_stage.items())
    how = f"seed {answer.seed}, solver {answer.solver}"
    yield Row("Runs", f"{answer.simulations:,} of {answer.budget:,} ({how}): {stages}")
    yield from failure_rows(answer.failures)


def within(answer: Answer, bound: float) -> str:
    side = "below" if answer.maximize else "above"
    return f"at most {round_up(bound):,g} {side}" if bound > 0 else "as good as"


def _evidence(answer: Answer) -> str:
    if answer.replications == 1:
        return "one run, since the model used no random numbers; so there are no intervals"
    text, tested = f"{answer.replications:,} fresh replications", answer.feasibility_replications
    text += f", and {tested:,} for the limits" if tested and tested != answer.replications else ""
    constant = [is_constant(own.interval) for own in answer.outputs.values()]
    text += ". Brackets hold 95% intervals of means" * (not all(constant))
    text += ". A plain number was the same in every one" * any(constant)
    if not answer.rarest_event:
        return f"{text}."
    rarities = [answer.rarest_event, *([rarity_of(tested)] if tested else [])]
    rarities += [int(n.replace(",", "")) for n in BOUNDS_RARITY.findall(answer.gap_bound_note)]
    if (rarity := min(rarities)) <= 1:
        return f"{text}. The runs are too few to show rare events."
    return f"{text}. The figures allow for events as rare as 1 in {rarity:,}."


def _optimum(own: LocalOptimum) -> str:
    place = plan_text(own.solution, 4) if own.solution else point_text(own.x, 4)
    return f"{figures(Output(own.value, own.interval, 0))[0]} at {place}"


def _verdict_rows(answer: Answer) -> Iterator[Row]:
    if (diagnosis := answer.diagnosis) is None:
        return
    doubt = "" if diagnosis.verdict == "convex" else ", so this may be only a local optimum"
    doubt = (
        ", so the search was global; a better basin may still have escaped it"
        if _has_basins(answer)
        else doubt
    )
    doubt *= answer.gap_bound is None and answer.feasible is not False
    verdict = in_words(diagnosis, diagnosis.maximize) if diagnosis.simulations else "not checked"
    yield Row("Verdict", f"{verdict} on {region(diagnosis)}{doubt}")
    lower, upper = np.transpose(diagnosis.bounds)
    beyond = (np.maximum(lower - answer.x, answer.x - upper) / (upper - lower + 1e-300)).max()
    if beyond > 0:
        far = " So far out, the problem may be unbounded." * bool(beyond > 1000)
        yield Row("", f"The answer lies outside that region, where nothing was checked.{far}")


def _has_basins(answer: Answer) -> bool:
    """A global search over plans lists only the answer, and its neighbours say more."""
    is_of_plans = answer.neighbour_bound is not None or answer.proof is not None
    return len(answer.local_optima) > is_of_plans or answer.local_check is not None


def _basin_rows(answer: Answer) -> Iterator[Row]:
    if not _has_basins(answer):
        return
    others = answer.local_optima[1 : 1 + MOST_OPTIMA_LISTED]
    lines = tuple(map(_optimum, others))
    text = "where searches that dropped out ended, each behind a ridge:"
    yield Row("Other optima", text if others else "none was found", lines)
    if (local := answer.local_check) is None:
        yield Row("Its basin", "no box round the answer was shown to be convex")
        return
    checked = answer.diagnosis and answer.diagnosis.details.subject.region
    box = checked.coordinates.as_given(local.bounds) if checked else local.bounds
    text = f"{verdict_words(local.verdict, answer.maximize)} on {bounds_option(box)}"
    if local.gap_bound is not None:
        text += f", and the answer is {within(answer, local.gap_bound)} the best there (95%)"
    yield Row("Its basin", text)
