"""A diagnosis's `warnings`: what a user should know beside the verdict."""

from convexity_detector.verdict.wording import round_up
from problems.statistics import FEWEST_TO_SHOW_A_TAIL, Estimate
from problems.study import Study
from problems.subject import Subject
from simconvex.report.text import bounds_option
from simconvex.results.diagnosis import Diagnosis
from solvers_adapter.check import Check
from solvers_adapter.solving.sequence import Outcome

ONE_SAMPLE_PATH = (
    "So it is deterministic, or it fixes its own seed; if the latter, this result is about one "
    "sample path, not about the mean. Let it take its randomness from an rng or a seed."
)
NO_RANDOMNESS = "The model never used the random numbers that it was given. " + ONE_SAMPLE_PATH
SAME_EVERY_TIME = "The model gave the same number in every replication. " + ONE_SAMPLE_PATH
MAYBE_RARE = SAME_EVERY_TIME + " Or else its events are too rare to have shown."
CUT_SHORT = "The time limit left some of the budget unspent."
UNDECIDED = (
    "A test on {:,} replications could not tell whether the answer meets the limits. At this point "
    "it would take about {:,.0f}; raise the budget, or loosen a limit."
)
ON_THE_LIMIT = (
    "Every replication of the test was exactly on a limit, though other runs have broken it. No "
    "number of runs can show that it never is; allow a little more, as in a limit of 0.01 for 0."
)
OWN_RANDOMNESS = (
    "The model gave two different numbers for one replication, so it has randomness of its own. "
    "Points therefore share no random numbers (crn is false), far more runs are needed, and they "
    "cannot be repeated. Let it take all its randomness from an rng or a seed."
)


def warnings(check: Check, wider: list[tuple[float, float]] | None) -> list[str]:
    subject, assessment, study = check.subject, check.assessment, check.study
    found, design = list(subject.doubts), assessment.design
    if not assessment.is_repeatable:
        found.append(OWN_RANDOMNESS)
    elif study.is_exact:
        found.append(NO_RANDOMNESS)
    elif design and design.replications > 1 and not study.runs.ranges().any():
        found.append(MAYBE_RARE)
    if assessment.untested:
        found.append(f"Convexity was not tested in {', '.join(assessment.untested)}.")
    if wider:
        found.append(_on_the_edge(subject, wider))
    return found


def on_an_answer(diagnosis: Diagnosis | None, outcome: Outcome, study: Study) -> list[str]:
    if diagnosis is None:
        varies = study.runs.ranges().any()
        found = [] if varies else [NO_RANDOMNESS if study.is_exact else MAYBE_RARE]
    else:  # A solver is free to cross an inferred edge, and that warning is the last.
        found = diagnosis.warnings[: -1 if diagnosis.details.wider_bounds else None]
    if not study.is_exact:  # It may have drawn random numbers where the check did not look.
        found = [text for text in found if text != NO_RANDOMNESS]
    if (tested := outcome.feasibility) and tested.verdict is None:
        needed = tested.replications_to_decide
        found.append(UNDECIDED.format(tested.count, round_up(needed)) if needed else ON_THE_LIMIT)
    elif tested and tested.verdict:
        rough = [_rough(side, "a limit's output") for side in tested.sides if side.is_rough]
        found += [f"The test of the limits is rough: {cause}" for cause in rough[:1]]
    if outcome.value.loss.is_rough:
        found.append(
            f"The value's interval is rough: {_rough(outcome.value.loss, 'the objective')}"
        )
    return found + [CUT_SHORT] * study.clock.was_cut_short


def _rough(estimate: Estimate, output: str) -> str:
    if estimate.count < FEWEST_TO_SHOW_A_TAIL:
        cause = f"{estimate.count} replications are too few to show a long tail or a rare cost"
    elif estimate.has_long_tail:
        cause = f"{output} has a long tail, so that a few replications carry its mean"
    else:
        cause = "other runs nearby had far larger jumps than any of its own replications"
    return f"{cause}. A larger budget with --rarest gives it more replications."


def _on_the_edge(subject: Subject, wider: list[tuple[float, float]]) -> str:
    pairs = zip(subject.variables, wider, subject.region.bounds, strict=True)
    option = bounds_option(wider, knows_dim=True)
    names = ", ".join(name for name, new, old in pairs if new != old)
    return (
        f"The best point is on the edge of the region in {names}. The region was only inferred, "
        f"so the optimum may lie outside it; check a wider one with --bounds {option}"
    )
