"""What an answer claims, and how often each claim may be wrong. A new claim is one more entry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from problems.shapes.drawn.bent_model import BentModel
from problems.shapes.drawn.model import FLOAT_ERROR
from simconvex.benchmarks.claims_draws import Model
from simconvex.defaults import SOLVE_BUDGET
from simconvex.results.answer import Answer

Question = Callable[[Model, Answer], bool]
SOME_ROOM, RAREST_TO_SHOW = 0.25, 100
ROUGH = "interval is rough"


@dataclass(frozen=True)
class Claim:
    name: str
    """Of the error."""
    promise: float
    """The most that the error's rate may be."""
    applies: Question
    erred: Question
    excuses: Mapping[str, Question] = field(default_factory=dict)
    """Ways in which an answer says that the claim may not hold. Such answers are left out of the
    rate; but their share and the rate with them are shown, so that excuses are no way out."""
    medians: Mapping[str, Callable[[Model, Answer], float]] = field(default_factory=dict)
    """Measured on the answers that did not err, to show what being right has cost."""


def _has_limits(model: Model, answer: Answer) -> bool:
    return bool(model.limits)


def _could_be_shown_feasible(model: Model, answer: Answer) -> bool:
    return (
        bool(model.limits)
        and answer.budget == SOLVE_BUDGET
        and model.room >= SOME_ROOM
        and model.rarity_of_limits <= RAREST_TO_SHOW
    )


def _is_refuted(model: Model, answer: Answer) -> bool:
    """A witness against a limit counts too, though the overall verdict is then inconclusive."""
    assert answer.diagnosis is not None
    findings = answer.diagnosis.objective, *answer.diagnosis.constraints
    return any(finding.verdict == "not_convex" for finding in findings)


def _interval_misses(model: Model, answer: Answer) -> bool:
    (low, high), truth = answer.interval, model.value(answer.x)
    slack = FLOAT_ERROR * abs(truth)
    return not low - slack <= truth <= high + slack


def _has_rarer_cost_than_stated(model: Model, answer: Answer) -> bool:
    return answer.rarest_event is not None and model.rarity > answer.rarest_event


def _has_bound(model: Model, answer: Answer) -> bool:
    return answer.gap_bound is not None and model.best is not None


def _has_tolerance(model: Model) -> bool:
    return isinstance(model, BentModel) and model.tolerance is not None


def _has_one_valley(model: Model) -> bool:
    return model.has_one_valley if isinstance(model, BentModel) else model.is_convex


def _says_several_valleys(model: Model, answer: Answer) -> bool:
    assert answer.diagnosis is not None
    return answer.diagnosis.shape == "several_valleys"


def _has_local_bound(model: Model, answer: Answer) -> bool:
    local = answer.local_check
    return isinstance(model, BentModel) and local is not None and local.gap_bound is not None


def _local_share(model: Model, answer: Answer) -> float:
    assert answer.local_check is not None
    assert answer.local_check.gap_bound is not None
    return answer.local_check.gap_bound / model.gap_scale


def _local_bound_is_too_small(model: Model, answer: Answer) -> bool:
    assert isinstance(model, BentModel)
    assert answer.local_check is not None
    gain = model.gain_within(answer.x, answer.local_check.bounds)
    gain -= FLOAT_ERROR * abs(model.value(answer.x))
    return gain / model.gap_scale > _local_share(model, answer)


def _local_width(model: Model, answer: Answer) -> float:
    """Of the box's narrowest side. A bound in a tiny box is easy, and of no use."""
    assert isinstance(model, BentModel)
    assert answer.local_check is not None
    widths = np.ptp(answer.local_check.bounds, axis=1) / np.ptp(model.bounds, axis=1)
    return 100 * float(widths.min())


def _bound_share(model: Model, answer: Answer) -> float:
    assert answer.gap_bound is not None
    return answer.gap_bound / model.gap_scale


def _bound_is_too_small(model: Model, answer: Answer) -> bool:
    slack = FLOAT_ERROR * abs(model.value(answer.x)) / model.gap_scale
    return model.gap(answer.x) > _bound_share(model, answer) + slack


def _neighbour_share(model: Model, answer: Answer) -> float:
    assert answer.neighbour_bound is not None
    return answer.neighbour_bound / model.gap_scale


def _neighbour_bound_is_too_small(model: Model, answer: Answer) -> bool:
    gain = model.gain_of_best_neighbour(answer.x) - FLOAT_ERROR * abs(model.value(answer.x))
    return gain / model.gap_scale > _neighbour_share(model, answer)


def _about_the_bound(name: str, is_meant: Callable[[Model], bool]) -> Claim:
    """The kinds are counted apart, so that the many convex models cannot hide the others."""
    return Claim(
        name,
        0.05,
        lambda model, answer: is_meant(model) and _has_bound(model, answer),
        _bound_is_too_small,
        medians={"bound %": lambda model, answer: 100 * _bound_share(model, answer)},
    )


CLAIMS = (
    Claim(
        "wrongly feasible",
        0.05,
        _has_limits,
        lambda model, answer: answer.feasible is True and not model.meets_limits(answer.x),
    ),
    Claim(
        "wrongly infeasible",
        0.05,
        _has_limits,
        lambda model, answer: answer.feasible is False and model.meets_limits(answer.x),
    ),
    Claim(
        "feasible not reached",
        0.2,
        _could_be_shown_feasible,
        lambda model, answer: answer.feasible is not True,
        medians={"gap %": lambda model, answer: 100 * model.gap(answer.x)},
    ),
    Claim(
        "wrongly not convex",
        0.01,
        lambda model, answer: model.is_convex and answer.diagnosis is not None,
        _is_refuted,
    ),
    Claim(
        "interval misses",
        0.07,
        lambda model, answer: True,
        _interval_misses,
        excuses={
            "called rough": lambda _, answer: any(ROUGH in text for text in answer.warnings),
            "rarer than stated": _has_rarer_cost_than_stated,
        },
    ),
    Claim(
        "wrongly several valleys",
        0.02,
        lambda model, answer: _has_one_valley(model) and answer.diagnosis is not None,
        _says_several_valleys,
    ),
    _about_the_bound("bound too small", lambda model: not isinstance(model, BentModel)),
    _about_the_bound("bound with a tolerance too small", _has_tolerance),
    _about_the_bound(
        "bound after a missed gap too small",
        lambda model: isinstance(model, BentModel) and not _has_tolerance(model),
    ),
    Claim(
        "local bound too small",
        0.05,
        _has_local_bound,
        _local_bound_is_too_small,
        medians={
            "bound %": lambda model, answer: 100 * _local_share(model, answer),
            "width %": _local_width,
        },
    ),
    Claim(
        "neighbour bound too small",
        0.05,
        lambda _, answer: answer.neighbour_bound is not None,
        _neighbour_bound_is_too_small,
        medians={"bound %": lambda model, answer: 100 * _neighbour_share(model, answer)},
    ),
)
