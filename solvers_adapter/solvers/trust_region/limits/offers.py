"""Points for the test of feasibility: first one that will surely pass, and then bolder ones.

Nothing here is evidence. Rehearsals of the test only tell how far to step back from the limits.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.statistics import RISK
from solvers_adapter.feasibility import FEWEST_TO_TEST, USUAL_TEST, Feasibility, Offer, most_events
from solvers_adapter.solvers.trust_region.limits.models import Models

REHEARSALS = ((0.07, 0.99, 1.0), (0.1, 0.999, 2.0), (0.12, 0.9999, 4.0))
"""Each one's share of the runs, the chance of passing that it aims at, and its reach in radii."""
FIRST_TEST, SOLE_TEST = 0.08, 0.75
"""Of the runs: the size that the first test is planned for; and the most, where they are few."""
LIKELY, ROUGHLY = 0.95, 0.9
"""A point is offered if its rehearsal alone gives it the first chance to pass a large test. The
test is then as planned, or as large as the second chance takes, in case the models are wrong."""
BOLDER = ((0.3, 0.95), (1.0, 0.6))
"""For each later offer, its share of the runs that are left and the chance that it aims at. If it
fails, the one before it stands."""
EVENTS_ALLOWED = 2
"""A test that one event fails would push the answer far from the limit."""
NEAR = 6
"""Standard errors within which a limit may fail, so that it takes a share of the risk."""


class Offers:
    def __init__(self, models: Models) -> None:
        self.models, self.study = models, models.study
        self.known: list[Feasibility] = []

    def __iter__(self) -> Iterator[Offer]:
        study, runs = self.study, self.study.remaining
        least = self.least_test(runs)
        planned = max(int(FIRST_TEST * runs), least, min(USUAL_TEST, int(SOLE_TEST * runs)), 1)
        for share, chance, reach in REHEARSALS:
            if (count := min(int(share * runs), study.remaining - least)) >= FEWEST_TO_TEST:
                found = self.rehearse(self._untried(self.aim(planned, chance, reach)), count)
                if found.chance_to_pass(max(planned, study.remaining // 2)) >= LIKELY:
                    break
        x, count = self._first_offer(planned)
        yield from self._offered(x, count)
        for share, chance in BOLDER:
            size = int(share * study.remaining)
            if size < max(count // 2, FEWEST_TO_TEST):
                continue
            bolder = study.in_full(self.aim(size, chance, REHEARSALS[0][2]))
            if self.models.loss(bolder) < self.models.loss(x):
                x, count = bolder, size
                yield from self._offered(x, count)

    def _offered(self, x: Floats, count: int) -> Iterator[Offer]:
        """Once its test is over, that guides the next offer like any other runs."""
        yield x, count
        self._note(Feasibility.of(self.study, x, self.study.runs.blocks[-1].outputs[:, 0]))

    def rehearse(self, z: Floats, count: int) -> Feasibility:
        return self._note(Feasibility.tested(self.study, z, count))

    def _note(self, found: Feasibility) -> Feasibility:
        self.models.note(found.point, np.column_stack([side.values for side in found.sides]))
        self.known.append(found)
        return found

    def aim(self, count: int, chance: float, reach: float) -> Floats:
        """The best point that has this `chance` to pass a test of `count` replications."""
        models, box = self.models, self.models.box
        models.refit_chances()
        z = box.study.domain.reduced(self.known[-1].point) if self.known else box.centre
        for _ in range(3):  # What is known of the limits depends on the point.
            levels, luck = np.transpose(
                [self.tested_level(k, z, count) for k in range(len(models.limits))]
            )
            tight = max(1, int((levels > -NEAR * luck).sum()))
            wanted = levels + special.ndtri(chance ** (1 / tight)) * luck - models.sides(z)
            z = models.best(wanted + 1e-6 * np.abs(wanted), reach)
        return z

    def is_safe(self, z: Floats, runs: float) -> bool:
        """Whether so many runs would be enough to offer z itself."""
        count, errors = max(int(SOLE_TEST * runs), FEWEST_TO_TEST), special.ndtri(REHEARSALS[0][1])
        levels = (self.tested_level(k, z, count) for k in range(self.study.limits))
        return all(level + errors * luck < 0 for level, luck in levels)

    def tested_level(self, k: int, z: Floats, count: int) -> tuple[float, float]:
        """At z, in the model's units: the upper limit that the test should find, and its luck."""
        models = self.models
        level = models.level(k, z)
        if (chance := models.chances[k]) is not None:
            allowed = max(most_events(chance.most, count), 0) + 0.5
            margin = special.logit(chance.most) - special.logit(allowed / count)
            own = np.sqrt(1 / allowed + 1 / (count - allowed))
        else:
            own = level.deviation / np.sqrt(count)
            margin = -special.ndtri(RISK) * own * self._stretch(k, count)
        return level.mean + margin, float(np.hypot(level.error, own))

    def _stretch(self, k: int, count: int) -> float:
        """By what factor a long tail lengthens the test's margin. It fades as the test grows."""
        if not self.known or not (side := self.known[-1].sides[k]).error:
            return 1.0
        excess = side.margins()[1] / (-special.ndtri(RISK) * side.error) - 1
        return float(1 + excess * min(1.0, np.sqrt(side.count / count)))

    def least_test(self, most: int) -> int:
        """The replications that can pass with `EVENTS_ALLOWED` of each chance, or else with none of
        them; 0 if even that takes more than `most`."""
        rarest = min((chance.most for chance in self.models.chances if chance), default=1.0)
        sizes = special.gammainccinv([1, EVENTS_ALLOWED + 1], RISK) / rarest
        return int(min(sizes[1], most)) if sizes[0] <= most else 0

    def _first_offer(self, planned: int) -> Offer:
        """The best point that its own rehearsal shows likely to pass; or else the best guess."""
        most, loss = self.study.remaining, self.models.loss
        if likely := [found for found in self.known if found.chance_to_pass(most) >= LIKELY]:
            cheap = [found for found in likely if found.chance_to_pass(most // 2) >= LIKELY]
            found = cheap[-1] if cheap else min(likely, key=lambda found: loss(found.point))
            return found.point, min(max(found.replications_to_show(most, ROUGHLY), planned), most)
        guess = self.study.in_full(self.aim(max(most, FEWEST_TO_TEST), LIKELY, REHEARSALS[-1][2]))
        return guess, most

    def _untried(self, z: Floats) -> Floats:
        """If the models lead back to a failed point, the best that looks safe in the table."""
        x, runs = self.study.in_full(z), self.study.runs
        if not any((found.point == x).all() for found in self.known):
            return z
        limits, counts = range(1, 1 + self.study.limits), runs.counts()
        means = np.array([runs.means(k) for k in limits]).T
        noise = np.sqrt(((runs.outputs[:, 1:] - means[runs.point]) ** 2).mean(axis=0))
        highest = means + 2 * noise / np.sqrt(counts)[:, None]
        looks_safe = np.flatnonzero((highest <= 0).all(axis=1))
        untried = [
            k for k in looks_safe if all((f.point != runs.points[k]).any() for f in self.known)
        ]
        return runs.points[min(untried, key=runs.means().__getitem__)] if untried else z
