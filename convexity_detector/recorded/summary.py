"""The verdict on a mean, a deviation and a count for each point.

No runs can be held back to test a suspect. So each mean gets a margin such that all hold at once,
and a witness is a point whose lower bound stands above a chord of upper bounds. That is sound
whichever chord is chosen, and whether or not the points shared their random numbers.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.sequential import Step
from convexity_detector.design.scale import Scale
from convexity_detector.design.values import SPREAD_ERRORS, DesignValues
from convexity_detector.recorded import limits
from convexity_detector.recorded.judging import SUSPECTS, as_one_path, distrust, estimator_for
from convexity_detector.recorded.wording import OnePathWords, SummaryWords
from convexity_detector.sampling.grain import Grain
from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.thresholds import (
    DEFAULT_TOLERANCE,
    FALSE_ALARM_RATE,
    FEWEST_REPLICATIONS_TO_PASS,
)
from convexity_detector.verdict.evidence import Evidence
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.rules import Observations, decide
from convexity_detector.verdict.witness import Witness, rounding_doubt
from problems.arrays import Floats

ASSUMED_SKEWNESS = 2.0
"""An exponential's. A summary does not show its own, which makes Student's margins too short."""


@dataclass(frozen=True, eq=False)
class Summary:
    points: Floats
    means: Floats
    deviations: Floats
    counts: Floats

    @classmethod
    def pooled(
        cls, points: Floats, group: np.ndarray, means: Floats, deviations: Floats, counts: Floats
    ) -> "Summary":
        """Several rows at one point are batches of one sample. `group` has each row's point."""
        total, first = np.bincount(group, counts), means[np.unique(group, return_index=True)[1]]
        mean = first + np.bincount(group, counts * (means - first[group])) / total
        squares = (counts - 1) * deviations**2 + counts * (means - mean[group]) ** 2
        variances = np.bincount(group, squares) / np.maximum(total - 1, 1)
        return cls(points, mean, np.sqrt(variances), total.astype(float))

    @property
    def replications(self) -> int:
        return int(self.counts.min())

    @property
    def errors(self) -> Floats:
        return self.deviations / np.sqrt(self.counts)

    @property
    def is_one_path(self) -> bool:
        """Whether all runs of a point were the same, but for rounding in their deviation."""
        return self.replications > 1 and bool((self.deviations <= 1e-14 * abs(self.means)).all())

    def margins(self) -> Floats:
        """A false witness needs one mean to be off by more, on a side that may be either."""
        alpha = FALSE_ALARM_RATE / (2 * len(self.means))
        # The first term of the Cornish-Fisher expansion of Student's statistic (Johnson 1978).
        skew = ASSUMED_SKEWNESS * (2 * special.ndtri(alpha) ** 2 + 1) / (6 * np.sqrt(self.counts))
        # A sample that missed its tail has a small deviation too, so the others' is the least.
        deviations = np.maximum(self.deviations, np.sqrt((self.deviations**2).mean()))
        steps = skew - special.stdtrit(self.counts - 1, alpha) + distrust(self.counts)
        last_digits = Grain().including(self.means).steps(self.means)
        return steps * deviations / np.sqrt(self.counts) + last_digits / 2


class _SummaryDesign(DesignValues):
    """Its one row of values holds the means."""

    def __init__(self, summary: Summary, tolerance: float | None) -> None:
        super().__init__(summary.points, summary.means[None], tolerance)
        self._summary = summary

    @property
    def replications(self) -> int:
        return self._summary.replications

    def _measure_scale(self) -> Scale:
        mean, errors = self.mean(), self._summary.errors
        error = SPREAD_ERRORS * float(np.hypot(errors[mean.argmax()], errors[mean.argmin()]))
        spread = max(0.0, float(np.ptp(mean)) ** 2 - error**2) ** 0.5
        return Scale(
            spread=spread,
            tolerance=DEFAULT_TOLERANCE * spread if self._tolerance is None else self._tolerance,
            accepted=self._tolerance or 0.0,
            negligible=self._negligible(mean),
            noise=float(np.sqrt(1.5 * self.replications * (errors**2).mean())),
            rounding=self.cone.rounding_error(mean),
            silent=self._summary.is_one_path,
        )


