"""The budget. What a part of a study spends, the whole spends too."""

from collections import defaultdict
from collections.abc import Sequence

from problems.oracles.oracle import Request

Wanted = dict[bytes, set[int]]
"""The replications at each point, by the point's bytes."""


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
        self.spent_on: dict[str, int] = defaultdict(int)
        self.chain: tuple[Account, ...] = (self, *(parent.chain if parent else ()))
        self._paid: Wanted = defaultdict(set)

    @property
    def books(self) -> "Account":
        """The account whose `stage` names what is being spent."""
        return self

    @property
    def remaining(self) -> int:
        return min(account.limit - account.spent for account in self.chain)

    def require(self, needed: Wanted, asked: int) -> None:
        """`asked` counts each replication, even those that a model without randomness repeats."""
        for account in self.chain:
            room = account.limit - account.spent
            if asked > room and account.cost(needed, asked) > room:
                raise OutOfRuns

    def charge(self, needed: Wanted, asked: int) -> None:
        for account in self.chain:
            account.spend(account.cost(needed, asked))
            account.remember(needed)

    def charge_unrecorded(self, runs: int) -> None:
        for account in self.chain:
            account.spend(runs)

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
