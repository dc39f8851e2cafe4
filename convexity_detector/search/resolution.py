"""The smallest gap that a search would have found.

The constants are fitted to planted steps and ridges, so that at least nine in ten are found.
`simconvex bench verdicts --part resolution` tests that on other seeds.
"""

import numpy as np

from convexity_detector.search.rounds import Search

FINEST = 0.01
"""Of the spread. A smaller step can hide in the sag between a scan's neighbouring points."""
RUNS_TO_COVER, MORE_FOR_EACH_VARIABLE = 650, 110
"""Without noise, a search of so many runs has lines enough to find a gap of 2% of the spread."""
ERRORS = {1: 55.0, 2: 80.0, 10: 100.0}
"""Standard errors of a gap measured with all of the search's runs, by the number of variables."""


def resolution(search: Search) -> float:
    """In the output's units, beyond any gap that the user accepts."""
    if not search.scans.lines:
        return np.inf
    spread, dim = search.scale.spread, search.study.region.dim
    noise = (
        np.interp(dim, list(ERRORS), list(ERRORS.values()))
        * search.scans.misleading_noise()
        / search.runs**0.5
    )
    coverage = (
        max(FINEST, 0.02 * ((RUNS_TO_COVER + MORE_FOR_EACH_VARIABLE * dim) / search.runs) ** 1.5)
        * spread
    )
    return max(float(np.hypot(noise, coverage)), _hidden_saddle(search))


def _hidden_saddle(search: Search) -> float:
    """Noise moves a fitted curvature's eigenvalues by about 2 σ √(d / N), as for a Wigner matrix.
    If that could explain a negative one, it could as well be hiding a real one."""
    if search.emulator is None or search.surveyed is None:
        return 0.0
    dim, lowest = (
        search.study.region.dim,
        np.linalg.eigvalsh(search.emulator.quadratic.curvature)[0],
    )
    shift = 2 * search.scans.misleading_noise(0.5) * np.sqrt(dim / search.surveyed.runs)
    return float(shift * max(1, dim / 3)) if lowest < 0 else 0.0
