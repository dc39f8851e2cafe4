"""A diagnosis as a few lines of text."""

import itertools
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from convexity_detector.finding import Finding
    from convexity_detector.witness import Witness
    from simconvex.diagnosis import Diagnosis
    from solvers_adapter.surrogate import Surrogate

WIDEST, LABEL_WIDTH = 100, 14
SOURCES = {
    "given": "as given",
    "problem": "the problem's own bounds",
    "inferred": "inferred from the problem's random solutions",
    "local": "round the given point",
}


def describe(diagnosis: "Diagnosis", command: str | None = None) -> str:
    """`command` is how to check this problem from a shell, without bounds."""
    width = max(50, min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns))
    title = f"{diagnosis.problem}: {in_words(diagnosis, diagnosis.maximize)}"
    lines = [title, "", textwrap.fill(diagnosis.reason, width), ""]
    for label, text in _rows(diagnosis, command):
        indent = " " * LABEL_WIDTH
        if label == "$":  # A command must stay on one line to be copied.
            lines.append(indent + text)
        else:
            first = label.ljust(LABEL_WIDTH - 1) + " "
            lines.append(textwrap.fill(text, width, initial_indent=first, subsequent_indent=indent))
    return "\n".join(lines)


def bounds_option(bounds: list[tuple[float, float]]) -> str:
    pairs = [f"{low:.15g}:{high:.15g}" for low, high in bounds]
    return pairs[0] if len(set(pairs)) == 1 else ",".join(pairs)


def in_words(finding: "Finding", concave: bool) -> str:
    return finding.verdict.replace("_", " ").replace("convex", "concave" if concave else "convex")


def _rows(diagnosis: "Diagnosis", command: str | None) -> Iterator[tuple[str, str]]:
    yield "Region", f"{region(diagnosis)} ({SOURCES[diagnosis.bounds_source]})"
    if diagnosis.probability is not None:
        yield "Probability", _probability(diagnosis)
    if diagnosis.witness is not None:
        yield from _witness(diagnosis.witness)
    if diagnosis.constraints and diagnosis.probability is not None:
        yield "Objective", in_words(diagnosis.objective, diagnosis.maximize)
        for finding in diagnosis.constraints:
            yield finding.name.capitalize(), _constraint(finding)
    if diagnosis.surrogate is not None:
        yield from _surrogate(diagnosis.surrogate)
    yield "Runs", f"{diagnosis.simulations:,} of {diagnosis.budget:,} (seed {diagnosis.seed})"
    yield from _next_step(diagnosis, command)


def _point(values: Iterable[float], digits: int = 10) -> str:
    return "(" + ", ".join(f"{value:.{digits}g}" for value in values) + ")"


def _chance(probability: float | None) -> str:
    """Monte Carlo cannot show that anything is certain."""
    text = "unknown" if probability is None else f"{probability:.3f}"
    return {"1.000": "over 0.999", "0.000": "under 0.001"}.get(text, text)


def region(diagnosis: "Diagnosis") -> str:
    variables = enumerate(zip(diagnosis.bounds, diagnosis.integer, strict=True), 1)
    parts = []
    for ((low, high), whole), group in itertools.groupby(variables, key=lambda item: item[1]):
        first, *rest = (number for number, _ in group)
        names = f"x{first}" + (f"..x{rest[-1]}" if rest else "")
        span = f"{{{low:.0f}..{high:.0f}}}" if whole else f"[{low:.10g}, {high:.10g}]"
        parts.append(f"{names} = {low:.10g}" if low == high else f"{names} in {span}")
    cut = ", where feasible" if diagnosis.constrained else ""
    return ", ".join(parts) + cut


def _probability(diagnosis: "Diagnosis") -> str:
    shape = "concave" if diagnosis.maximize else "convex"
    subject = "that the objective is" if diagnosis.constraints else "of being"
    return (
        f"{_chance(diagnosis.probability)} {subject} within {diagnosis.tolerance:.3g} of {shape}; "
        f"{_chance(diagnosis.strict_probability)} with no tolerance"
    )


def _witness(witness: "Witness") -> Iterator[tuple[str, str]]:
    low, high = (f"{end:.3g}" for end in witness.gap_interval)
    interval = "" if low == high else f", surely between {low} and {high}"
    yield (
        "Witness",
        f"gap {witness.gap:.3g}{interval}: the last point is the others' weighted average",
    )
    weights = ["weight", *(f"{weight:.4g}" for weight in witness.weights), "average"]
    means = ["mean", *(f"{value:.6g}" for value in (*witness.values, witness.value))]
    points = ["point", *map(_point, (*witness.points, witness.point))]
    for weight, mean, point in zip(weights, means, points, strict=True):
        yield "", f"{weight:<8} {mean:>{max(map(len, means))}}  {point}"


def _constraint(finding: "Finding") -> str:
    if finding.witness is not None:
        witness = finding.witness
        return f"not convex: {witness.gap:.3g} above its chord at {_point(witness.point)}"
    if finding.verdict == "convex":
        return f"convex: probability {_chance(finding.probability)} within {finding.tolerance:.3g}"
    return f"inconclusive. {finding.reason}"


def _surrogate(surrogate: "Surrogate") -> Iterator[tuple[str, str]]:
    best = "maximum" if surrogate.maximize else "minimum"
    yield "Surrogate", f"{best} about {surrogate.optimal_value:.4g} at {_point(surrogate.optimum)}"
    fitted, accuracy = f"fitted to {len(surrogate.points)} points", surrogate.accuracy
    if accuracy is None:
        yield "", f"{fitted}; none were left to test it on, so do not rely on it between them"
        return
    error = f"error {accuracy.rmse:.3g} (R^2 {accuracy.r_squared:.3f}) on {accuracy.points} others"
    if surrogate.reliable:
        sampling = f", and up to about {accuracy.sampling_error:.2g} from sampling"
        yield "", f"{fitted}; {error}{sampling if accuracy.sampling_error > accuracy.rmse else ''}"
    else:
        yield "", f"{fitted}; {error}"
        yield "", "too rough to rely on between its points, but that best one was simulated"


def _next_step(diagnosis: "Diagnosis", command: str | None) -> Iterator[tuple[str, str]]:
    if diagnosis.verdict == "convex" and diagnosis.constraints:
        yield (
            "Next",
            "Use a solver for stochastic constraints: the surrogate's optimum ignores them.",
        )
    elif diagnosis.verdict == "convex":
        yield "Next", "Start a local solver from the surrogate's optimum."
    elif diagnosis.verdict == "not_convex" and diagnosis.best_point is not None:
        best = f"the best point found, {_point(diagnosis.best_point)},"
        if diagnosis.local_bounds is None:
            yield "Next", f"No smaller region round {best} looked worth checking."
            return
        yield "Next", f"A smaller region round {best} looks worth checking:"
        if command is None:
            yield "$", f"bounds={diagnosis.local_bounds}"
        else:
            yield "$", f"{command} --bounds {bounds_option(diagnosis.local_bounds)}"
