"""Plans for the test of feasibility: the leader, and then the best that is likely to pass."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from problems.arrays import Floats
from solvers_adapter.feasibility import RISK_OF_A_RETRY, SURELY, USUAL_TEST, Feasibility, Offer
from solvers_adapter.plans.belief import Outlook
from solvers_adapter.plans.search import PlanSearch
from solvers_adapter.plans.standing import CAUTION

FIRST_SHARE = 0.65
"""Of the runs. The rest allow a second offer."""
LIKELY = 0.85
"""The chance that a second offer must have to pass its test. Where the runs are too few for a usual
test, that chance to meet the limits will do, since the next plan up may cost a whole wage more."""


def offers(search: PlanSearch, fewest: int) -> Iterator[Offer]:
    """No test has fewer than the `fewest` replications, if the runs allow."""
    study = search.study
    first = _offer(search, search.leader, fewest, max(int(FIRST_SHARE * study.remaining), fewest))
    yield first
    if Feasibility.of(study, search.leader, study.runs.blocks[-1].outputs[:, 0]).verdict:
        return
    search.reconsider()
    plans = search.lattice.allowed(search.belief.plans)
    seen = search.belief.at(plans)
    is_likely = seen.log_chances() >= np.log(LIKELY)
    if study.remaining >= USUAL_TEST:
        is_showable = _log_chances_to_pass(search, seen, first[0]) >= np.log(LIKELY)
        is_likely = is_showable if is_showable.any() else is_likely
    best = np.lexsort((-seen.log_chances(), seen.means[:, 0], ~is_likely))[0]
    plan = plans[best] if is_likely[best] else search.leader
    yield _offer(search, plan, max(fewest, first[1] // 2), study.remaining)


def _log_chances_to_pass(search: PlanSearch, seen: Outlook, tested: Floats) -> Floats:
    """The stricter test, on all the runs that remain. The plan that was `tested` has shown tails
    that the few runs of the others may have missed."""
    belief, tally = search.belief, search.tally
    scales = [own.warp.scale for own in belief.outputs]
    shown = np.sqrt(tally.variances[tally.places(tested[None])[0]]) / scales
    luck = np.maximum(belief.deviations(seen), shown) / np.sqrt(search.study.remaining)
    ends = seen.means - special.ndtri(RISK_OF_A_RETRY) * luck
    return Outlook(ends, np.hypot(CAUTION * seen.errors, luck)).log_chances()


def _offer(search: PlanSearch, plan: Floats, fewest: int, most: int) -> Offer:
    study, tally = search.study, search.tally
    known = Feasibility.of(study, study.in_full(plan), tally.outputs(tally.places(plan[None])[0]))
    is_hopeless = known.verdict is False
    count = known.replications_to_show(most, 0.0 if is_hopeless else SURELY)
    return plan, min(max(count, fewest), study.remaining)
