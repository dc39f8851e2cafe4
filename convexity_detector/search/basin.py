"""After "not convex": does a smaller box round the best point look convex (§1, basins)?"""

from dataclasses import replace

import numpy as np

from convexity_detector.design.points import check_design
from convexity_detector.design.values import DesignRuns
from convexity_detector.sampling.watch import Watch
from convexity_detector.search.rounds import Search
from problems.arrays import Floats
from problems.regions.bounds import local_bounds
from problems.regions.coordinates import Coordinates
from problems.regions.region import Region
from problems.study import Study

RADII = (0.2, 0.08, 0.03)
"""Shares of the region's width, largest first, since a larger box tells the user more."""
REPLICATIONS_IN_A_BOX = 6
"""Of its design. The result is a hint, so a rough look will do."""
SEARCH_RUNS = 150
"""For each box. All three must fit in the runs that a check keeps back."""
QUIET = 0.03
"""Of the spread: below this noise, seeing nothing wrong is itself a good sign."""
ERRORS_ON_THE_DESIGN, ERRORS_IN_THE_SEARCH = 4, 2
"""By which a suspect rules a box out. The design's errors rest on very few replications."""


def promising_bounds(study: Study, best: Floats) -> list[tuple[float, float]] | None:
    """The largest of a few boxes in which one round of the search sees nothing wrong."""
    for radius in RADII:
        local = study.within(_box_round(study.region, best, radius))
        design = DesignRuns(Watch(local), check_design("chords", local.region, study.seed), None)
        if design.cone.is_vacuous():
            return None
        design.extend_to(REPLICATIONS_IN_A_BOX)
        scale = design.scale()
        if scale.spread <= scale.rounding or not _has_signs_of_convexity(design):
            continue
        search = Search(design)
        if not (
            design.suspect(scale.threshold + scale.last_digit, ERRORS_ON_THE_DESIGN)
            or any(
                search.has_suspect(ERRORS_IN_THE_SEARCH, search.scale.threshold)
                for _ in search.round(SEARCH_RUNS)
            )
        ):
            return local.region.bounds
    return None


def _box_round(whole: Region, best: Floats, radius: float) -> Region:
    plain = replace(whole, coordinates=Coordinates())  # The point is in coordinates already.
    return tidy_box(whole, local_bounds(plain, best, radius, (whole.lower, whole.upper)), best)


def tidy_box(whole: Region, bounds: Floats, inside: Floats) -> Region:
    return whole.narrowed(_tidy(bounds, whole.lower, whole.upper), inside)


def _has_signs_of_convexity(design: DesignRuns) -> bool:
    """In noise a quick search sees nothing wrong anywhere, so ask that the chords clearly sag."""
    scale, gaps = design.scale(), design.cone.gaps(design.mean()[None])
    gaps = gaps[np.isfinite(gaps)]
    error = scale.noise / np.sqrt(design.replications * len(gaps))
    benefit_of_doubt = 1 if scale.noise <= QUIET * scale.spread else -1
    return bool(gaps.mean() <= benefit_of_doubt * (2 * error + scale.rounding))


def _tidy(bounds: Floats, lower: Floats, upper: Floats) -> Floats:
    """Outward to numbers that are short enough to type."""
    width = np.where(bounds[:, 1] > bounds[:, 0], bounds[:, 1] - bounds[:, 0], 1.0)
    per_unit = 10.0 ** (1 - np.floor(np.log10(width)))
    low, high = (
        np.floor((bounds[:, 0] * per_unit).round(6)),
        np.ceil((bounds[:, 1] * per_unit).round(6)),
    )
    return np.clip([low / per_unit, high / per_unit], lower, upper).T + 0.0
