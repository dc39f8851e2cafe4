"""The bound where only the mean is convex: a plane under it, from the faces of a box.

Each draw takes a uniform point of the box, and moves it to the two faces of each variable. Those
runs give a plane whose mean lies under a convex function everywhere; docs/method.md has the proof.
"""

import itertools
from typing import NamedTuple

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.statistics import Estimate, standard_error, student_quantile
from problems.study import Request, Study
from solvers_adapter.bound.result import CONTRADICTION_RISK, Bound

FEWEST_VARIABLES = 3
FEWEST_DRAWS = 12
"""With fewer, their standard error is itself too uncertain to rest a bound on."""
PILOT_ROUNDS, PILOT_SHARE, FEWEST_PILOT_DRAWS = 3, 0.04, 4
FIRST_SIZE, MOST_RESIZING = 0.1, 3.0
"""Of the region's width, for half of the box's; and the factor by which a round may change it."""
STEPS_SEEN = 8
"""A variable may act through a step that each replication has somewhere in its range. The box stays
wide enough for so many draws to straddle one."""
MOST_VARIABLES_TO_ENUMERATE = 14


class Draws(NamedTuple):
    """In each,  f(answer) − f(x) ≤ above − slopes @ (x − centre)  in the mean, for every x."""

    centre: Floats
    at_answer: Floats
    above: Floats
    slopes: Floats
    bends: Floats
    """For each variable, how far the chord between its faces lies above the drawn point."""


def suits_a_box(domain: Domain) -> bool:
    """Every point of the box must be allowed. In fewer variables a grid is sharper."""
    return len(domain.lower) >= FEWEST_VARIABLES and not (domain.is_cut or domain.integer.any())


def bound_by_box(study: Study, z: Floats, risk: float) -> Bound | None:
    """None if the runs are too few."""
    cost = 2 * len(z) + 2
    if study.remaining < FEWEST_DRAWS * cost:
        return None
    half = _fitted_size(study, z, study.remaining // cost)
    draws = draw(study, z, half, study.remaining // cost)
    gain = highest_gain(study.domain, draws, risk)
    return Bound(
        "box",
        [(study.spent, max(0.0, gain))],
        draws.at_answer,
        _contradiction(study.domain, draws, half),
    )


def draw(study: Study, z: Floats, half: Floats, count: int) -> Draws:
    """In a box with these half-widths, as near the answer as the bounds allow."""
    domain, dim = study.domain, len(z)
    centre = z.clip(domain.lower + half, domain.upper - half)
    ends = np.clip([centre + half, centre - half], domain.lower, domain.upper)
    is_moved, batch = np.eye(dim, dtype=bool), []
    inner = study.rng.uniform(ends[1], ends[0], (count, dim))
    for point, number in zip(inner, study.fresh(count), strict=True):
        points = np.vstack([z, point, *(np.where(is_moved, end, point) for end in ends)])
        batch.append(Request(np.array([*map(domain.full, points)]), range(number, number + 1)))
    losses = np.vstack(study.sample_each(batch))
    at_answer, inside, (up, down) = losses[:, 0], losses[:, 1], np.hsplit(losses[:, 2:], 2)
    bends = (up + down) / 2 - inside[:, None]
    above = at_answer - inside + bends.sum(axis=1)
    return Draws(centre, at_answer, above, (up - down) / (2 * half), bends)


def highest_gain(domain: Domain, draws: Draws, risk: float) -> float:
    """The upper confidence limit is convex in x, so it is highest at a corner of the region."""
    terms, count = np.column_stack([draws.above, -draws.slopes]), len(draws.above)
    ends = np.column_stack([domain.lower, domain.upper]) - draws.centre[:, None]
    means, student = terms.mean(axis=0), student_quantile(count, risk)
    covariance = np.cov(terms.T) / count
    if len(ends) > MOST_VARIABLES_TO_ENUMERATE:  # The mean and the error each at their highest.
        reach = np.r_[1, np.abs(ends).max(axis=1)]
        most = means[0] + (means[1:, None] * ends).max(axis=1).sum()
        return float(most + student * np.sqrt(reach @ np.abs(covariance) @ reach))
    corners = np.array(list(itertools.product([1], *ends)))
    errors = np.sqrt(((corners @ covariance) * corners).sum(axis=1).clip(0))
    limits = corners @ means + student * errors
    return max(float(limits.max()), Estimate(terms @ corners[limits.argmax()]).interval(risk)[1])


def _contradiction(domain: Domain, draws: Draws, half: Floats) -> Suspect | None:
    """The box's chord along a variable in which it surely bends the wrong way."""
    most = [Estimate(own).interval(CONTRADICTION_RISK / len(half))[1] for own in draws.bends.T]
    if min(most) >= -MODEL_PRECISION * np.abs(draws.at_answer).max():
        return None
    step = half * (np.arange(len(half)) == np.argmin(most))
    ends = np.clip([draws.centre - step, draws.centre + step], domain.lower, domain.upper)
    return Suspect(np.array([*map(domain.full, ends)]), np.full(2, 0.5), domain.full(draws.centre))


def _fitted_size(study: Study, z: Floats, count: int) -> Floats:
    """A wider box sees the slope through more noise, but its plane lies lower.

    The first cost falls as 1 / size and the second grows as its square, so their sum is least where
    the first is twice the second.
    """
    domain, trials = study.domain, int(PILOT_SHARE * count)
    half = FIRST_SIZE * domain.scale
    reach = np.maximum(z - domain.lower, domain.upper - z)
    for _ in range(PILOT_ROUNDS * (trials >= FEWEST_PILOT_DRAWS)):
        draws = draw(study, z, half, trials)
        noise = (
            (1 + 2 / np.sqrt(len(z))) * reach * draws.slopes.std(axis=0, ddof=1) / np.sqrt(count)
        )
        sag = np.maximum(draws.bends.mean(axis=0), standard_error(draws.bends)) / 2
        ratio = np.cbrt(np.divide(noise, 2 * sag, out=np.ones(len(z)), where=sag > 0))
        half = half * ratio.clip(1 / MOST_RESIZING, MOST_RESIZING)
        half = half.clip(STEPS_SEEN / count * domain.scale / 2, domain.scale / 2)
    return half
