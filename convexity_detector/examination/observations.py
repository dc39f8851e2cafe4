"""A model's examination, put to the rules."""

import numpy as np

from convexity_detector.examination.schedule import Examination, budget_to_search
from convexity_detector.thresholds import COARSEST_RESOLUTION, VISIBLE_GAP
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.rules import Observations, decide
from convexity_detector.verdict.wording import Words


def conclude(examination: Examination, words: Words) -> Finding:
    design, history, search = examination.design, tuple(examination.history), examination.search
    interruption = None
    if examination.timed_out:
        interruption = words.out_of_time(history[-1].value if history else None)
    if design.replications < 2:
        reason = interruption or words.few_replications(0)
        return Finding(name=words.name, verdict="inconclusive", reason=reason)
    dim = examination.probe.region.dim
    shortage = budget_to_search(dim) / examination.budget
    has_searched = shortage <= 1 and examination.searched
    seen = Observations(
        design=design,
        belief=examination.belief(),
        estimator=examination.estimator,
        history=history,
        witnesses=examination.confirmer.tested,
        witnesses_are_fresh=True,
        best_point=None if search is None else search.best,
        rng=examination.probe.generator("design"),
        resolution=examination.resolution(design.scale().spread),
        interruption=interruption,
        blind_spot=None if has_searched else words.no_real_search(dim, shortage),
        reservation=_reservation(examination, words),
    )
    return decide(seen, words)


def _reservation(examination: Examination, words: Words) -> str | None:
    design, scale = examination.design, examination.design.scale()
    if design.lacks_known_shock():
        return words.shock(examination.probe.shocks.largest, design.replications)
    if examination.untested:
        return words.untested()
    if examination.search is None or not (scale.spread or scale.tolerance):
        return None
    broad = examination.search.blur / max(scale.tolerance, VISIBLE_GAP * scale.spread)
    # A probability must flatten as it nears 1, often in a thin sliver, so it is held to more.
    coarsest = VISIBLE_GAP if len(np.unique(design.values)) == 2 else COARSEST_RESOLUTION
    local = examination.resolution(max(scale.tolerance, coarsest * scale.spread))
    return words.blurred(max(broad, local) ** 2) if max(broad, local) > 1 else None
