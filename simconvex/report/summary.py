"""A diagnosis as a few lines of text."""

import itertools
import re
import shlex
from collections.abc import Iterator
from typing import Any

from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness
from convexity_detector.verdict.wording import round_up
from problems.regions.coordinates import Choices
from problems.regions.logarithms import Logarithms
from simconvex.report.effects_text import effects_rows
from simconvex.report.shape_text import shape_words
from simconvex.report.snippet import bounds_source
from simconvex.report.surrogate_summary import surrogate_row
from simconvex.report.text import (
    Row,
    bounds_option,
    chance,
    constraint_row,
    laid_out,
    point_text,
    rough_point,
    to_three_digits_of,
    verdict_words,
    warning_lines,
)
from simconvex.results.diagnosis import Commands, Diagnosis
from solvers_adapter.valleys.shape import SIMPLE

SOURCES = {
    "given": "as given",
    "problem": "the problem's own bounds",
    "inferred": "inferred from the problem's random solutions",
    "local": "round the given point",
    "table": "the table's range",
}


def describe(
    diagnosis: Diagnosis, commands: Commands | None = None, report: str | None = None
) -> str:
    title = f"{diagnosis.problem}: {headline(diagnosis)}"
    rows = [
        *wider_rows(diagnosis, commands),
        *facts(diagnosis, points=True),
        *_solvers(diagnosis),
        *next_steps(diagnosis, commands),
    ]
    rows += [Row("Report", "", to_copy=report)] if report else []
    return laid_out([title, *warning_lines(diagnosis.warnings), diagnosis.reason], rows)


def in_words(finding: Finding, concave: bool) -> str:
    return verdict_words(finding.verdict, concave)


def headline(diagnosis: Diagnosis) -> str:
    verdict = in_words(diagnosis, diagnosis.maximize) + logs_phrase(diagnosis)
    shape = shape_words(diagnosis.shape, diagnosis.maximize)
    if diagnosis.verdict == "convex" and diagnosis.shape != "convex":
        return f"{verdict} within the tolerance" + f", {shape}" * shape.startswith("with")
    return f"{verdict}, {'but ' * (diagnosis.shape in SIMPLE)}{shape}" if shape else verdict


def logs_phrase(diagnosis: Diagnosis) -> str:
    return diagnosis.details.subject.region.logs.phrase


def facts(diagnosis: Diagnosis, *, points: bool) -> Iterator[Row]:
    choices, logs = diagnosis.details.subject.choices, diagnosis.details.subject.region.logs
    yield Row("Region", f"{region(diagnosis)} ({SOURCES[diagnosis.bounds_source]})")
    if diagnosis.columns is not None:
        yield Row("Columns", columns(diagnosis.columns, diagnosis.crn))
        if notes := diagnosis.columns.get("notes"):
            yield Row("Table", " ".join(notes))
    if diagnosis.shape_note:
        yield Row("Shape", diagnosis.shape_note)
    if not _would_mislead(diagnosis):
        yield Row("Probability", _probability(diagnosis))
    if diagnosis.witness is not None:
        yield _witness(diagnosis.witness, choices, logs, points=points)
    if diagnosis.constraints and diagnosis.probability is not None:
        yield Row("Objective", in_words(diagnosis.objective, diagnosis.maximize) + logs.phrase)
        for finding in diagnosis.constraints:
            yield constraint_row(finding.name, _constraint(finding, choices, logs.phrase))
    if diagnosis.surrogate is not None:
        yield surrogate_row(diagnosis.surrogate)
    if points:  # The page has a section for them.
        yield from effects_rows(diagnosis.details.effects)
    of = (
        f"{diagnosis.budget:,}"
        if diagnosis.columns is None
        else f"the table's {diagnosis.budget:,}"
    )
    yield Row("Runs", f"{diagnosis.simulations:,} of {of} (seed {diagnosis.seed})")
    yield from failure_rows(diagnosis.failures)


def failure_rows(failures: dict[str, int]) -> Iterator[Row]:
    if failures:
        yield Row("Failed", "; ".join(f"{runs:,} {cause}" for cause, runs in failures.items()))


