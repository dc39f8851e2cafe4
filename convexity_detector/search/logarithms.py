"""After "not convex": would it pass in the logarithms of some variables, as lot sizes often do?

It looks at the cheapest evidence first: the witness, then each variable alone, then a quick search.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from convexity_detector.design.points import check_design
from convexity_detector.design.values import DesignRuns
from convexity_detector.sampling.watch import Watch
from convexity_detector.search.profiles import all_triples
from convexity_detector.search.rounds import Search
from convexity_detector.thresholds import MODEL_PRECISION
from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats
from problems.regions.in_logarithms import why_not, with_logs
from problems.regions.region import Region
from problems.statistics import standard_error
from problems.study import OutOfRuns, OutOfTime, Study
from problems.subject import Subject

WIDE_RATIO = 3
"""Of a variable's bounds. Over less, its logarithm is too nearly straight to change a verdict."""
MOST_RUNS = 700
AXIS_POINTS, AXIS_RUNS, AXIS_REPLICATIONS = 7, 120, range(3, 9)
"""For each variable; for all of them together; and for each point."""
WITNESS_REPLICATIONS = range(4, 21)
DESIGN_REPLICATIONS, SEARCH_RUNS = 4, 150
ERRORS_AMONG_MANY, ERRORS_IN_THE_SEARCH = 4, 2
"""By which a gap counts. The first is for the largest of many, each on very few replications."""
REMNANT = 0.5
"""Of the witness's gap. What is left of it must be shown to be smaller, or noise could hide it."""


def logs_that_may_pass(
    study: Study, subject: Subject, witness: Witness, tolerance: float | None = None
) -> list[str] | None:
    """What to give as `log`, with any that are given already. It is a hint, and no claim."""
    region, names = subject.region, subject.variables
    if region.source == "inferred" or study.supply.on_failure == "avoid":
        return None
    wide = [k for k in region.free.tolist() if _is_wide(region, k, names[k])]
    moving = [k for k in wide if np.ptp(witness.points[:, k])]
    if not moving:  # Then the witness would stand in any logarithms.
        return None
    if region.is_choice.any():
        ends = np.where(region.is_choice, witness.point, [region.lower, region.upper])
        region = region.narrowed(ends.T, witness.point)
    accepted = tolerance or 0.0
    with (
        study.spending_on("logarithms"),
        study.capped(MOST_RUNS),
        contextlib.suppress(OutOfRuns, OutOfTime),
    ):
        if _stands_on_its_axis(region, witness, study.sign, accepted):
            return None
        for places in _worth_trying(study, region, witness, names, wide, accepted):
            own = study.apart(with_logs(region, places, names))
            if (
                set(places) & set(moving)
                and not own.region.has_holes()
                and _is_rid_of(own, region, witness, accepted)
                and all(_looks_convex(own, k, tolerance) for k in range(1 + study.limits))
            ):
                return own.region.logs.names
    return None


def _is_wide(region: Region, k: int, name: str) -> bool:
    low, high = region.in_values.bounds[k]
    is_new = k not in region.logs.places
    return is_new and 0 < WIDE_RATIO * low <= high and not why_not(region, k, name)


def _stands_on_its_axis(region: Region, witness: Witness, sign: float, accepted: float) -> bool:
    """A chord along one variable is one in its logarithm too, so its runs can be weighed anew."""
    values = region.coordinates.values(np.vstack([witness.points, witness.point]))
    if len(values) != 3 or np.count_nonzero(moves := np.ptp(values, axis=0)) != 1:
        return False
    first, last, middle = np.log(values[:, moves.argmax()])
    share = (middle - first) / (last - first)
    gap = sign * (witness.value - witness.values @ [1 - share, share])
    return bool(gap > accepted + witness.gap - witness.gap_interval[0])


