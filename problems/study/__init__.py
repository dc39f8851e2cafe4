"""The one door to a simulation.

`Study` is the door, and `Runs` the table of what came through it. Methods import only these two,
with `Request` to ask for runs and the two exceptions that say when there are no more. Behind
the door are the `store` of runs, the `accounts` of the budget, the `clock`, the numbering of
`replications`, and the `supply`, which deals with runs that fail. The `guards` test that a run
depends on its point and its replication alone.
"""

from problems.oracles.oracle import Request
from problems.study.accounts import OutOfRuns
from problems.study.clock import OutOfTime
from problems.study.runs import Block, Runs
from problems.study.study import Study

__all__ = ["Block", "OutOfRuns", "OutOfTime", "Request", "Runs", "Study"]