def columns(names: dict[str, Any], crn: bool | None = None) -> str:
    text = f"{names['y']} against {', '.join(names['x'])}"
    if crn is not None:
        text += (
            f"; random numbers shared by {names['replication']}" if crn else "; runs independent"
        )
    roles = names.get("roles") or {"unused": names["ignored"]}  # An older result has no roles.
    shown = {
        "replication": [] if crn else roles.get("replication"),
        "spread and count": roles["response"][1:]
        if names["y"] in roles.get("response", ())
        else [],
        "step": roles.get("step"),
        "labels": roles.get("label"),
        "unused": roles["unused"],
    }
    text += "".join(f"; {role}: {', '.join(own)}" for role, own in shown.items() if own)
    text += " (if one is a variable, use --x)" * bool(roles["unused"])
    return text


def _solvers(diagnosis: Diagnosis) -> Iterator[Row]:
    if diagnosis.advice and diagnosis.columns is None:
        first, *others = diagnosis.advice
        then = f" Then {', '.join(advice.solver for advice in others[:3])}." if others else ""
        yield Row("Solver", f"{first.solver}. {first.reason}{then}")


def labels(diagnosis: Diagnosis) -> tuple[list[str], str]:
    """The names of the variables, and of the output."""
    return diagnosis.variables, diagnosis.columns["y"] if diagnosis.columns else diagnosis.name


def region(diagnosis: Diagnosis) -> str:
    steps = diagnosis.steps or [None] * len(diagnosis.bounds)
    choices = diagnosis.details.subject.choices or [None] * len(steps)
    about = diagnosis.variables, diagnosis.bounds, diagnosis.integer, steps, choices
    variables = zip(*about, strict=True)
    parts = []
    for ((low, high), whole, step, choice), group in itertools.groupby(
        variables, key=lambda item: item[1:]
    ):
        names = _joined([name for name, *_ in group])
        span = f"{{{low:.0f}..{high:.0f}}}" if whole else f"[{low:.10g}, {high:.10g}]"
        span += f" in steps of {step}" if step else ""
        only = f"{low:.10g}"
        if choice is not None:
            only = ", ".join(choice.labels[k] for k in choice.between(low, high).in_use)
            span = f"{{{only}}}"
        parts.append(f"{names} = {only}" if low == high else f"{names} in {span}")
    cut = ", where feasible" if diagnosis.constrained else ""
    return ", ".join(parts) + cut


def _joined(names: list[str]) -> str:
    """x1..x9 for names that differ only in a number."""
    is_series = len(names) > 1 and len({re.sub(r"\d+", "", name) for name in names}) == 1
    return f"{names[0]}..{names[-1]}" if is_series else ", ".join(names)


def _would_mislead(diagnosis: Diagnosis) -> bool:
    """A high probability does, beside a verdict that something else has decided."""
    is_high = diagnosis.probability is None or diagnosis.probability > 0.5
    return is_high and diagnosis.objective.verdict != "convex"


def _probability(diagnosis: Diagnosis) -> str:
    shape, evidence = "concave" if diagnosis.maximize else "convex", diagnosis.details.evidence
    points = f"the design's {len(evidence.points):,} points" if evidence else "the design's points"
    within = f"are within {diagnosis.tolerance:.2g} of {shape}{logs_phrase(diagnosis)}"
    if diagnosis.witness is not None:
        return f"{chance(diagnosis.probability)} that {points} and the witness {within}"
    return f"{chance(diagnosis.probability)} that {points} {within}; it is about those alone"


def wider_rows(diagnosis: Diagnosis, commands: Commands | None) -> Iterator[Row]:
    if (wider := diagnosis.details.wider_bounds) is not None:
        yield Row("Wider region", "", to_copy=_with_bounds(diagnosis, wider, commands))


