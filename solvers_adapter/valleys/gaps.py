"""How far the objective is from convex: the largest gap above a chord that long lines show."""

import itertools

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.search import proposals
from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats
from problems.statistics import Estimate
from solvers_adapter.valleys.ground import Ground
from solvers_adapter.valleys.land import Land

LINE_POINTS, CLIMBS = 7, 3
FINALISTS, REPLICATIONS = 2, 20


def largest_gap(land: Land, witness: Witness, runs: int) -> float:
    """The witness's, or a larger one, measured on fresh replications. `runs` look for it."""
    ground, study = land.ground, land.ground.study
    region, rng = ground.region, study.rng
    points = max(LINE_POINTS, runs // ground.depth // (2 * CLIMBS))
    rays = proposals.rays(region.to_unit(land.best[None]), points, rng)
    ends = [*proposals.stretched(region.to_unit(witness.points[[0, -1]]))[:1]]
    ends += itertools.chain(*zip(rays, proposals.scattered(region, points, rng), strict=False))
    lines = [line for line in land.lines if _is_straight(ground, line)]
    lines += proposals.to_lines(region, np.array(ends), LINE_POINTS, CLIMBS * points)
    found = _suspects(ground, lines)
    for _ in range(CLIMBS):
        parents = region.to_unit(np.array([own.points for own in found[:FINALISTS]] * points))
        if len(parents):
            lines += proposals.to_lines(region, proposals.mutate(parents, rng), 5, points)
            found = _suspects(ground, lines)
    gaps = [witness.gap]
    for own in found[:FINALISTS]:
        if _gap(ground, own) > max(gaps):
            numbers = study.fresh(study.replications_in(REPLICATIONS))
            gaps.append(Estimate(own.gaps(study.sample(own.all_points, numbers))).mean)
    return max(gaps)


def _suspects(ground: Ground, lines: list[Floats]) -> list[Suspect]:
    """The worst chord of each line, the worst first."""
    if lines:
        ground.losses(np.vstack(lines))
    found = [_worst_chord(ground, line) for line in lines if len(line) > 2]
    return sorted(found, key=lambda own: -_gap(ground, own))


def _worst_chord(ground: Ground, line: Floats) -> Suspect:
    places, losses = ground.distances(line, line[0]), ground.losses(line)
    low, middle, high = np.array(list(itertools.combinations(range(len(line)), 3))).T
    shares = (places[middle] - places[low]) / (places[high] - places[low])
    k = (losses[middle] - (1 - shares) * losses[low] - shares * losses[high]).argmax()
    return Suspect(line[[low[k], high[k]]], np.array([1 - shares[k], shares[k]]), line[middle[k]])


def _gap(ground: Ground, suspect: Suspect) -> float:
    return float(suspect.gaps(ground.losses(suspect.all_points)[None])[0])


def _is_straight(ground: Ground, line: Floats) -> bool:
    """Rounding to whole numbers bends any line but an axis."""
    return (np.ptp(ground.region.to_unit(line), axis=0) > 0).sum() == 1