def _worth_trying(
    study: Study, region: Region, witness: Witness, names: list[str], wide: list[int], most: float
) -> Iterator[list[int]]:
    """All that bear a logarithm along their own axis, and then only those that need one."""
    own = study.apart(with_logs(region, wide, names))
    through = own.region.coordinates.of(region.coordinates.values(witness.point))
    count = int(np.clip(AXIS_RUNS // AXIS_POINTS // len(wide), *_ends(AXIS_REPLICATIONS)))
    bearing, needing = [], []
    for k in wide:
        units = np.tile(own.region.to_unit(through), (AXIS_POINTS, 1))
        axis = own.region.free == k
        ends = own.region.to_unit(
            own.region.reach(np.array([through] * 2), np.outer([-1, 1], axis))
        )
        units[:, axis] = np.linspace(ends[0, axis], ends[1, axis], AXIS_POINTS)
        line = np.unique(own.region.snap(units), axis=0)
        if len(line := line[own.region.contains(line)]) < 3:
            bearing.append(k)
            continue
        runs = own.sample(line, own.planned(count, "search"))
        bends = _bends(own.region.coordinates.values(line)[:, k], runs, most)
        if not _bends(line[:, k], runs, most):
            bearing.append(k)
            needing += [k] * bends
        elif bends:
            return
    yield from [bearing] * bool(bearing) + [needing] * (0 < len(needing) < len(bearing))


def _bends(places: Floats, runs: Floats, accepted: float) -> bool:
    """Whether some point of a line stands clearly above the chord of two others."""
    first, middle, last = all_triples(len(places))
    share = (places[middle] - places[first]) / (places[last] - places[first])
    gaps = runs[:, middle] - (1 - share) * runs[:, first] - share * runs[:, last]
    errors = standard_error(gaps)
    least = gaps.mean(axis=0) - ERRORS_AMONG_MANY * np.maximum(errors, np.median(errors))
    return bool(least.max() > accepted + MODEL_PRECISION * np.abs(runs).max())


def _is_rid_of(study: Study, before: Region, witness: Witness, accepted: float) -> bool:
    """On chords from the witness's ends through its point, which are straight in logarithms."""
    region, heaviest = study.region, witness.weights.argsort()[-2:]
    known = np.vstack([witness.points[heaviest], witness.point])
    *starts, middle = region.coordinates.of(before.coordinates.values(known))
    here, other = region.to_unit(middle), region.to_unit(np.array(starts))
    lengths = np.linalg.norm(here - other, axis=1)
    edges = region.to_unit(region.reach(np.array([middle] * 2), here - other))
    rooms = np.linalg.norm(edges - here, axis=1)
    ways = (np.minimum(rooms, lengths[::-1]) / lengths)[:, None] * (here - other)
    ends = region.pull(middle, here + ways)
    beyond = np.linalg.norm(region.to_unit(ends) - here, axis=1)
    noise = witness.standard_error * np.sqrt(witness.replications)
    wanted = (ERRORS_IN_THE_SEARCH * noise / (REMNANT * witness.gap)) ** 2
    count = int(np.clip(wanted, *_ends(WITNESS_REPLICATIONS)))
    runs = study.sample(np.vstack([starts, ends, middle]), study.planned(count, "search"))
    shares = lengths / (lengths + beyond)
    gaps = runs[:, 4:] - (1 - shares) * runs[:, :2] - shares * runs[:, 2:4]
    means, margins = gaps.mean(axis=0), ERRORS_IN_THE_SEARCH * standard_error(gaps)
    is_gone = means + margins < max(accepted, REMNANT * witness.gap)
    return bool(is_gone.all())


def _looks_convex(study: Study, output: int, tolerance: float | None) -> bool:
    study, accepted = study.for_output(output), None if output else tolerance
    design = DesignRuns(Watch(study), check_design("chords", study.region, study.seed), accepted)
    if design.cone.is_vacuous():
        return False
    design.extend_to(DESIGN_REPLICATIONS)
    scale = design.scale()
    if design.suspect(scale.threshold + scale.last_digit, ERRORS_AMONG_MANY):
        return False
    search = Search(design)
    return not any(
        search.has_suspect(ERRORS_IN_THE_SEARCH, search.scale.threshold)
        for _ in search.round(SEARCH_RUNS)
    )


def _ends(counts: range) -> tuple[int, int]:
    return counts[0], counts[-1]
