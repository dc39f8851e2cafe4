"""The order in which the searches take their turns, and the checks between them."""

from problems.arrays import Floats
from solvers_adapter.models.box import Box
from solvers_adapter.solvers.slopes import Slopes
from solvers_adapter.solvers.trust_region.by_averaging import AveragingSearch
from solvers_adapter.solvers.trust_region.by_cuts import CutSearch
from solvers_adapter.solvers.trust_region.by_values import ValueSearch
from solvers_adapter.solvers.trust_region.rare_costs import Guard, replications_to_check

BEFORE_THE_FIRST_CHECK = 0.25
FEWEST_STEPS = 4
"""Of a whole-number variable, in its radius, for one step to count as short."""
RUNS_TO_TRY = 30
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
            if (replications := guard.look_for_rare_cost(count)) > 1:
                descent.restart(replications)
            self._is_new = False
        descent.run(study.remaining - 2 * count)
        guard.compare_with_start(count)


class Descent:
    """Gradients while they can be trusted, and then values. Each `run` carries on from the last."""

    def __init__(self, box: Box) -> None:
        study, self.box, self._radii = box.study, box, box.radii
        self._untried = [Slopes(study)] * (study.has_gradients and not study.domain.integer.any())
        is_fine = (box.radii[study.domain.integer] >= FEWEST_STEPS).all()
        if study.remaining >= FEWEST_GRADIENTS * (len(box.centre) + 1) and is_fine:
            self._untried.append(Slopes(study, box.radii))
        self._search: CutSearch | AveragingSearch | ValueSearch | None = None
        self._ends_at = 0

    def run(self, runs: float) -> None:
        """Spends so many of the study's runs, and plans for getting the rest."""
        study = self.box.study
        self._ends_at = study.spent + study.remaining
        with study.capped(runs):
            self._take_turns()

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
                is_whole = self.box.study.domain.integer.any()
                return (AveragingSearch if is_whole else CutSearch)(self.box, slopes)
        return ValueSearch(self.box, self._ends_at - self.box.study.spent)
