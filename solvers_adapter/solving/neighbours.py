"""The bound on what one step in a whole variable, or one other choice, could gain."""

from dataclasses import replace

import numpy as np

from problems.regions.fence import Fence
from solvers_adapter.plans.lattice import Lattice
from solvers_adapter.plans.proof.trials import FIRST_LOOK, Rival, Trials
from solvers_adapter.plans.surroundings import binding
from solvers_adapter.plans.tally import Tally
from solvers_adapter.solving.findings import Findings
from solvers_adapter.solving.gap import ENDS_BY
from solvers_adapter.solving.job import Job

USUAL_SHARE, MOST_SHARE, REPLICATIONS = 0.08, 0.16, 128
"""Of the runs: what is kept for them; the most, for a first look; and what will do for each."""


def runs_for_neighbours(job: Job, runs: int) -> int:
    """0 if there are none, or too many for these `runs`."""
    region = job.subject.region
    widths = region.upper - region.lower
    steps = np.where(region.unordered, widths, np.minimum(widths, 2)) * region.integer
    plans = 1 + round(float(steps[region.free].sum()))
    least = job.study.replications_in(FIRST_LOOK) * plans
    if plans == 1 or region.logs.whole or least > MOST_SHARE * runs:
        return 0
    return max(least, min(int(USUAL_SHARE * runs), job.study.replications_in(REPLICATIONS) * plans))


def with_neighbours(job: Job, found: Findings, runs: int, trials: Trials | None = None) -> Findings:
    """It goes on with any `trials` of the answer that a proof has begun."""
    study = job.study
    if not (runs or trials) or study.conduct.may_carry_state:
        return found
    region = job.subject.region
    if isinstance(fence := region.feasible, Fence) and fence.is_near(
        study.path[-1][1], 1.0 * region.integer
    ):
        return found  # A neighbour that was cut off may well run, and be better.
    answer = study.domain.reduced(study.path[-1][1]) + 0.0
    trials = trials or Trials(study.share(), Tally(study), answer)
    neighbours, bound = [*map(Rival, Lattice(study).neighbours(answer))], None
    with study.stage("bound", ENDS_BY), study.capped(runs):
        bound = trials.bound(neighbours)
    if bound is None:
        return found
    binds = binding(trials, neighbours) if study.domain.integer.all() else None
    return replace(found, neighbour_bound=bound, binding=binds)
