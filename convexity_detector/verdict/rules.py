"""From the evidence on one output to its verdict, as docs/verdicts.md defines the three."""

from dataclasses import replace

import numpy as np

from convexity_detector.examination.schedule import Examination, budget_to_search
from convexity_detector.verdict.finding import Finding, Verdict
from convexity_detector.verdict.witness import (
    VISIBLE_GAP,
    Witness,
    chance_within,
    is_confirmed,
    is_decisive,
    is_unsettled,
)
from convexity_detector.verdict.wording import Words

COARSEST_RESOLUTION = 0.3
"""Of the spread: a search that could miss a larger gap supports no pass."""
FEWEST_ERRORS_OF_SPREAD = 5
FEWEST_REPLICATIONS_TO_PASS = 10


def conclude(evidence: Examination, words: Words) -> Finding:
    design = evidence.design
    if design.replications < 2:
        reason = words.out_of_time(None) if evidence.timed_out else words.few_replications(0)
        return Finding(name=words.name, verdict="inconclusive", reason=reason)
    scale, tested = design.scale(), evidence.confirmer.tested
    decisive = _largest([w for w in tested if is_decisive(w, scale)])
    minor = None if decisive else _largest([w for w in tested if is_confirmed(w)])
    unsettled = _largest([w for w in tested if is_unsettled(w, scale)])
    verdict: Verdict
    if decisive is not None:
        verdict, reason = "not_convex", words.not_convex(decisive, scale)
    elif (obstacle := _obstacle(evidence, words, unsettled)) is not None:
        verdict, reason = "inconclusive", obstacle
    else:
        resolution = evidence.resolution(scale.spread)
        verdict, reason = "convex", words.convex(scale, minor, design.replications, resolution)
    finding = Finding(
        name=words.name,
        verdict=verdict,
        reason=reason,
        tolerance=scale.tolerance,
        spread=scale.spread,
        witness=decisive,
        minor_witness=minor,
        history=tuple(evidence.history),
        best_point=None if evidence.search is None else evidence.search.best,
    )
    return _with_probabilities(finding, evidence, decisive or unsettled, minor)


def _obstacle(evidence: Examination, words: Words, unsettled: Witness | None) -> str | None:
    """Why this is no pass, though no counterexample was confirmed; None if it is one."""
    design, scale, history = evidence.design, evidence.design.scale(), evidence.history
    if evidence.timed_out:
        return words.out_of_time(history[-1].value if history else None)
    observed = float(np.ptp(design.mean()))
    if VISIBLE_GAP * observed <= scale.rounding:
        return words.flat(design.replications, exactly=observed == 0 or not scale.silent)
    dim = evidence.probe.region.dim
    shortage = budget_to_search(dim) / evidence.budget
    if shortage > 1 or not evidence.searched or evidence.search is None:
        return words.no_real_search(dim, shortage)
    faint = scale.spread < FEWEST_ERRORS_OF_SPREAD * scale.noise / design.replications**0.5
    if (faint and not evidence.design_passes()) or not (scale.spread or scale.tolerance):
        return words.lost_in_noise()
    if unsettled is not None:
        return words.unsettled(unsettled)
    belief = evidence.belief()
    if belief is None or design.replications < FEWEST_REPLICATIONS_TO_PASS:
        return words.few_replications(design.replications)
    if not evidence.design_passes():
        gap = min(0.0, float(design.cone.gaps(belief.mean[None]).max()))
        likely = design.gap_quantile(belief, 0.98, evidence.probe.generator("design"))
        return words.noisy(history[-1].value, scale, gap, likely)
    if design.lacks_known_shock():
        return words.shock(evidence.probe.shocks.largest, design.replications)
    if evidence.untested:
        return words.untested()
    broad = evidence.search.blur / max(scale.tolerance, VISIBLE_GAP * scale.spread)
    # A probability must flatten as it nears 1, often in a thin sliver, so it is held to more.
    coarsest = VISIBLE_GAP if len(np.unique(design.values)) == 2 else COARSEST_RESOLUTION
    local = evidence.resolution(max(scale.tolerance, coarsest * scale.spread))
    return words.blurred(max(broad, local) ** 2) if max(broad, local) > 1 else None


def _with_probabilities(
    finding: Finding, evidence: Examination, against: Witness | None, minor: Witness | None
) -> Finding:
    """A witness has replications of its own, so its probability multiplies the design's."""
    if (belief := evidence.belief()) is None:
        return finding
    strict, last = evidence.estimator(belief, 0.0).value, evidence.history[-1]
    share = 1.0 if against is None else chance_within(against, evidence.design.scale().tolerance)
    if (witness := against or minor) is not None:
        strict *= chance_within(witness, 0.0)
    return replace(
        finding,
        probability=last.value * share,
        half_width=last.half_width * share,
        strict_probability=strict,
    )


def _largest(witnesses: list[Witness]) -> Witness | None:
    return max(witnesses, key=lambda witness: witness.gap, default=None)
