"""Results as a few lines of text."""

import itertools
import math
import re
import shlex
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness
from convexity_detector.verdict.wording import round_up
from problems.functions.parameters import numbered
from simconvex.results.answer import Answer
from simconvex.results.diagnosis import Commands, Diagnosis, start_of
from solvers_adapter.surrogate.surface import Surrogate

WIDEST, LABEL_WIDTH = 100, 14
MOST_LABELLED = 8
SOURCES = {
    "given": "as given",
    "problem": "the problem's own bounds",
    "inferred": "inferred from the problem's random solutions",
    "local": "round the given point",
    "table": "the table's range",
}


class Row(NamedTuple):
    """A labelled fact."""

    label: str
    text: str
    more: tuple[str, ...] = ()
    """Further lines."""
    to_copy: str | None = None
    """A command or a path, which must stay on one line."""


def describe(
    diagnosis: Diagnosis, commands: Commands | None = None, report: str | None = None
) -> str:
    title = f"{diagnosis.problem}: {in_words(diagnosis, diagnosis.maximize)}"
    rows = [
        *wider_rows(diagnosis, commands),
        *facts(diagnosis, points=True),
        *_solvers(diagnosis),
        *next_steps(diagnosis, commands),
    ]
    rows += [Row("Report", "", to_copy=report)] if report else []
    return laid_out([title, *_warnings(diagnosis.warnings), diagnosis.reason], rows)


def describe_answer(answer: Answer) -> str:
    title = f"{answer.problem}: {answer.solver} ended at a value of {answer.value:.5g}"
    return laid_out([title, *_warnings(answer.warnings)], _answer_rows(answer))


def laid_out(paragraphs: list[str], rows: Iterable[Row]) -> str:
    width = max(50, min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns))
    lines, indent = (
        [textwrap.fill(paragraph, width) + "\n" for paragraph in paragraphs],
        " " * LABEL_WIDTH,
    )
    for row in rows:
        first = row.label.ljust(LABEL_WIDTH - 1) + " "
        for text in filter(None, (row.text, *row.more)):
            lines.append(textwrap.fill(text, width, initial_indent=first, subsequent_indent=indent))
            first = indent
        if row.to_copy is not None:
            lines.append(first + row.to_copy)
    return "\n".join(lines)


def bounds_option(bounds: Any) -> str:
    if isinstance(bounds, dict):
        named = (f"{name}={bounds_option([pair])}" for name, pair in bounds.items())
        return shlex.quote(",".join(named))
    pairs = [f"{low:.15g}:{high:.15g}" for low, high in bounds]
    return pairs[0] if len(set(pairs)) == 1 else ",".join(pairs)


def in_words(finding: Finding, concave: bool) -> str:
    return verdict_words(finding.verdict, concave)


def verdict_words(verdict: str, concave: bool) -> str:
    return verdict.replace("_", " ").replace("convex", "concave" if concave else "convex")


def facts(diagnosis: Diagnosis, *, points: bool) -> Iterator[Row]:
    yield Row("Region", f"{region(diagnosis)} ({SOURCES[diagnosis.bounds_source]})")
    if diagnosis.columns is not None:
        yield Row("Columns", columns(diagnosis.columns, diagnosis.crn))
        if notes := diagnosis.columns.get("notes"):
            yield Row("Table", " ".join(notes))
    if not _would_mislead(diagnosis):
        yield Row("Probability", _probability(diagnosis))
    if diagnosis.witness is not None:
        yield _witness(diagnosis.witness, points=points)
    if diagnosis.constraints and diagnosis.probability is not None:
        yield Row("Objective", in_words(diagnosis.objective, diagnosis.maximize))
        for finding in diagnosis.constraints:
            yield _constraint_row(finding.name, _constraint(finding))
    if diagnosis.surrogate is not None:
        yield surrogate_row(diagnosis.surrogate)
    of = (
        f"{diagnosis.budget:,}"
        if diagnosis.columns is None
        else f"the table's {diagnosis.budget:,}"
    )
    yield Row("Runs", f"{diagnosis.simulations:,} of {of} (seed {diagnosis.seed})")


def columns(names: dict[str, Any], crn: bool | None = None) -> str:
    text = f"{names['y']} against {', '.join(names['x'])}"
    if crn is not None:
        text += (
            f"; random numbers shared by {names['replication']}" if crn else "; runs independent"
        )
    if names["ignored"]:
        text += f"; ignored: {', '.join(names['ignored'])} (if one is a variable, use --x)"
    return text


def _solvers(diagnosis: Diagnosis) -> Iterator[Row]:
    if diagnosis.advice and diagnosis.columns is None:
        first, *others = diagnosis.advice
        then = f" Then {', '.join(advice.solver for advice in others[:3])}." if others else ""
        yield Row("Solver", f"{first.solver}. {first.reason}{then}")


