"""Tests of what every method assumes: that a run depends on its point and replication alone.

A few runs are repeated at the start, and a few more later on. Only a model that fails that pays for
more, to tell randomness of its own, which is harmless to the claims, from a state that it carries.
"""

import contextlib

import numpy as np

from problems.arrays import Floats, Ints
from problems.oracles.oracle import Request
from problems.study.accounts import OutOfRuns
from problems.study.clock import OutOfTime
from problems.study.runs import Runs
from problems.study.study import Study

PRECISION = 1e-9
RUNS_PER_REPEAT, REPEATS = 1000, (2, 8)
CANDIDATES = 8
RUNS_PER_PROBE, PROBES = 20, (48, 150)
SHUFFLES, FALSE_ALARMS = 10_000, 0.001


def look_first(study: Study, points: Floats) -> None:
    """At runs that a check on these points makes anyway, and that lie far apart."""
    low, *_, high = points[study.region.to_unit(points).sum(axis=1).argsort(kind="stable")]
    runs = [Request.of_one(low, 0), Request.of_one(high, 1), Request.of_one(low, 1)]
    with contextlib.suppress(OutOfRuns, OutOfTime):
        study.run(runs, is_listed=False)
        _repeat(study, runs)


def repeats_after(runs: int) -> int:
    return int(np.clip(runs // RUNS_PER_REPEAT, *REPEATS))


def look_again(study: Study, *, closely: bool = False) -> None:
    """At runs from all over the study's table, but not those that only a witness may read."""
    table = Runs(block for block in study.runs.blocks if block.purpose != "confirmation")
    # A model without randomness has had its whole design repeated.
    wanted = REPEATS[1] if closely and not study.is_exact else repeats_after(study.spent)
    if not (count := min(wanted, study.remaining, len(table))):
        return
    # Each of `count` stretches of the table gives its first run that finished.
    rows = np.linspace(0, len(table) - 1, count * CANDIDATES).astype(int)
    pairs = zip(table.points[table.point[rows]], table.replication[rows].tolist(), strict=True)
    runs = [Request.of_one(*pair) for pair in pairs]
    finished = ~np.isnan(study.known(runs)[:, 0]).reshape(count, CANDIDATES)
    runs = [runs[k * CANDIDATES + own.argmax()] for k, own in enumerate(finished) if own.any()]
    with contextlib.suppress(OutOfRuns, OutOfTime):
        if runs:
            _repeat(study, runs)
            _look_after_a_failure(study, runs[-1])


def _look_after_a_failure(study: Study, run: Request) -> None:
    """An exception may skip the lines with which a model tidies up."""
    raised = [own for own in study.supply.failures if own.cause.startswith("raised")]
    if raised and study.conduct.is_repeatable:
        point = study.region.coordinates.of(raised[0].point)
        _, after, *later = study.again([Request.of_one(point, raised[0].replication), *[run] * 3])
        if _differ(after, later[0]).any() and not _differ(*later).any():
            study.conduct.is_repeatable, study.conduct.carries_state = False, True


def _differ(first: Floats, second: Floats) -> np.ndarray:
    """For each output of each run. One that failed shows nothing."""
    return np.abs(first - second) > PRECISION * np.fmax.reduce(np.abs(np.atleast_2d(second)))


def _repeat(study: Study, runs: list[Request]) -> None:
    conduct, runs = study.conduct, runs[::-1]  # So that each follows another run than before.
    if conduct.may_carry_state:
        return
    differs = _differ(study.again(runs), study.known(runs))
    if conduct.is_repeatable and differs.any():
        conduct.is_repeatable, conduct.carries_state = False, None
        output = int(differs.any(axis=0).argmax())
        conduct.carries_state = _carries_state(study, runs[differs[:, output].argmax()], output)


def _carries_state(study: Study, odd: Request, output: int) -> bool | None:
    """Three runs are made again and again, in a random order. None if that cannot tell."""
    count = min(int(np.clip(study.supply.budget // RUNS_PER_PROBE, *PROBES)), study.affordable)
    if count < PROBES[0]:
        return None
    rng, region = np.random.default_rng([study.seed, 4]), study.region
    # Opposite ends of the region are the likeliest to leave the model in different states.
    way = np.ones((1, region.dim))
    ends = region.reach(region.centre, np.vstack([way, -way]))
    kinds = [odd, *map(Request.of_one, ends, (2, 3))]
    order = rng.permutation(count) % len(kinds)
    values = study.again([kinds[k] for k in order])[:, output]
    return order_matters(order[~np.isnan(values)], values[~np.isnan(values)], rng)


def order_matters(kinds: Ints, values: Floats, rng: np.random.Generator) -> bool | None:
    """A permutation test of whether each kind's values are exchangeable. None if none varies."""
    from scipy.stats import rankdata  # Slow to import, and few models come this far.

    scores = np.zeros((1 + SHUFFLES, len(values)))
    for kind in np.unique(kinds):
        ranks = rankdata(values[own := kinds == kind])
        scores[:, own] = ranks = (ranks - ranks.mean()) / len(ranks)
        scores[1:, own] = rng.permuted(scores[1:, own], axis=1)
    if not scores[0].any():
        return None
    pairs = np.unique(kinds[1:] * (1 + kinds.max()) + kinds[:-1], return_inverse=True)[1]
    cells = np.eye(1 + pairs.max())[pairs]
    signs = (
        ((scores[:, 1:] @ cells) ** 2 / cells.sum(axis=0)).sum(axis=1),  # The run before matters.
        np.abs((scores[:, 1:] * scores[:, :-1]).sum(axis=1)),  # Its value does.
        np.abs(scores @ np.arange(len(values))),  # The values drift.
    )
    chance = min((sign >= sign[0] * (1 - PRECISION)).mean() for sign in signs)
    return bool(chance <= FALSE_ALARMS / len(signs))
