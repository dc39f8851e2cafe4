"""A stochastic constraint: golden section on the sum of x, and bisection on the constraint's
price (Algorithms 10 and 11), round the local search."""

import functools
import itertools
import math

from problems.arrays import Floats
from solvers_adapter.solvers.pseudo_gradient.local_search import LocalSearch, Visit

GOLDEN = 2 / (1 + math.sqrt(5))
PRICE_STEPS = 8
PRICE_PRECISION = 0.1
"""Relative. The thesis goes on to 0.01 in 1,000, long after the solution has stopped changing."""


class LagrangianSearch:
    def __init__(self, local: LocalSearch, highest_price: float, until: int) -> None:
        self.local, self.study, self.problem = local, local.study, local.problem
        self.highest_price, self.until = highest_price, until
        self.best: Visit | None = None

    def run(self) -> None:
        """The search's own replications put the constraint's edge a little off, and which way is
        not known. So any runs that are left go to points on both sides of it."""
        self._golden_section()
        if self.best is not None:
            total, error = int(self.best.x.sum()), self.best.constraint_error
            nearby = [n for n in (total, total - 1, total + 1) if n >= self.problem.totals()[0]]
            for slack, n in itertools.product((2 * error, -2 * error, error, -error), nearby):
                self._bisect(min(n, self.problem.totals()[1]), 4, slack)

    def _golden_section(self) -> None:
        """Algorithm 10. Too small a total has no feasible point, and so an infinite cost."""
        low, high = map(int, self.problem.totals())
        cheapest = functools.cache(lambda total: self._bisect(total, high - low + 1))
        while high - low > 2:
            reach = max(round(GOLDEN * (high - low)), (high - low) // 2 + 1)
            left, right = high - reach, low + reach
            if cheapest(right) == math.inf:
                low = right + 1
            elif cheapest(left) == math.inf:
                low = left + 1
            elif cheapest(left) <= cheapest(right):
                high = right
            else:
                low = left
        for total in range(high, low - 1, -1):
            cheapest(total)

    def _bisect(self, total: int, totals_left: int, slack: float = 0.0) -> float:
        """Algorithm 11: the least cost with this total, at the lowest price that stays feasible."""
        study, local = self.study, self.local
        totals_to_try = 1 + math.log(max(totals_left, 1), 1 / GOLDEN) / 1.5
        until = study.spent + int((self.until - study.spent) / totals_to_try)
        x = self._start(total)
        low, price, high = 0.0, self.highest_price, self.highest_price
        for step in range(PRICE_STEPS):
            if study.spent + local.replications > self.until:
                break
            share = (until - study.spent) // min(3, PRICE_STEPS - step)
            self._notice(local.visit(x))
            found = local.descend(x, price, study.spent + share, self._notice)
            x = found.x
            low, high = (price, high) if found.constraint > slack else (low, price)
            if high - low <= PRICE_PRECISION * high:
                break
            price = low + (high - low) / max(2, math.log2(high - low))
        met = [v for v in local.visits.values() if v.x.sum() == total and v.constraint <= 0]
        return min((visit.loss for visit in met), default=math.inf)

    def _start(self, total: int) -> Floats:
        like = self.study.start if self.best is None else self.best.x
        return self.local.checked("with_total", self.problem.with_total(like.copy(), total), total)

    def _notice(self, visit: Visit) -> None:
        if visit.constraint <= 0 and (self.best is None or visit.loss < self.best.loss):
            self.best = visit
            self.study.recommend(visit.x)
