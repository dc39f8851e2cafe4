"""The best plan at each level of one limit, from one table of runs."""

from collections.abc import Iterator
from typing import NamedTuple

from problems.arrays import Floats
from solvers_adapter.solving.descent import DescentStages
from solvers_adapter.solving.findings import Findings
from solvers_adapter.solving.gap import Gap
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.plans import PlanStages
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.sequence import look_for_randomness
from solvers_adapter.solving.value import replications_wanted

FIRST_EXTRA = 0.5
"""The first level gets so much more than its share, since its runs also show the way for all."""
FOR_AN_ESTIMATE = 0.05
"""Of a level's runs, for each of the plan and the start."""
NO_CHECK = "A trade-off makes no check."


class Level(NamedTuple):
    level: float
    x: Floats
    found: Findings


def each_level(job: Job, limit: int, levels: list[float]) -> Iterator[Level]:
    """In their order, which should be the tightest first: each search then starts from a plan that
    meets the limit. While a level is being looked at, the study's limit stands there."""
    study, searcher = job.study, None
    look_for_randomness(study)
    for done, level in enumerate(levels):
        study.move_limit(limit, level)
        extra = FIRST_EXTRA * (done == 0 and len(levels) > 1)
        runs = int(study.remaining * (1 + extra) / (len(levels) - done + extra))
        count = max(2, min(replications_wanted(job, None), int(FOR_AN_ESTIMATE * runs)))
        with study.capped(runs):
            searcher = Searcher(job, None, None, None, searcher.x if searcher else None, searcher)
            gap = Gap(NO_CHECK, None)
            if searcher.plans and study.domain.integer.all():
                stages = PlanStages(job, searcher, searcher.plans, gap, count, 0)
                found = stages.run(None, looks_round=False)
            else:
                found = DescentStages(job, searcher, gap, count, 2 * count).run(None)
        yield Level(level, searcher.x, found)
