"""Points for the test of feasibility: first one that will surely pass, and then bolder ones.

Nothing here is evidence. Rehearsals of the test only tell how far to step back from the limits.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.statistics import RISK, Estimate
from solvers_adapter.feasibility import FEWEST_TO_TEST, USUAL_TEST, Feasibility, Offer, most_events
from solvers_adapter.solvers.trust_region.limits.models import Models, own_sizes

REHEARSALS = (0.07, 0.08, 0.08, 0.08)
"""Shares of the runs."""
SAFE = 0.99
"""The chance of passing that the first offer aims at."""
FIRST_TEST, SOLE_TEST = 0.08, 0.75
"""Of the runs: the size that the first test is planned for; and the most, where they are few."""
LIKELY, ROUGHLY, POSSIBLY = 0.95, 0.9, 0.5
"""Chances to pass, by a point's own runs alone. The first ends the rehearsals. The second sizes the
test, in case the models are wrong. With the third, it is better than a point that is untried."""
BOLDER = ((0.3, 0.95), (1.0, 0.6))
"""For each later offer, its share of the runs that are left and the chance that it aims at. If it
fails, the one before it stands."""
FIRST_RETREAT, SIZE_OF_A_RETREAT = 0.5, 0.05
"""In radii; and at least this share of the variables' sizes. Each retreat doubles it."""
EVENTS_ALLOWED = 2
"""A test that one event fails would push the answer far from the limit."""
CLEARLY = 2.5
"""Standard errors."""
NEAR = 6
"""Standard errors within which a limit may fail, so that it takes a share of the risk."""


