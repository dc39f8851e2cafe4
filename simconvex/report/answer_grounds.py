"""What an answer rests on: its replications, its assumptions, the check and the runs."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.verdict.wording import round_up
from simconvex.report.plan_text import figures, plan_text
from simconvex.report.summary import failure_rows, headline, region
from simconvex.report.text import Row, bounds_option, is_constant, point_text, span_text
from simconvex.results.answer import Answer, LocalOptimum
from simconvex.results.outputs import Output
from solvers_adapter.valleys.shape import SIMPLE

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
    elif (local := answer.local_check) and local.gap_bound is not None and local.note:
        yield Row("The bound", f"It holds within the box. {BOUNDS_RARITY.sub('', local.note)}")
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


def box(answer: Answer) -> str:
    """That of the local check."""
    bounds = answer.local_check.bounds if answer.local_check else []
    if answer.diagnosis is None:
        return bounds_option(bounds)
    own = answer.diagnosis.details.subject.region.coordinates.as_given(bounds)
    spans = zip(answer.variables, own, bounds, answer.diagnosis.bounds, strict=True)
    parts = [f"{name} {_span(span)}" for name, span, new, old in spans if new != old]
    rest = ", and the rest as checked" * (len(parts) < len(bounds))
    return f"the box with {', '.join(parts)}{rest}"


def _span(span: Any) -> str:
    return "from {:.10g} to {:.10g}".format(*span) if isinstance(span, tuple) else span_text(span)


def outside_the_box(answer: Answer) -> str:
    if (others := len(answer.local_optima) - 1) > 0:
        optima = "another local optimum" if others == 1 else f"{others} other local optima"
        return f"Outside it, searches ended at {optima}."
    if answer.diagnosis and answer.diagnosis.shape in SIMPLE:
        return "Outside it, no other local optimum was found, though none is ruled out."
    return "Outside it, a better one is not ruled out."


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
    notes = answer.gap_bound_note + (answer.local_check.note if answer.local_check else "")
    rarities += [int(n.replace(",", "")) for n in BOUNDS_RARITY.findall(notes)]
    if (rarity := min(rarities)) <= 1:
        return f"{text}. The runs are too few to show rare events."
    return f"{text}. The figures allow for events as rare as 1 in {rarity:,}."


def _optimum(own: LocalOptimum) -> str:
    place = plan_text(own.solution, 4) if own.solution else point_text(own.x, 4)
    return f"{figures(Output(own.value, own.interval, 0))[0]} at {place}"


def _verdict_rows(answer: Answer) -> Iterator[Row]:
    if (diagnosis := answer.diagnosis) is None:
        return
    doubt = ", so this may be only a local optimum"
    if _has_basins(answer):
        doubt = ", so the search was global; a better basin may still have escaped it"
    is_settled = diagnosis.verdict == "convex" or diagnosis.shape in SIMPLE
    doubt *= not is_settled and answer.gap_bound is None and answer.feasible is not False
    verdict = headline(diagnosis) if diagnosis.simulations else "not checked"
    yield Row("Verdict", f"{verdict}{',' * (',' in verdict)} on {region(diagnosis)}{doubt}")
    if diagnosis.shape_note and (diagnosis.shape or not _has_basins(answer)):
        yield Row("Shape", diagnosis.shape_note)
    lower, upper = np.transpose(diagnosis.bounds)
    beyond = (np.maximum(lower - answer.x, answer.x - upper) / (upper - lower + 1e-300)).max()
    if beyond > 0:
        far = " So far out, the problem may be unbounded." * bool(beyond > 1000)
        yield Row("", f"The answer lies outside that region, where nothing was checked.{far}")


def _has_basins(answer: Answer) -> bool:
    """Whether a race ran. Any other search lists only the answer."""
    is_alone = answer.neighbour_bound is not None or answer.proof is not None
    is_alone |= answer.diagnosis is not None and answer.diagnosis.shape in SIMPLE
    return len(answer.local_optima) > is_alone


def _basin_rows(answer: Answer) -> Iterator[Row]:
    if _has_basins(answer):
        others = answer.local_optima[1 : 1 + MOST_OPTIMA_LISTED]
        barrier = "dip" if answer.maximize else "ridge"
        text = f"where searches that dropped out ended, each behind a {barrier}:"
        yield Row(
            "Other optima", text if others else "none was found", tuple(map(_optimum, others))
        )
    if (local := answer.local_check) is None or local.gap_bound is not None:
        return
    if local.verdict == "convex":
        yield Row("Its basin", f"{box(answer)} passed, but gave no bound. {local.note}")
    else:
        yield Row("Its basin", "no box round the answer passed a check, so there is no local bound")
