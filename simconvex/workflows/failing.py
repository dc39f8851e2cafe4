"""What a result says of the runs that failed."""

from collections import Counter

import numpy as np

from problems.regions.fence import Fence
from problems.regions.linear_text import Row
from problems.study import Study
from problems.subject import Subject

OTHER_POLICIES = (
    "To carry on without the replications that fail, say --on-failure skip; to treat the points "
    "where they do as infeasible, --on-failure avoid (on_failure= in Python)"
)
SKIPPED = (
    "{:,} of {:,} runs failed, and other replications took their place. So every claim is about "
    "the runs that finish."
)
MAY_FLATTER = " If runs fail when things go badly, the true mean is worse."
LEANS = (
    " They do not fail by chance: a replication that fails at one point is usually {} than others "
    "where it finishes. So the true mean is probably {}; mend the model before you rely on this."
)
AVOIDED = (
    "{:,} of {:,} runs failed, so the region was cut down to {}. Every claim is about that part."
)
LOST = (
    " Runs also finished outside it, and a better answer may lie there. Try bounds round such "
    "points; or, if runs fail by chance, say --on-failure skip."
)
ON_A_RETRY = ", but finished on a retry"
MOST_FACES_SHOWN = 3


def counts(study: Study) -> dict[str, int]:
    """By cause, the commonest first."""
    found = Counter(failure.cause for failure in study.supply.failures)
    found.update({cause + ON_A_RETRY: runs for cause, runs in study.supply.retried.items()})
    return dict(found.most_common())


def warnings(study: Study, subject: Subject) -> list[str]:
    if not (failed := len(study.supply.failures)):
        return []
    if study.supply.on_failure == "skip":
        lean = study.supply.lean * np.r_[-1 if study.maximize else 1, np.ones(study.limits)]
        word = "worse" if lean.max() > 0 else "better"
        doubt = LEANS.format(word, word) if lean.any() else MAY_FLATTER
        return [SKIPPED.format(failed, study.supply.spent) + doubt]
    region = subject.region
    rows = region.feasible.rows(region) if isinstance(region.feasible, Fence) else []
    faces = " and ".join(_text(row, subject) for row in rows) or "the bounds given"
    if len(rows) > MOST_FACES_SHOWN:
        faces = f"a part with {len(rows)} new faces"
    loses = isinstance(region.feasible, Fence) and region.feasible.loses_good_points
    return [AVOIDED.format(failed, study.supply.spent, faces) + LOST * loses]


def _text(row: Row, subject: Subject) -> str:
    """With digits enough for the variables' ranges, however far from 0 those lie."""
    (weights, low, high), region = row, subject.region.in_values
    used = np.flatnonzero(weights)
    sizes = np.maximum(-region.lower, region.upper)[used] / (region.upper - region.lower)[used]
    digits = 3 + int(np.log10(sizes.max()).clip(0))
    if len(used) == 1 and region.integer[used[0]]:
        low, high = np.ceil(low), np.floor(high)
    terms = (
        f"{'-' if weights[k] < 0 else '+'} {f'{abs(weights[k]):.{digits}g}*'.removeprefix('1*')}"
        + subject.variables[k]
        for k in sorted(used, key=lambda k: weights[k] < 0)
    )
    side = f">= {low:.{digits + 1}g}" if high == np.inf else f"<= {high:.{digits + 1}g}"
    return f"{' '.join(terms).removeprefix('+ ')} {side}"
