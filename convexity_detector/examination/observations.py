"""A model's examination, put to the rules."""

import numpy as np

from convexity_detector.examination.request import budget_to_search
from convexity_detector.examination.schedule import Examination
from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.search.resolution import resolution
from convexity_detector.thresholds import COARSEST_RESOLUTION, VISIBLE_GAP
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.rules import Observations, decide
from convexity_detector.verdict.wording import Words


def conclude(examination: Examination, words: Words, variables: list[str]) -> Finding:
    design, history, search = examination.design, tuple(examination.history), examination.search
    study, rarity = examination.study, examination.rarity
    interruption = words.out_of_time() if examination.timed_out else None
    if design.replications < 2:
        reason = interruption or words.few_replications(0)
        return Finding(name=words.name, verdict="inconclusive", reason=reason, rarest_event=1)
    shortage = words.checks * budget_to_search(study.region.dim) / words.budget
    found = resolution(search) if search and search.has_seen_curvature and shortage <= 1 else np.inf
    # Rounding can take a step off a real gap, and what is left must be above another.
    last_digit = last_digit_in_play(examination)
    found += 2 * last_digit
    seen = Observations(
        design=design,
        belief=examination.belief(),
        estimator=examination.estimator,
        history=history,
        witnesses=examination.confirmer.tested,
        witnesses_are_fresh=True,
        best_point=None if search is None else search.best,
        rng=study.generator("design"),
        rarest_event=None if study.is_exact else rarity_of(examination.watch.replications),
        # A time limit is the user's word that less will do, unless they named the rarity too.
        least_rarity=1 if examination.timed_out and not rarity.is_given else rarity.least,
        resolution=found + design.scale().accepted if found < np.inf else None,
        last_digit=last_digit,
        interruption=interruption,
        blind_spot=None if found < np.inf else words.no_real_search(study.region.dim, shortage),
        reservation=_reservation(
            examination, words, untested_variables(examination, variables), found
        ),
    )
    return decide(seen, words)


def last_digit_in_play(examination: Examination) -> float:
    """0 if nothing had to be put down to it, as for whole numbers that are convex as they stand."""
    design, search, scale = examination.design, examination.search, examination.design.scale()
    has_gap = design.largest_gap() > scale.rounding or (search and search.pool.has_seen_a_gap)
    return scale.last_digit if has_gap and scale.last_digit > scale.negligible else 0.0


def _reservation(
    examination: Examination, words: Words, untested: list[str], found: float
) -> str | None:
    design, scale = examination.design, examination.design.scale()
    if design.lacks_known_event():
        return words.rare_event(examination.watch.events.largest, design.replications)
    if examination.has_untested_suspect:
        return words.untested_suspect()
    # A chance constraint is usually S-shaped, and its concave part can be a thin sliver.
    is_a_chance = (
        words.is_constraint and len(np.unique(design.values)) <= 2 and not scale.last_digit
    )
    share = VISIBLE_GAP if is_a_chance else COARSEST_RESOLUTION
    coarsest = max(share * scale.spread, scale.accepted)
    if 0 < coarsest < found < np.inf:
        rounding = 2 * last_digit_in_play(examination)
        if rounding > found / 2:
            return words.too_coarse(scale.grain.step(design.values), 2 * found)
        return words.too_noisy_to_search(
            ((found - rounding) / max(coarsest - rounding, coarsest / 2)) ** 2
        )
    return words.untested_variables(untested) if untested else None


def untested_variables(examination: Examination, variables: list[str]) -> list[str]:
    """Those that changed along no line, although the search had its chance."""
    search, region = examination.search, examination.study.region
    has_searched = search is not None and search.has_seen_curvature
    varied = search.pool.varied[region.free] if search and has_searched else region.steps > 1
    return [variables[k] for k in region.free[~varied]]