def judge_summary(
    summary: Summary, *, maximize: bool, tolerance: float | None, seed: int
) -> tuple[Finding, Evidence | None]:
    sign, count, points = -1.0 if maximize else 1.0, summary.replications, summary.points
    kind = OnePathWords if summary.is_one_path else SummaryWords
    words = kind("objective", concave=maximize, budget=count)
    if (finding := limits.too_little(points, count, words)) is not None:
        return finding, None
    summary = replace(summary, means=sign * summary.means)
    design, estimator = _SummaryDesign(summary, tolerance), estimator_for(points, seed)
    belief = Belief(summary.means, np.diag(summary.errors)[:, summary.errors > 0], count - 1)
    tested = _tested_suspects(summary, design, sign)
    seen = Observations(
        design=design,
        belief=belief,
        estimator=estimator,
        history=(Step.of(estimator(belief, design.scale().tolerance), count),),
        witnesses=tested,
        witnesses_are_fresh=False,
        best_point=points[summary.means.argmin()],
        rng=np.random.default_rng([seed, 3]),
        rarest_event=rarity_of(count),
        blind_spot=limits.blind_spot(design, tested, words),
        reservation=limits.reservation(design, words),
    )
    # Without the runs there are no earlier looks to draw.
    finding = replace(decide(seen, words), history=())
    return as_one_path(finding) if summary.is_one_path else finding, _evidence(
        summary, design, sign
    )


def _tested_suspects(summary: Summary, design: DesignValues, sign: float) -> list[Witness]:
    """The surest gaps, which may decide, and the largest, which may stop a pass."""
    margins, tested = summary.margins(), []
    for values, allowance in ((summary.means + margins, 2 * margins), (summary.means, 0.0)):
        gaps = design.cone.gaps(values[None])[0] - allowance
        for index in np.argsort(-gaps, kind="stable")[:SUSPECTS]:
            if np.isfinite(gaps[index]):
                tested.append(_measured(summary, design, values, int(index), sign))
    return tested


def _measured(
    summary: Summary, design: DesignValues, heights: Floats, index: int, sign: float
) -> Witness:
    suspect, used = design.chord_under(heights, index)
    chord, weights = [*used, index], np.r_[suspect.weights, 1]
    means, margins, count = summary.means[chord], summary.margins()[chord], summary.counts[chord]
    doubt = rounding_doubt(means[None], design.scale())
    if count.min() < FEWEST_REPLICATIONS_TO_PASS and not summary.deviations[chord].all():
        doubt += 2 * float(np.ptp(means))  # So few equal runs may be one side of a coin.
    gap, margin = float(suspect.gaps(means[None])[0]), float(weights @ margins) + doubt
    return Witness(
        points=suspect.points,
        weights=suspect.weights,
        point=suspect.point,
        gap=gap,
        gap_interval=(gap - margin, gap + margin),
        standard_error=float(np.linalg.norm(weights * summary.errors[chord])),
        replications=int(count.min()),
        values=sign * means[:-1],
        value=float(sign * means[-1]),
        above_ends=bool(means[-1] - margins[-1] > (means + margins)[:-1].max() + doubt),
        rarest_event=rarity_of(int(count.min())),
    )


def _evidence(summary: Summary, design: DesignValues, sign: float) -> Evidence:
    gaps = design.cone.gaps(summary.means[None])[0]
    gaps[np.abs(gaps) <= design.scale().rounding] = 0.0
    inner = np.flatnonzero(np.isfinite(gaps))
    weights = np.array([design.cone.reference.support(summary.means, int(k)) for k in inner])
    errors = np.sqrt(summary.errors[inner] ** 2 + weights**2 @ summary.errors**2)
    return Evidence(
        points=summary.points,
        means=sign * summary.means,
        errors=summary.errors,
        replications=1 if summary.is_one_path else summary.replications,
        inner=inner,
        gaps=gaps[inner],
        gap_errors=errors,
        unshared_errors=errors,
        first_runs=np.empty(0),
    )
