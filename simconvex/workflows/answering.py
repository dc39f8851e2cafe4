"""The `Answer`, from what the stages of `solve` found."""

from convexity_detector.sampling.rare_events import rarity_of
from simconvex.report.snippet import call_source, model_expression
from simconvex.results.answer import Answer, LocalCheck, LocalOptimum
from simconvex.results.diagnosis import Diagnosis
from simconvex.workflows import cautions, failing
from simconvex.workflows.binding import binding
from simconvex.workflows.diagnose import diagnose
from simconvex.workflows.model_verdict import diagnosis_of
from simconvex.workflows.outputs import alternative, outputs_at, start_meets_the_limits
from solvers_adapter.check import Check
from solvers_adapter.solving.course import Place
from solvers_adapter.solving.findings import Outcome
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.target import budget_for

STAGES, ONLY_IF_USED = (
    ("avoid", "check", "shape", "solve", "bound", "estimate"),
    ("avoid", "shape", "bound"),
)


def answer_of(outcome: Outcome, target: float | None, *, has_default_sense: bool) -> Answer:
    job = outcome.searcher.job
    study, found, gap, searcher = job.study, outcome.value, outcome.gap, outcome.searcher
    diagnosis = _diagnosis(gap.check, has_default_sense) if gap.check else None
    tested = outcome.feasibility
    feasible = True if tested is None else tested.verdict
    has_gain = feasible is not False and (feasible or searcher.name != "SURROGATE")
    has_gain &= bool((searcher.x != study.start).any())
    own = Place(searcher.x, found.loss.mean, found.loss.interval())
    best, *others = (_signed(job, place) for place in (own, *outcome.course.others))
    spent, gap_bound = study.spent_on, gap.given(found)
    floors, prices, budget = [], {}, None
    if gap.bound is not None and gap_bound is not None:
        extra = gap_bound - gap.bound.value
        floors = [
            (gap.runs_before + at, best.value - study.sign * (gain + extra))
            for at, gain in gap.bound.history
        ]
        pairs = zip(study.output_names[1:], gap.bound.prices, strict=False)
        prices = {name: price for name, price in pairs if price is not None}
    # More runs do not shrink what a tolerance adds, so then there is no forecast.
    for bounded in filter(None, () if job.tolerance else (gap, outcome.basin)):
        if target is not None and bounded.bound and (given := bounded.given(found) or 0) > target:
            budget = budget_for(target, given, study.spent, bounded.bound.fall)
    binds, binding_note = binding(outcome, prices)
    return Answer(
        problem=study.name,
        maximize=study.maximize,
        solver=searcher.name,
        start=study.region.coordinates.values(searcher.first),
        x=best.x,
        solution=job.subject.solution(best.x),
        outputs=outputs_at(study, searcher.x, found.numbers, found.loss, tested),
        value=best.value,
        interval=best.interval,
        improvement=found.gain.mean if has_gain else 0.0,
        improvement_interval=found.gain.interval() if has_gain else (0.0, 0.0),
        constraint_intervals=tested.intervals if tested else [],
        replications=len(found.numbers),
        seed=study.seed,
        budget=study.budget,
        simulations=study.spent,
        simulations_by_stage={
            name: spent.get(name, 0) for name in STAGES if name not in ONLY_IF_USED or name in spent
        },
        diagnosis=diagnosis,
        variables=job.subject.variables,
        log=job.subject.region.logs.names,
        constraint_names=list(study.output_names[1:]),
        warnings=cautions.on_an_answer(job, outcome),
        failures=failing.counts(study),
        feasible=feasible,
        feasibility_replications=tested.count if tested else None,
        replications_to_decide=tested.replications_to_decide if tested else None,
        rarest_event=None if study.is_exact else rarity_of(len(found.numbers)),
        gap_bound=gap_bound,
        gap_bound_note=gap.note,
        target_gap=target,
        local_optima=[best, *others] * searcher.is_global,
        local_check=_local_check(outcome, has_default_sense),
        progress=[(at, study.sign * loss) for at, loss in outcome.course.curve],
        bound_progress=floors,
        prices=prices,
        budget_for_target=budget,
        proof=gap.proof.statement if gap.proof and gap.bound is None else None,
        neighbour_bound=outcome.neighbour_bound,
        alternatives=[alternative(job, own) for own in outcome.alternatives],
        binding=binds,
        binding_note=binding_note,
        initial_feasible=start_meets_the_limits(study, found.numbers),
    )


def _diagnosis(check: Check, has_default_sense: bool) -> Diagnosis:
    subject, study = check.subject, check.study
    settings = {key: value for key, value in subject.settings().items() if value is not None}
    settings |= {"seed": study.seed, "budget": study.budget, "rarest": check.request.rarest}
    settings |= {"on_failure": study.supply.on_failure, "tolerance": check.request.tolerance}
    reproduce = call_source(diagnose, model_expression(subject.model), settings)
    return diagnosis_of(check, reproduce, crn=True, has_default_sense=has_default_sense)


def _local_check(outcome: Outcome, has_default_sense: bool) -> LocalCheck | None:
    if (basin := outcome.basin) is None or basin.check is None:
        return None
    check, bound = basin.check, basin.given(outcome.value)
    # A check that did not pass was cut short, and only guided the search for a box.
    diagnosis = _diagnosis(check, has_default_sense) if check.verdict == "convex" else None
    bounds = check.subject.region.in_values.bounds
    return LocalCheck(check.verdict, bounds, bound, basin.note, diagnosis)


def _signed(job: Job, place: Place) -> LocalOptimum:
    study = job.study
    low, high = sorted(float(study.sign * end) for end in place.interval)
    x = study.region.coordinates.values(place.x)
    return LocalOptimum(x, study.sign * place.loss, (low, high), job.subject.solution(x))