def _witness(witness: Witness, choices: Choices, logs: Logarithms, *, points: bool) -> Row:
    low, high = (f"{end:.3g}" for end in witness.gap_interval)
    text = f"gap {witness.gap:.3g}" + ("" if low == high else f", surely between {low} and {high}")
    if not points:
        return Row("Witness", text)
    weights = ["weight", *(f"{weight:.4g}" for weight in witness.weights), "average"]
    means = [
        "mean",
        *(
            f"{to_three_digits_of(value, witness.gap):.13g}"
            for value in (*witness.values, witness.value)
        ),
    ]
    places = ["point", *(point_text(x, choices=choices) for x in (*witness.points, witness.point))]
    table = (
        f"{weight:<8} {mean:>{max(map(len, means))}}  {place}"
        for weight, mean, place in zip(weights, means, places, strict=True)
    )
    return Row("Witness", f"{text}: the last point is the others' {logs.average}", tuple(table))


def _constraint(finding: Finding, choices: Choices, logs: str) -> str:
    if finding.witness is not None:
        place = point_text(finding.witness.point, choices=choices)
        return f"not convex{logs}: {finding.witness.gap:.3g} above its chord at {place}"
    if finding.verdict == "convex":
        size = finding.resolution
        return f"convex{logs}" + (f", to a resolution of {round_up(size):g}" if size else "")
    return f"inconclusive. {finding.reason}"


def next_steps(diagnosis: Diagnosis, commands: Commands | None) -> Iterator[Row]:
    subject, best = diagnosis.details.subject, None
    if (point := diagnosis.best_point) is not None:
        scales = subject.region.logs.scales_at(point, diagnosis.bounds)
        best = rough_point(point, scales, subject.choices)
    if diagnosis.columns is not None:
        if diagnosis.verdict == "convex":
            yield Row(
                "Next", "Simulate the surrogate's optimum, or design a smaller region round it."
            )
        elif diagnosis.verdict == "not_convex" and best is not None:
            yield Row("Next", f"Design a smaller region round the best, {best}.")
    elif diagnosis.verdict == "convex":
        bound = (
            ""
            if diagnosis.constraints or diagnosis.choices
            else ", with a bound on how far the answer is from the optimum"
        )
        yield Row("Next", f"Solve it{bound}.", to_copy=_solve_command(diagnosis, commands))
    elif diagnosis.verdict == "not_convex" and best is not None:
        if diagnosis.advice[0].solver == "SURROGATE":
            yield Row("Next", _how_to_solve(diagnosis), to_copy=_solve_command(diagnosis, commands))
        if diagnosis.advised_log:
            yield _logarithms(diagnosis, commands)
        elif diagnosis.local_bounds is not None and not diagnosis.constraints:
            text = f"A smaller region round the best point found, {best}, looks worth checking:"
            yield Row(
                "Nearby", text, to_copy=_with_bounds(diagnosis, diagnosis.local_bounds, commands)
            )


def _how_to_solve(diagnosis: Diagnosis) -> str:
    if diagnosis.shape not in SIMPLE:
        return "Solve it with a global search, which races local ones from all over the region."
    return "Solve it with one local search. Where a box round the answer passes, it gets a bound."


def _logarithms(diagnosis: Diagnosis, commands: Commands | None) -> Row:
    names = diagnosis.advised_log
    text = f"It looks as if it would pass in the logarithm of {', '.join(names)}:"
    if commands is None:
        return Row("Logarithms", text, to_copy=f"log={names!r}")
    check = _with_bounds(diagnosis, diagnosis.bounds, commands)
    return Row("Logarithms", text, to_copy=f"{check} --log {shlex.quote(','.join(names))}")


def _with_bounds(diagnosis: Diagnosis, bounds: Any, commands: Commands | None) -> str:
    if commands is None:
        return f"bounds={bounds_source(diagnosis.details.subject.named(bounds))}"
    return f"{commands.check} --bounds {_bounds(diagnosis, bounds)}"


def _bounds(diagnosis: Diagnosis, bounds: Any) -> str:
    subject = diagnosis.details.subject
    return bounds_option(subject.named(bounds), knows_dim=subject.is_simopt)


def _solve_command(diagnosis: Diagnosis, commands: Commands | None) -> str | None:
    if commands is None:
        return None
    words = [commands.solve]
    if diagnosis.details.subject.region.is_chosen:
        words += ["--bounds", _bounds(diagnosis, diagnosis.bounds)]
    return " ".join(words)
