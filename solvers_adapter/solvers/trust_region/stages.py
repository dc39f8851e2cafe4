"""The order in which the searches take their turns, and the checks between them."""

import numpy as np

from problems.arrays import Floats
from solvers_adapter.models.box import Box
from solvers_adapter.solvers.slopes import Slopes
from solvers_adapter.solvers.trust_region.by_averaging import AveragingSearch
from solvers_adapter.solvers.trust_region.by_cuts import CutSearch
from solvers_adapter.solvers.trust_region.by_values import ValueSearch
from solvers_adapter.solvers.trust_region.rare_costs import Guard, replications_to_check
from solvers_adapter.solvers.trust_region.zoom import PROBES, Zoom

BEFORE_THE_FIRST_CHECK = 0.25
"""Of the runs: enough to get near the optimum, and few enough to start again."""
ZOOM_SHARE = 0.7
"""At most, of the runs after that. The rest are for the last check, and the search before it."""
BETWEEN_ZOOMS, RUNS_BETWEEN_ZOOMS = 0.1, 30
"""Of the runs that are left, but at least so many for each variable and the centre."""
MOST_ZOOMS = 8
"""More than the digits of a number allow. A model without noise would ask for ever."""
TRAVEL = 2.0
"""A search that went so many radii after a zoom was cramped by it."""
FEWEST_STEPS = 4
"""Of a whole-number variable, in its radius, for one step to count as short."""
RUNS_TO_TRY = 30
"""With fewer left, testing a source of slopes would take them all."""
FEWEST_GRADIENTS = 20
"""That the budget must buy, for finite differences to be tried."""


class Search:
    """The solver where there are no limits. Its answer so far is the box's centre."""

    def __init__(self, descent: "Descent", fallback: Floats | None = None) -> None:
        """The answer is compared with `fallback`, which by default is where it starts."""
        self.box = box = descent.box
        self._descent = descent
        self._guard, self._is_new = Guard(box, box.centre if fallback is None else fallback), True

    def run(self) -> None:
        """Spends all the runs that remain. Given more, it carries on."""
        study, descent, guard = self.box.study, self._descent, self._guard
        if not len(self.box.centre):
            return
        count = replications_to_check(study.remaining)
        if self._is_new:
            descent.run(BEFORE_THE_FIRST_CHECK * study.remaining)
            replications, before = guard.look_for_rare_cost(count), study.spent
            with study.capped(ZOOM_SHARE * study.remaining):
                has_zoomed = descent.zoom(replications)
            if has_zoomed:
                replications = max(replications, guard.look_for_rare_cost(count))
            elif count and study.spent > before:
                count -= PROBES // 2  # The last check pays for them.
            if replications > 1:
                descent.restart(replications)
            self._is_new = False
        descent.run(study.remaining - 2 * count)
        guard.compare_with_start(count)


class Descent:
    """Gradients while they can be trusted, and then values. Each `run` carries on from the last."""

    def __init__(self, box: Box) -> None:
        self.box, self._ends_at = box, 0
        self._start(box.radii)

    def _start(self, radii: Floats) -> None:
        """Every search, and the step of the differences, takes its scale from these radii."""
        box, study = self.box, self.box.study
        box.radii = self._radii = radii
        self._since = study.spent
        self._untried = [Slopes(study)] * (study.has_gradients and not study.domain.integer.any())
        is_fine = (box.radii[study.domain.integer] >= FEWEST_STEPS).all()
        if study.remaining >= FEWEST_GRADIENTS * (len(box.centre) + 1) and is_fine:
            self._untried.append(Slopes(study, box.radii))
        self._search: CutSearch | AveragingSearch | ValueSearch | None = None

    def run(self, runs: float) -> None:
        """Spends so many of the study's runs, and plans for getting the rest."""
        study = self.box.study
        self._ends_at = study.spent + study.remaining
        with study.capped(runs):
            self._take_turns()

    def zoom(self, replications: int) -> bool:
        """Suits the scale to the problem, and searches a little on each. False if it suited."""
        zoom, travelled = Zoom(self.box, replications), 0 * self._radii
        for turn in range(MOST_ZOOMS):
            if (travelled > TRAVEL * self._radii).any():
                self.box.radii = self._radii
                self.box.scale((travelled / self._radii).max())
                self._start(self.box.radii)
            elif zoom.is_needed(self._radii) and (narrow := zoom.attempt(self._radii)) is not None:
                self._close_in(zoom, self._radii, narrow)
            else:
                return turn > 0
            travelled = self._search_a_little()
        return True

    def _close_in(self, zoom: Zoom, wide: Floats, narrow: Floats) -> None:
        if not zoom.variables_interact(wide):
            self._start(narrow)
            return
        # The axes may have stalled far from the optimum, so the true scale lies between.
        self._start(between := np.minimum(wide, narrow * np.sqrt((wide / narrow).max())))
        # Cuts follow a valley far faster than a cloud does, for as long as they work.
        while self._search_a_little().any() and isinstance(self._search, CutSearch):
            pass
        if not isinstance(self._search, CutSearch):
            self._start(zoom.follow_cloud(between, narrow, wide))

    def _search_a_little(self) -> Floats:
        """Returns how far each variable went."""
        before, least = self.box.centre, RUNS_BETWEEN_ZOOMS * (len(self._radii) + 1)
        self.run(max(BETWEEN_ZOOMS * self.box.study.remaining, least))
        return np.abs(self.box.centre - before)

    def _take_turns(self) -> None:
        while True:
            search = self._search = self._search or self._next_search()
            search.run()
            if isinstance(search, CutSearch) and search.is_erratic and not search.is_misled:
                self.box.radii = self._radii
                self._search = AveragingSearch(self.box, search.slopes)
            elif isinstance(search, ValueSearch) or not search.is_misled:
                return
            else:
                self._search, self.box.radii = None, self._radii / 2
                self.box.scale(1.0)

    def restart(self, replications: int) -> None:
        """With at least so many replications behind every step."""
        search, self.box.radii = self._search, self._radii / 2
        self.box.scale(1.0)
        if isinstance(search, CutSearch | AveragingSearch):
            self._search = AveragingSearch(self.box, search.slopes, replications)
        else:
            self._search = ValueSearch(self.box, self.box.study.remaining, replications)

    def _next_search(self) -> CutSearch | AveragingSearch | ValueSearch:
        while self._untried:
            slopes = self._untried.pop(0)
            if self.box.study.remaining >= RUNS_TO_TRY and slopes.can_be_found(self.box.centre):
                if self.box.study.domain.integer.any():
                    return AveragingSearch(self.box, slopes)
                return CutSearch(self.box, slopes, self._since)
        return ValueSearch(self.box, self._ends_at - self.box.study.spent, since=self._since)
