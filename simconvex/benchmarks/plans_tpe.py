"""Optuna's TPE as a careful user would run it: several replications for each trial, common random
numbers, its own handling of constraints, and more runs of the best few plans at the end."""

from typing import Any

from problems.errors import InputError
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Plan, Variable
from simconvex.benchmarks.plans_attempt import Attempt
from simconvex.benchmarks.plans_halving import FEWEST_REPLICATIONS, Samples, halve

MOST_TRIALS = 250
"""Each trial takes longer to propose than the one before."""
SEARCH_SHARE, FINALISTS = 0.65, 8


def require_optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError(
            'the peers need optuna; run pip install ".[peers]" in your clone, or give --no-peers'
        ) from None
    return optuna


def tpe(study: PlanStudy, seed: int, budget: int, start: Plan | None = None) -> Attempt:
    optuna = require_optuna()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    samples, space, runs = Samples(study, seed), study.space, int(SEARCH_SHARE * budget)
    replications = max(runs // MOST_TRIALS, FEWEST_REPLICATIONS)

    def objective(trial: Any) -> float:
        point = space.point({k: _suggest(trial, k, v) for k, v in space.variables.items()})
        trial.set_constraint("declared", float(space.excess(point)))
        if space.allows(point):
            loss, *excesses = samples.at(point, replications).mean(axis=0).tolist()
        else:  # It costs no runs, and TPE ranks such trials by their excess alone.
            loss, excesses = 0.0, [0.0] * len(study.limits)
        for name, excess in zip(study.limits, excesses, strict=True):
            trial.set_constraint(name, excess)
        return loss

    search = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    if start is not None:
        search.enqueue_trial(dict(start))
    search.optimize(objective, n_trials=min(MOST_TRIALS, runs // replications))
    finalists = samples.ranked(samples.points) if samples.points else [space.point(study.start)]
    return halve(samples, finalists[:FINALISTS], budget)


def _suggest(trial: Any, name: str, variable: Variable) -> Any:
    if isinstance(variable, range) and len(variable) > 2:
        return trial.suggest_int(name, variable[0], variable[-1], step=variable.step)
    if isinstance(variable, tuple):
        return trial.suggest_float(name, *variable)
    return trial.suggest_categorical(name, list(variable))