class Offers:
    def __init__(self, models: Models, fewest: int) -> None:
        self.models, self.study, self.fewest = models, models.study, fewest
        self._known: dict[bytes, Feasibility] = {}
        """All the replications at each point that has been rehearsed or tested, the latest last."""
        self._retreats = 0

    def __iter__(self) -> Iterator[Offer]:
        study = self.study
        x, count = self._first_offer()
        if not (yield from self._offered(x, count)):
            yield self._last_resort()
            return
        for share, chance in BOLDER:
            size = int(share * study.remaining)
            if size < max(count // 2, self.fewest, FEWEST_TO_TEST):
                continue
            bolder = self.aim(size, chance)
            if self.models.loss(bolder) < self.models.loss(x):
                x, count = bolder, size
                yield from self._offered(x, count)

    def rehearse(self, x: Floats, count: int) -> Feasibility:
        return self._note(Feasibility.tested(self.study, x, count))

    def aim(self, count: int, chance: float) -> Floats:
        """By the models, the best point with this `chance` to pass a test of that size."""
        models, limits = self.models, range(self.study.limits)
        models.refit_chances()
        z = models.box.centre
        for _ in range(3):  # What is known of the limits depends on the point.
            levels, luck = np.transpose([self.tested_level(k, z, count) for k in limits])
            tight = max(1, int((levels > -NEAR * luck).sum()))
            wanted = levels + special.ndtri(chance ** (1 / tight)) * luck - models.sides(z)
            z = models.best(wanted + 1e-6 * np.abs(wanted), 1.0)
        return self.study.in_full(z)

    def is_safe(self, z: Floats, runs: float) -> bool:
        """Whether so many runs would be enough to offer z itself."""
        count = max(int(SOLE_TEST * runs), FEWEST_TO_TEST)
        levels = (self.tested_level(k, z, count) for k in range(self.study.limits))
        return all(level + special.ndtri(SAFE) * luck < 0 for level, luck in levels)

    def tested_level(self, k: int, z: Floats, count: int) -> tuple[float, float]:
        """At z, in the model's units: the upper limit that the test should find, and its luck."""
        level = self.models.level(k, z)
        if (chance := self.models.chances[k]) is not None:
            allowed = max(most_events(chance.most, count), 0) + 0.5
            margin = special.logit(chance.most) - special.logit(allowed / count)
            own = np.sqrt(1 / allowed + 1 / (count - allowed))
        else:
            own = level.deviation / np.sqrt(count)
            margin = -special.ndtri(RISK) * own * self._stretch(k, count)
        return level.mean + margin, float(np.hypot(level.error, own))

    def least_test(self, most: int) -> int:
        """The replications that can pass with `EVENTS_ALLOWED` of each chance, or else with none of
        them, as far as `most` allows."""
        rarest = min((chance.most for chance in self.models.chances if chance), default=1.0)
        sizes = special.gammainccinv([1, EVENTS_ALLOWED + 1], RISK) / rarest
        return int(min(max(sizes[1] * (sizes[0] <= most), self.fewest), most))

    def _first_offer(self) -> Offer:
        """It rehearses where the models aim, and then ever further back, until one looks safe."""
        study, runs = self.study, self.study.remaining
        least = self.least_test(runs)
        planned = max(int(FIRST_TEST * runs), least, min(USUAL_TEST, int(SOLE_TEST * runs)), 1)
        x = self.aim(max(planned, FEWEST_TO_TEST), SAFE)
        for share in REHEARSALS:
            count = min(int(share * runs), study.remaining - max(least, planned))
            if count < FEWEST_TO_TEST:
                break
            found = self.rehearse(x, count)
            if found.chance_to_pass(max(planned, study.remaining // 2)) >= LIKELY:
                size = max(found.replications_to_show(study.remaining, ROUGHLY), planned)
                if any(side.is_rough for side in found.sides):  # Its own runs may flatter it.
                    size = max(size, study.remaining // 3)
                return x, min(size, study.remaining)
            # A point that may well do is given more runs, since a step back has its price.
            if found.chance_to_pass(study.remaining) < POSSIBLY or found.count > count:
                x = self._retreat()
        return self._last_resort(x)

    def _last_resort(self, untried: Floats | None = None) -> Offer:
        """All the runs, for the best known point that is likely to pass, or else one that may."""
        most, known = self.study.remaining, list(self._known.values())
        chances = [found.chance_to_pass(max(most, 1)) for found in known]
        if likely := [f.point for f, own in zip(known, chances, strict=True) if own >= ROUGHLY]:
            return min(likely, key=self.models.loss), most
        untried = self._retreat() if untried is None else untried
        is_better = max(chances, default=0) >= POSSIBLY and self._is_astray()
        return known[int(np.argmax(chances))].point if is_better else untried, most

    def _retreat(self) -> Floats:
        """From the safest point so far, and twice as far as the last time."""
        study, box, safest = self.study, self.models.box, min(self._known.values(), key=_danger)
        here, doubling = box.steps(safest.point), 2.0**self._retreats
        self._retreats += 1
        latest = list(self._known.values())[-1]
        if latest is not safest and safest.chance_to_pass(max(study.remaining // 2, 1)) >= LIKELY:
            # There is no need to go beyond a point that would do.
            share, there = min(1.0, doubling / len(REHEARSALS)), box.steps(latest.point)
            return study.in_full(box.point(there + share * (here - there)))
        if self._is_astray() and self._start_looks_safe():
            # The models have misled it, so it heads back to where it came from.
            share = min(1.0, doubling / 2 ** len(REHEARSALS))
            return study.in_full(box.point(here + share * (box.steps(study.start) - here)))
        worst = [k for k, side in enumerate(safest.sides) if _nearness(side) > -NEAR]
        way = self.models.towards_safety(worst or list(range(study.limits)))
        least = SIZE_OF_A_RETREAT * (own_sizes(box) / box.radii).max()
        length = max(FIRST_RETREAT, least, 1.0 * study.domain.integer.any()) * doubling
        return study.in_full(box.point(here + length * way / (np.abs(way).max() or 1.0)))

    def _start_looks_safe(self) -> bool:
        outputs = self.study.runs.at(self.study.start)
        return bool(len(outputs) and (outputs[:, 1:].mean(axis=0) <= 0).all())

    def _is_astray(self) -> bool:
        """Whether the latest point was clearly less safe than an earlier one."""
        *earlier, latest = self._known.values()
        return any(
            _danger(latest) > _danger(own) + CLEARLY * np.sqrt(1 / latest.count + 1 / own.count)
            for own in earlier
        )

    def _offered(self, x: Floats, count: int) -> Generator[Offer, None, bool]:
        """Returns whether it passed. Its test then guides the next offer, like any other runs."""
        yield x, count
        found = Feasibility.of(self.study, x, self.study.runs.blocks[-1].outputs[:, 0])
        self._note(found)
        return bool(found.verdict)

    def _note(self, found: Feasibility) -> Feasibility:
        """Returns all that is known at its point."""
        self.models.note(found.point, np.column_stack([side.values for side in found.sides]))
        if self._known.pop(key := found.point.tobytes(), None) is not None:
            found = Feasibility.of(self.study, found.point, self.study.runs.at(found.point))
        self._known[key] = found
        return found

    def _stretch(self, k: int, count: int) -> float:
        """By what factor a long tail lengthens the test's margin. It fades as the test grows."""
        if not self._known or not (side := list(self._known.values())[-1].sides[k]).error:
            return 1.0
        excess = side.margins()[1] / (-special.ndtri(RISK) * side.error) - 1
        return float(1 + excess * min(1.0, np.sqrt(side.count / count)))


def _nearness(side: Estimate) -> float:
    """Its mean in standard errors, as its upper margin gives them."""
    error = side.margins()[1] / -special.ndtri(RISK)
    return float(side.mean / error) if error else np.inf if side.mean > 0 else -np.inf


def _danger(found: Feasibility) -> float:
    """The worst limit's mean, in deviations of one replication."""
    return max(map(_nearness, found.sides)) / np.sqrt(found.count)
