"""A diagnosis's `warnings`: what a user should know beside the verdict."""

import numpy as np

from convexity_detector.verdict.wording import round_up
from problems.functions.command import Command
from problems.statistics import FEWEST_TO_SHOW_A_TAIL, Estimate
from problems.study import Study
from problems.subject import Subject
from simconvex.report.answer_summary import UNDECIDED
from simconvex.report.text import bounds_option, point_text
from simconvex.workflows import failing
from simconvex.workflows.held_back import on_given_bounds
from solvers_adapter.check import Check
from solvers_adapter.solving.findings import Outcome
from solvers_adapter.solving.job import Job

ONE_SAMPLE_PATH = (
    "So it is deterministic, or it fixes its own seed; if the latter, this result is about one "
    "sample path, not about the mean. Let it take its randomness from an rng or a seed."
)
NO_RANDOMNESS = "The model never used the random numbers that it was given. " + ONE_SAMPLE_PATH
SAME_EVERY_TIME = "The model gave the same number in every replication. " + ONE_SAMPLE_PATH
MAYBE_RARE = SAME_EVERY_TIME + " Or else its events are too rare to have shown."
CUT_SHORT = "The time limit left some of the budget unspent."
ON_THE_LIMIT = (
    "Every replication of the test was exactly on a limit, though other runs have broken it. No "
    "number of runs can show that it never is; allow a little more, as in a limit of 0.01 for 0."
)
OWN_RANDOMNESS = (
    "The model gave two different numbers for one replication, so it has randomness of its own. "
    "Points therefore share no random numbers (crn is false), far more runs are needed, and they "
    "cannot be repeated. Let it take all its randomness from an rng or a seed."
)
CARRIED_STATE = (
    "A run of the model depends on the runs before it: the same point and replication gave other "
    "numbers after other runs. So no verdict, interval or bound can be trusted. Have every run "
    "start from a fresh state; look for a global, a default argument or an object that is reused."
)
STATE_OR_RANDOMNESS = (
    "The model gave two different numbers for one replication. Either it has randomness of its "
    "own, or a run depends on the runs before it, and then no interval can be trusted. Let it "
    "start from a fresh state, and take all its randomness from an rng or a seed."
)
FROZEN = (
    "The model sets `{0}` to a fixed seed, so what it draws from `{0}` is the same in every "
    "replication. The result is then about one sample of that randomness, not about the mean, and "
    "its intervals are too narrow. Remove that seeding, or seed it from the model's rng or seed. "
    "If the numbers are meant to be fixed, draw them from a generator of their own."
)
NO_EFFECT = (
    "{} never depended on {}: in every replication it was the same at all points. Check that the "
    "model uses its variables, and that this is the right output."
)
OF_A_PROGRAM = " Of several numbers that a program prints, --pattern picks one."
FAILED_LATE = (
    "After the verdict, a run for the effects failed, so no more were made. The model may not "
    "work everywhere in this region: {}"
)
POINTS_TO_SHOW_NO_EFFECT = 3


def warnings(check: Check, wider: list[tuple[float, float]] | None) -> list[str]:
    design = check.assessment.design
    found = on_the_model(check.subject, check.study, bool(design and design.replications > 1))
    if (failure := check.effects.failure) is not None:
        found.append(FAILED_LATE.format(failure))
    return found + _on_the_check(check) + ([_on_the_edge(check.subject, wider)] if wider else [])


def _on_the_check(check: Check | None) -> list[str]:
    untested = check.assessment.untested if check else ()
    return [f"Convexity was not tested in {', '.join(untested)}."] if untested else []


def on_the_model(subject: Subject, study: Study, has_replications: bool) -> list[str]:
    found, conduct = list(subject.doubts) + failing.warnings(study, subject), study.conduct
    if conduct.may_carry_state:
        return [CARRIED_STATE if conduct.carries_state else STATE_OR_RANDOMNESS, *found]
    if not conduct.is_repeatable:
        found.append(OWN_RANDOMNESS)
    elif study.is_exact:
        found.append(NO_RANDOMNESS)
    elif has_replications and not study.runs.ranges().any():
        found.append(MAYBE_RARE)
    if not {NO_RANDOMNESS, MAYBE_RARE} & set(found):
        found += map(FROZEN.format, conduct.frozen)
    return found + _on_idle_outputs(subject, study)


def _on_idle_outputs(subject: Subject, study: Study) -> list[str]:
    """A limit's output that is constant may only be far from its limit, so it must vary."""
    runs = study.runs
    if not len(runs):
        return []
    is_whole = ~np.isin(runs.replication, [own.replication for own in study.supply.failures])
    outputs = runs.outputs[is_whole]
    _, first, group, sizes = np.unique(
        runs.replication[is_whole], return_index=True, return_inverse=True, return_counts=True
    )
    if sizes.max(initial=0) < min(POINTS_TO_SHOW_NO_EFFECT, max(2, len(runs.points))):
        return []
    is_idle = (outputs == outputs[first[group]]).all(axis=0)
    is_idle[1:] &= np.ptp(runs.outputs, axis=0)[1:] > 0
    names = [subject.variables[k] for k in subject.region.free]
    variables = " or ".join(names) if len(names) <= 3 else "the variables"
    labels = ["The objective", *(f"The output of {name}" for name in study.output_names[1:])]
    hint = OF_A_PROGRAM * isinstance(subject.model, Command)
    return [NO_EFFECT.format(labels[k], variables) + hint for k in np.flatnonzero(is_idle)]


def on_an_answer(job: Job, outcome: Outcome) -> list[str]:
    """A solver is free to cross an inferred edge, so the check's warning on that is left out."""
    study = job.study
    found = on_the_model(job.subject, study, True) + _on_the_check(outcome.gap.check)
    if job.failing_start is not None:
        start = point_text(study.region.coordinates.values(study.start), 4)
        found.append(f"The initial solution was cut off, so the gain is measured from {start}.")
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
    found += on_given_bounds(job.subject, outcome.searcher.x, outcome.gap.check)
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
