"""The budget. What a part of a study spends, the whole spends too."""

import math
from collections import defaultdict
from collections.abc import Sequence

from problems.oracles.oracle import Request

Wanted = dict[bytes, set[int]]
"""The replications at each point, by the point's bytes."""
LEAST_RUNS_FOR_A_RATE, SPARE_ERRORS = 30, 4


class OutOfRuns(Exception):
    """A batch was refused whole, because it would pass the budget."""


def wanted_in(batch: Sequence[Request]) -> Wanted:
    wanted: Wanted = defaultdict(set)
    for points, replications in batch:
        for point in points:
            wanted[point.tobytes()].update(replications)
    return wanted


class Account:
    """It pays for each run once, when it first asks for it, even if the run was known from a folder
    or from another account. So what a method does never depends on what came before it."""

    def __init__(self, budget: int, parent: "Account | None" = None) -> None:
        self.budget = self.limit = budget
        self.spent, self.stage = 0, "design"
        self.spent_on_spares = self.kept = 0
        """`kept` are runs for a later stage, which spares must not eat into."""
        self.spent_on: dict[str, int] = defaultdict(int)
        self.chain: tuple[Account, ...] = (self, *(parent.chain if parent else ()))
        self._paid: Wanted = defaultdict(set)

    @property
    def books(self) -> "Account":
        """The account whose `stage` names what is being spent."""
        return self

    @property
    def remaining(self) -> int:
        return min(account.room for account in self.chain)

    @property
    def planned(self) -> int:
        """What it has spent, without the spares for failed runs. Its limit is on this."""
        return self.spent - self.spent_on_spares

    @property
    def room(self) -> int:
        """The whole budget must also pay for the spares that are likely to come."""
        room = self.limit - self.planned
        if self.spent_on_spares and len(self.chain) == 1:
            rate = self.spent_on_spares / max(self.planned, LEAST_RUNS_FOR_A_RATE)
            left = (self.budget - self.spent) / (1 + rate)
            doubt = SPARE_ERRORS * math.sqrt(rate * (1 + rate) * max(left, 1))
            room = min(room, int(left - doubt) - self.kept)
        return max(room, 0)

    def require(self, needed: Wanted, asked: int) -> None:
        """`asked` counts each replication, even those that a model without randomness repeats."""
        for account in self.chain:
            room = account.room
            if asked > room and account.cost(needed, asked) > room:
                raise OutOfRuns

    def charge(self, needed: Wanted, asked: int) -> None:
        for account in self.chain:
            account.spend(account.cost(needed, asked))
            account.remember(needed)

    def charge_spares(self, needed: Wanted) -> None:
        """Nobody could plan for them, so they may pass any limit, short of the kept runs."""
        whole, asked = self.chain[-1], sum(map(len, needed.values()))
        if whole.cost(needed, asked) > whole.budget - whole.spent - whole.kept:
            raise OutOfRuns
        for account in self.chain:
            account.spent_on_spares += account.cost(needed, asked)
        self.charge(needed, asked)

    def charge_unrecorded(self, runs: int) -> None:
        for account in self.chain:
            account.spend(runs)

    def has_paid(self, key: bytes, replication: int) -> bool:
        return replication in self._paid[key]

    def cost(self, needed: Wanted, asked: int) -> int:
        return sum(len(numbers - self._paid[key]) for key, numbers in needed.items())

    def spend(self, runs: int) -> None:
        if runs:
            self.spent += runs
            self.spent_on[self.stage] += runs

    def remember(self, needed: Wanted) -> None:
        for key, numbers in needed.items():
            self._paid[key] |= numbers


class Allowance(Account):
    """It pays for every run that is asked for, known or not. A search that goes on until its runs
    are gone then ends, even on a few whole numbers without noise."""

    @property
    def books(self) -> Account:
        return self.chain[1].books

    def cost(self, needed: Wanted, asked: int) -> int:
        return asked

    def remember(self, needed: Wanted) -> None:
        return
