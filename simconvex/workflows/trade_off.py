"""The best plan at each level of one limit."""

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from problems.errors import InputError
from problems.functions.returned import read_limits, written_limits
from problems.oracles.outputs import Limit
from problems.regions.bounds import Bounds
from problems.study import Study
from problems.subject import make_subject
from problems.validation import choose, finite_array, require_callback, whole_number
from simconvex.defaults import SOLVE_BUDGET
from simconvex.results.trade_off import Step, TradeOff
from simconvex.storage.folder import RunFolder, as_folder
from simconvex.workflows import cautions
from simconvex.workflows.opening import opened
from simconvex.workflows.outputs import outputs_at
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.levels import Level, each_level

LEAST_RUNS_PER_LEVEL = 100


def trade_off(
    problem: Any,
    bounds: Bounds | None = None,
    *,
    limit: str,
    levels: Iterable[float],
    response: str | None = None,
    budget: int = SOLVE_BUDGET,
    seed: int = 0,
    maximize: bool | None = None,
    integer: Any = None,
    log: Any = None,
    constraints: Any = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int = 1,
    progress: Callable[[str, int], None] | None = None,
    out: str | os.PathLike | RunFolder | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    on_failure: str = "stop",
) -> TradeOff:
    """Find the best plan at each level of one limit. All the levels share their runs.

    Parameters
    ----------
    limit
        The output whose mean may be at most each level; or, as in "served>=", at least.
    levels
        Its levels.
    limits
        Any other limits, which stay as they are.
    budget
        Single runs of the model, for all the levels together.

    The other arguments are those of `solve`.
    """
    varied, others, given = _varied(limit), read_limits(limits), _levels(levels)
    seed, budget = whole_number("seed", seed, 0), whole_number("budget", budget, 1)
    if budget < (least := LEAST_RUNS_PER_LEVEL * len(set(given))):
        raise InputError(
            f"these levels need a budget of at least {least:,}; raise it, or give fewer"
        )
    if any(own.output == varied.output for own in others):
        raise InputError(f"{varied.output} is the limit that is varied; leave it out of limits")
    require_callback("progress", progress)
    on_failure = choose("on_failure", on_failure, {"stop": "stop", "skip": "skip"})
    folder = as_folder(out, resume=resume, overwrite=overwrite)
    about: dict[str, Any] = {"maximize": maximize, "response": response, "integer": integer}
    about |= {"constraints": constraints, "limits": written_limits((varied, *others))}
    subject = make_subject(problem, bounds, log=log, **about)
    if whole := subject.region.logs.whole:
        raise InputError(
            f"log: {whole[0].name} is whole, and the search over plans needs no shape; leave it out"
        )
    with opened(
        subject, folder, seed=seed, jobs=jobs, scheduler=scheduler, on_failure=on_failure
    ) as (store, files):
        study = Study(store, subject.region, budget, seed=seed, progress=progress)
        job, steps = Job(subject, study), list[Step]()
        # One thread, so that the numbers do not depend on the machine's cores.
        with threadpool_limits(1):
            for own in each_level(job, 0, sorted(set(given), reverse=not varied.is_upper)):
                steps.append(_no_worse(_step(job, own), steps, study.sign, varied))
        by_level = {step.level: step for step in steps}
        result = TradeOff(
            problem=study.name,
            maximize=study.maximize,
            limit=varied.output,
            at_least=not varied.is_upper,
            steps=[by_level[level] for level in given],
            seed=seed,
            budget=budget,
            simulations=study.spent,
            warnings=cautions.on_the_model(subject, study, has_replications=True),
        )
        return folder.save_trade_off(result, files) if folder and files else result


def _varied(limit: Any) -> Limit:
    """At 0, so that the stored runs hold the output itself and serve any levels."""
    name = limit.strip().removesuffix(">=").removesuffix("<=") if isinstance(limit, str) else ""
    if not name.strip():
        raise InputError(
            f"limit must name an output, as in 'wait' or 'served>=', not {reprlib.repr(limit)}"
        )
    return Limit(name.strip(), 0.0, not limit.strip().endswith(">="))


def _levels(levels: Any) -> list[float]:
    is_listed = isinstance(levels, Iterable) and not isinstance(levels, str)
    found = finite_array("levels", list(levels) if is_listed else levels)
    if found.ndim != 1 or not len(found):
        raise InputError("levels must be a list of numbers, as in [1, 2, 5]")
    return list(found.tolist())


def _step(job: Job, own: Level) -> Step:
    study, (level, x, found) = job.study, own
    outputs = outputs_at(study, x, found.value.numbers, found.value.loss, found.feasibility)
    feasible = found.feasibility.verdict if found.feasibility else None
    if feasible is False or not all(output.seems_met for output in outputs.values()):
        return Step(level, None, None, None, outputs, feasible, None, "")
    value = next(iter(outputs.values()))
    solution = job.subject.solution(study.region.coordinates.values(x))
    bound = found.gap.given(found.value), found.gap.note
    return Step(level, value.value, value.interval, solution, outputs, feasible, *bound)


def _no_worse(step: Step, tighter: list[Step], sign: float, varied: Limit) -> Step:
    """A plan that was shown to meet a tighter limit meets this one too."""
    safe = next((own for own in reversed(tighter) if own.feasible), None)
    if safe is None or not _is_beaten(step, safe, sign):
        return step
    limits = (None, step.level) if varied.is_upper else (step.level, None)
    outputs = safe.outputs | {varied.output: replace(safe.outputs[varied.output], limits=limits)}
    plan: dict[str, Any] = {name: getattr(safe, name) for name in ("value", "interval", "solution")}
    return replace(step, **plan, outputs=outputs, feasible=True)


def _is_beaten(step: Step, safe: Step, sign: float) -> bool:
    if step.interval is None or safe.interval is None:
        return True
    least, most = min(sign * end for end in step.interval), max(sign * end for end in safe.interval)
    return least > most or (least == most and not step.feasible)
