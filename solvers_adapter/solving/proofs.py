"""A proof that rules plans out, and its wording."""

import numpy as np

from convexity_detector.verdict.wording import listed, round_up
from problems.arrays import Floats
from solvers_adapter.plans.costs import ROUNDING
from solvers_adapter.plans.proof.cover import Cover, holds
from solvers_adapter.plans.proof.trials import Rival, Trials
from solvers_adapter.plans.search import PlanSearch
from solvers_adapter.solving.findings import Findings
from solvers_adapter.solving.gap import Gap, Proof
from solvers_adapter.solving.job import Job

TOO_FEW_RUNS = "The runs or the time were too short to rule the other plans out; allow more."
NO_FORMULA = (
    "The plans are too many to try them all, and the objective was not found to be a sum of fixed "
    "prices. A larger budget or narrower bounds may do."
)
NO_NOISE = " It takes the objective to have no noise, since no run showed any."
RARE_SAVINGS = " Poor plans had few runs, so a rare windfall that no run showed could escape it."
REFUTED = "It was withdrawn, since its own runs contradicted what it assumed."
FORMS = {
    "per unit": "a fixed price for each unit",
    "per unit, by choice": "a fixed price for each unit, given the choices",
    "per level": "a fixed price for each level of each variable",
}
TOO_MANY_PLANS = "The plans are too many to try them all; raise the budget, or narrow the bounds."


def prove(
    job: Job,
    found: Findings,
    search: PlanSearch,
    trials: Trials,
    rivals: Floats | Cover,
    target: float | None,
) -> Gap:
    """`rivals` are all the plans, or witnesses for the cheaper ones."""
    cost, check = found.value.loss.mean, found.gap.check
    if isinstance(rivals, Cover):
        own, note = rivals.witnesses, _assumptions(job, rivals)
        least = cost - rivals.ceiling if cost - rivals.ceiling > 2 * rivals.rounding else 0.0
    else:
        own = [Rival(plan) for plan in rivals if (plan != trials.answer).any()]
        note, least = f"It assumes no shape, since all {len(rivals):,} plans were tried.", 0.0
    if (bound := trials.bound(own, max(least, target or 0.0))) is None:
        return Gap(TOO_FEW_RUNS, check)
    if isinstance(rivals, Cover) and not holds(rivals, search):
        return Gap(REFUTED, check)
    if not (isinstance(rivals, Cover) or job.study.is_exact):
        note += NO_NOISE if trials.has_a_fixed_cost else RARE_SAVINGS
    bound = max(bound, least)
    return Gap(note, check, proof=Proof(bound, _statement(job, found, bound)))


def why_none(search: PlanSearch, has_a_fixed_cost: bool) -> str:
    if not has_a_fixed_cost:
        return TOO_MANY_PLANS
    return TOO_FEW_RUNS if search.belief.outputs[0].prices else NO_FORMULA


def _statement(job: Job, found: Findings, bound: float) -> str:
    study, loss = job.study, found.value.loss
    limits = "the limit" + "s" * (study.limits > 1)
    if study.limits and not loss.error:
        level, side = study.sign * (loss.mean - bound), "over" if study.maximize else "under"
        level = 0.0 if abs(level) <= ROUNDING * abs(loss.mean) else level
        return f"No plan with {_objective(job, found)} {side} {level:,.8g} meets {limits}"
    among = f" that meets {limits}" * bool(study.limits)
    return f"No plan{among} is better" + (f" by more than {round_up(bound):,g}" if bound else "")


def _objective(job: Job, found: Findings) -> str:
    name = next(iter(job.study.by_name(job.study.path[-1][1], found.value.numbers[:1])))
    return "a value" if name == "objective" else name


def _assumptions(job: Job, cover: Cover) -> str:
    names = np.array(job.subject.variables)[job.study.domain.free]
    ways = np.array([order.ways for order in cover.orders])
    parts = [f"the objective has {FORMS[cover.prices.form]}"]
    for limit, own in zip(job.study.output_names[1:], ways, strict=True):
        moves = [
            f"{word} {listed(names[own == way].tolist(), 'or')}"
            for word, way in (("raising", 1), ("lowering", -1))
            if (own == way).any()
        ]
        which = "a limit" if (ways == ways[0]).all() else f"the {limit}"
        parts += [f"{', or '.join(moves)} never makes {which} harder to meet"] * bool(moves)
    return f"It assumes that {', and that '.join(dict.fromkeys(parts))}. The runs bear that out."
