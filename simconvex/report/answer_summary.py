"""An answer of `solve` as a few lines of text."""

from collections.abc import Iterator

import numpy as np

from simconvex.report.summary import in_words, region
from simconvex.report.text import (
    Row,
    constraint_row,
    labelled,
    laid_out,
    point_text,
    warning_lines,
)
from simconvex.results.answer import Answer


def describe_answer(answer: Answer) -> str:
    title = f"{answer.problem}: {answer.solver} ended at a value of {answer.value:.5g}"
    return laid_out([title, *warning_lines(answer.warnings)], _answer_rows(answer))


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
        yield constraint_row(name, f"{state}: {between((low, high))}{rule}")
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
