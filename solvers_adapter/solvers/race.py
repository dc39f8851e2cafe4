"""A global search: local searches race, and after each heat the worse half drops out."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from problems.study import Study
from solvers_adapter.models.box import Box
from solvers_adapter.selection import Contest
from solvers_adapter.solvers.trust_region.stages import Descent, Search

RUNS_PER_VARIABLE, FEWEST_STARTS, MOST_STARTS = 100, 3, 12
"""In the first heat a search needs about so many runs to find its basin's floor."""
HEATS = (0.36, 0.2, 0.12)
"""Shares of the runs. The winner gets the rest."""
JUDGING = 0.15
"""Of each heat."""
NARROW = 0.1
"""Of the usual first radii, for a search that should stay in the basin where it starts."""
RIDGE_PLACES = (0.07, 0.21, 0.46)
"""Of the way from one end point to a better one."""


@dataclass(frozen=True)
class Start:
    x: Floats
    is_narrow: bool


def starts_affordable(runs: int, dim: int) -> int:
    return int(np.clip(HEATS[0] * runs / RUNS_PER_VARIABLE / (dim + 1), FEWEST_STARTS, MOST_STARTS))


class Race:
    def __init__(self, study: Study, starts: list[Start]) -> None:
        self._judge = study
        self._field = [self._entered(start) for start in starts]
        self._retired: list[Floats] = []

    @property
    def ends(self) -> list[Floats]:
        """Where the searches ended, the winner first. Ridges lie between them."""
        points = [*(descent.box.centre for descent in self._field), *reversed(self._retired)]
        return [self._judge.domain.full(z) for z in points]

    def run(self) -> None:
        judge, total = self._judge, self._judge.remaining
        for share in HEATS:
            if len(self._field) == 1:
                break
            each = share * total / len(self._field)
            for descent in self._field:
                descent.run((1 - JUDGING) * each)
            self._field = self._distinct(max(2, int(JUDGING * each / (1 + len(RIDGE_PLACES)))))
            kept = 1 if share == HEATS[-1] else (len(self._field) + 1) // 2
            self._retired += [descent.box.centre for descent in reversed(self._field[kept:])]
            self._field = self._field[:kept]
            judge.recommend(self._field[0].box.centre)
        (winner,) = self._field
        winner.box.recommends = True
        Search(winner, fallback=judge.domain.reduced(judge.start)).run()

    def _entered(self, start: Start) -> Descent:
        box = Box.initial(self._judge.share(start=start.x))
        box.recommends = False
        box.scale(NARROW if start.is_narrow else 1.0)
        return Descent(box)

    def _distinct(self, count: int) -> list[Descent]:
        """The field, best first, without those that are in a better one's basin."""
        contest = Contest.among(self._judge, [entry.box.centre for entry in self._field], count)
        kept: list[Descent] = []
        for k in contest.ranking():
            own = contest.replications, contest.losses[k]
            if not kept or self._has_ridge(self._field[k].box, kept, *own):
                kept.append(self._field[k])
        return kept

    def _has_ridge(
        self, box: Box, better: list[Descent], replications: range, losses: Floats
    ) -> bool:
        ways = np.array([descent.box.centre for descent in better]) - box.centre
        way = ways[np.linalg.norm(ways / self._judge.domain.scale, axis=1).argmin()]
        between = [box.point(place * way / box.radii) for place in RIDGE_PLACES]
        rises = self._judge.sample(between, replications).T - losses
        doubt = 3 * standard_error(rises, 1) + 1e-9 * np.abs(losses).max()
        return bool((rises.mean(axis=1) > doubt).any())