def _answer_rows(answer: Answer) -> Iterator[Row]:
    def between(interval: tuple[float, float]) -> str:
        return "95% interval {:.5g} to {:.5g}".format(*interval)

    yield Row("At", labelled(point_text(answer.x, 6), answer.variables))
    fresh = f"{answer.replications:,} fresh replications"
    if answer.interval[1] - answer.interval[0] > 1e-12 * abs(answer.value):
        yield Row("Value", f"{between(answer.interval)}, from {fresh}")
    else:
        yield Row("Value", f"the same in all of {fresh}, so there is no interval")
    gain = f"{abs(answer.improvement):.5g} {'worse' if answer.improvement < 0 else 'better'}"
    unsure = answer.improvement_interval[0] <= 0 <= answer.improvement_interval[1]
    margin = f"+- {answer.improvement_interval[1] - answer.improvement:.2g}"
    yield Row("Gain", f"{gain} than the initial solution, {margin}" + ": no clear change" * unsure)
    for name, (low, high) in zip(answer.constraint_names, answer.constraint_intervals, strict=True):
        state = "NOT MET" if low > 0 else "met" if high <= 0 else "met or broken within the noise"
        rule = " for the excess over it" if name.startswith("limit ") else "; it must be at most 0"
        yield _constraint_row(name, f"{state}: {between((low, high))}{rule}")
    if (diagnosis := answer.diagnosis) is not None:
        doubt = "" if diagnosis.verdict == "convex" else ", so this may be only a local optimum"
        yield Row(
            "Verdict", f"{in_words(diagnosis, diagnosis.maximize)} on {region(diagnosis)}{doubt}"
        )
        lower, upper = np.transpose(diagnosis.bounds)
        if (
            beyond := np.maximum(lower - answer.x, answer.x - upper) / (upper - lower + 1e-300)
        ).max() > 0:
            far = " So far out, the problem may be unbounded." * bool(beyond.max() > 1000)
            yield Row("", f"The answer lies outside that region, where nothing was checked.{far}")
    yield Row("From", point_text(answer.start, 4))
    stages = ", ".join(f"{stage} {runs:,}" for stage, runs in answer.simulations_by_stage.items())
    yield Row("Runs", f"{answer.simulations:,} of {answer.budget:,} (seed {answer.seed}): {stages}")


def point_text(values: Iterable[float], digits: int = 10) -> str:
    return "(" + ", ".join(f"{value:.{digits}g}" for value in values) + ")"


def labelled(point: str, variables: list[str]) -> str:
    """A `point_text` with its variables' names, if they have real ones."""
    if len(variables) > MOST_LABELLED or variables == numbered(len(variables)):
        return point
    values = point.strip("()").split(", ")
    return "(" + ", ".join(map("{}={}".format, variables, values)) + ")"


def chance(probability: float | None) -> str:
    """Monte Carlo cannot show that anything is certain."""
    text = "unknown" if probability is None else f"{probability:.3f}"
    return {"1.000": "over 0.999", "0.000": "under 0.001"}.get(text, text)


def rough_point(point: Iterable[float], bounds: list[tuple[float, float]]) -> str:
    """To about a thousandth of each variable's range, which is all that a noisy search can tell."""
    widths = (high - low for low, high in bounds)
    return point_text(map(_to_three_digits_of, point, widths), 13)


def _to_three_digits_of(value: float, size: float) -> float:
    if not size or value.is_integer():
        return value
    return round(value, 2 - math.floor(math.log10(size))) + 0.0


def labels(diagnosis: Diagnosis) -> tuple[list[str], str]:
    """The names of the variables, and of the output."""
    return diagnosis.variables, diagnosis.columns["y"] if diagnosis.columns else diagnosis.name


def region(diagnosis: Diagnosis) -> str:
    variables = zip(diagnosis.variables, diagnosis.bounds, diagnosis.integer, strict=True)
    parts = []
    for ((low, high), whole), group in itertools.groupby(variables, key=lambda item: item[1:]):
        names = _joined([name for name, _, _ in group])
        span = f"{{{low:.0f}..{high:.0f}}}" if whole else f"[{low:.10g}, {high:.10g}]"
        parts.append(f"{names} = {low:.10g}" if low == high else f"{names} in {span}")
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
    within = f"are within {diagnosis.tolerance:.2g} of {shape}"
    if diagnosis.witness is not None:
        return f"{chance(diagnosis.probability)} that {points} and the witness {within}"
    return f"{chance(diagnosis.probability)} that {points} {within}; it is about those alone"


