"""How often each claim of `solve` is wrong, on models drawn at random.

`claims_draws` makes the solves, and `claims_promised` lists the claims.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from scipy import special

from problems.validation import whole_number
from simconvex.benchmarks.claims_draws import FAMILIES, Model, draw, numbers_of
from simconvex.benchmarks.claims_promised import CLAIMS, Claim
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from simconvex.results.answer import Answer

RAISES = "solve raises"
"""Stands beside the claims, with a promise of never."""


@dataclass(frozen=True)
class Mark:
    """How one answer did on one claim."""

    erred: bool
    excuses: dict[str, bool] = field(default_factory=dict)
    measures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Scored:
    number: int
    family: str
    seconds: float
    marks: dict[str, Mark]
    """By name, for the claims that apply."""
    error: tuple[str, str] | None = None
    """The kind and the text of what was raised."""


def run(
    progress: Progress, solves: int, only: str, seed: int, jobs: int, budget: int | None = None
) -> Listing:
    seed, families = whole_number("seed", seed, 0), matching(FAMILIES, only)
    numbers = islice(numbers_of(families), solves)
    return tabulate(map_over(score, [(k, seed, budget) for k in numbers], jobs, progress), seed)


def score(number: int, seed: int, budget: int | None = None) -> Scored:
    """One solve serves every claim."""
    case, started = draw(number, seed, budget), time.process_time()
    try:
        with _without_log_messages():
            answer = case.answer()
    except Exception as error:
        seconds, what = time.process_time() - started, (type(error).__name__, str(error))
        return Scored(number, case.family, seconds, {RAISES: Mark(True)}, what)
    seconds = time.process_time() - started
    marks = {c.name: _mark(c, case.model, answer) for c in CLAIMS if c.applies(case.model, answer)}
    return Scored(number, case.family, seconds, marks | {RAISES: Mark(False)})


@contextmanager
def _without_log_messages() -> Iterator[None]:
    """Many drawn targets are out of reach, and nobody is there to act on being told."""
    logger = logging.getLogger("simconvex")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _mark(claim: Claim, model: Model, answer: Answer) -> Mark:
    erred = bool(claim.erred(model, answer))
    excuses = {name: bool(holds(model, answer)) for name, holds in claim.excuses.items()}
    medians = {} if erred else claim.medians
    return Mark(erred, excuses, {name: measure(model, answer) for name, measure in medians.items()})


def tabulate(results: list[Scored], seed: int) -> Listing:
    rows = []
    for name, promise in ({claim.name: claim.promise for claim in CLAIMS} | {RAISES: 0.0}).items():
        for family in ("all", *FAMILIES):
            marks = {
                result.number: result.marks[name]
                for result in results
                if name in result.marks and family in ("all", result.family)
            }
            is_dull = name == RAISES and family != "all" and not _erring(marks)
            if marks and not is_dull:
                rows.append({"claim": name, "family": family} | _rates(marks, promise))
    notes = {
        "solves": len(results),
        "seed": seed,
        "rows_beyond_their_promise": sum(row["beyond"] is not None for row in rows),
        "seconds_per_solve": float(np.mean([result.seconds for result in results])),
    }
    return Listing("claims", rows, notes | _raised(results))


def _rates(marks: dict[int, Mark], promise: float) -> dict[str, Any]:
    counted = {k: mark for k, mark in marks.items() if not any(mark.excuses.values())}
    erred = _erring(counted)
    low, high = exact_interval(len(erred), len(counted))
    row: dict[str, Any] = {
        "solves": len(counted),
        "erred": len(erred),
        "rate %": _per_cent(len(erred) / len(counted)) if counted else None,
        "from %": _per_cent(low),
        "to %": _per_cent(high),
        "promise %": _per_cent(promise),
        "beyond": "YES" if low > promise else None,
        "draws": erred or None,
    }
    if excuses := next(iter(marks.values())).excuses:
        for name in excuses:
            row[f"{name} %"] = _per_cent(np.mean([mark.excuses[name] for mark in marks.values()]))
        row["rate with those %"] = _per_cent(len(_erring(marks)) / len(marks))
    measured = [mark.measures for mark in counted.values() if mark.measures]
    for name in measured[0] if measured else ():
        row[f"median {name}"] = float(np.median([measures[name] for measures in measured]))
    return row


def exact_interval(errors: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 95%."""
    low = special.betaincinv(errors, trials - errors + 1, 0.025) if errors else 0
    high = special.betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1
    return float(low), float(high)


def _erring(marks: dict[int, Mark]) -> list[int]:
    return [number for number, mark in marks.items() if mark.erred]


def _per_cent(share: float | np.floating) -> float:
    return round(100 * float(share), 2)


def _raised(results: list[Scored]) -> dict[str, str]:
    """A note for each kind of exception, with the text of the first."""
    by_kind = defaultdict(list)
    for result in results:
        if result.error is not None:
            by_kind[result.error[0]].append((result.number, result.error[1]))
    return {
        f"raised_{kind}": f"{len(found)} in all; draw {found[0][0]} said: {found[0][1]}"
        for kind, found in by_kind.items()
    }