def _warnings(warnings: list[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def wider_rows(diagnosis: Diagnosis, commands: Commands | None) -> Iterator[Row]:
    if (wider := diagnosis.details.wider_bounds) is not None:
        yield Row("Wider region", "", to_copy=_with_bounds(wider, commands))


def _witness(witness: Witness, *, points: bool) -> Row:
    low, high = (f"{end:.3g}" for end in witness.gap_interval)
    text = f"gap {witness.gap:.3g}" + ("" if low == high else f", surely between {low} and {high}")
    if not points:
        return Row("Witness", text)
    weights = ["weight", *(f"{weight:.4g}" for weight in witness.weights), "average"]
    means = [
        "mean",
        *(
            f"{_to_three_digits_of(value, witness.gap):.13g}"
            for value in (*witness.values, witness.value)
        ),
    ]
    places = ["point", *map(point_text, (*witness.points, witness.point))]
    table = (
        f"{weight:<8} {mean:>{max(map(len, means))}}  {place}"
        for weight, mean, place in zip(weights, means, places, strict=True)
    )
    return Row("Witness", f"{text}: the last point is the others' weighted average", tuple(table))


def _constraint_row(name: str, text: str) -> Row:
    if name.startswith("limit "):
        return Row("Limit", f"{name.removeprefix('limit ')}: {text}")
    return Row(name.capitalize(), text)


def _constraint(finding: Finding) -> str:
    if finding.witness is not None:
        witness = finding.witness
        return f"not convex: {witness.gap:.3g} above its chord at {point_text(witness.point)}"
    if finding.verdict == "convex":
        size = finding.resolution
        return f"convex, to a resolution of {round_up(size):g}" if size else "convex"
    return f"inconclusive. {finding.reason}"


def surrogate_row(surrogate: Surrogate) -> Row:
    best = "maximum" if surrogate.maximize else "minimum"
    place = rough_point(surrogate.optimum, surrogate.subject.region.bounds)
    if names := surrogate.subject.usage.names:
        place = labelled(place, list(names))
    text = f"{best} about {surrogate.optimal_value:.4g} at {place}"
    return Row("Surrogate", text, tuple(_accuracy(surrogate)))


def _accuracy(surrogate: Surrogate) -> Iterator[str]:
    fitted, accuracy = f"fitted to {len(surrogate.points)} points", surrogate.accuracy
    if accuracy is None:
        yield f"{fitted}; none were left to test it on, so do not rely on it between them"
        return
    error = f"error {accuracy.rmse:.3g} (R^2 {accuracy.r_squared:.3f}) " + (
        "in cross-validation" if accuracy.cross_validated else f"on {accuracy.points} others"
    )
    if surrogate.reliable:
        sampling = f", and up to about {accuracy.sampling_error:.2g} from sampling"
        yield f"{fitted}; {error}{sampling if accuracy.sampling_error > accuracy.rmse else ''}"
    else:
        yield f"{fitted}; {error}"
        yield "too rough to rely on between its points, but that best one was simulated"


def next_steps(diagnosis: Diagnosis, commands: Commands | None) -> Iterator[Row]:
    best = (
        None
        if diagnosis.best_point is None
        else rough_point(diagnosis.best_point, diagnosis.bounds)
    )
    if diagnosis.columns is not None:
        if diagnosis.verdict == "convex":
            yield Row(
                "Next", "Simulate the surrogate's optimum, or design a smaller region round it."
            )
        elif diagnosis.verdict == "not_convex" and best is not None:
            yield Row("Next", f"Design a smaller region round the best, {best}.")
    elif diagnosis.verdict == "convex":
        start = "" if start_of(diagnosis) is None else " from the surrogate's best point"
        ignored = " The optimum above ignores the stochastic constraints; the solver does not."
        text = f"Run {diagnosis.advice[0].solver}{start}." + ignored * bool(diagnosis.constraints)
        yield Row("Next", text, to_copy=_solve_command(diagnosis, commands) if commands else None)
    elif diagnosis.verdict == "not_convex" and best is not None:
        region = f"smaller region round the best point found, {best},"
        if diagnosis.local_bounds is None:
            yield Row("Next", f"No {region} looked worth checking.")
        else:
            again = _with_bounds(diagnosis.details.subject.named(diagnosis.local_bounds), commands)
            yield Row("Next", f"A {region} looks worth checking:", to_copy=again)


def _with_bounds(bounds: Any, commands: Commands | None) -> str:
    if commands is None:
        return f"bounds={bounds}"
    return f"{commands.check} --bounds {bounds_option(bounds)}"


def _solve_command(diagnosis: Diagnosis, commands: Commands) -> str:
    words = [commands.solve]
    if diagnosis.details.subject.region.is_chosen:
        words += ["--bounds", bounds_option(diagnosis.details.subject.named(diagnosis.bounds))]
    words += ["--solver", diagnosis.advice[0].solver]
    if (start := start_of(diagnosis)) is not None:
        words += ["--initial", ",".join(f"{value:.15g}" for value in start)]
    return " ".join(words)
