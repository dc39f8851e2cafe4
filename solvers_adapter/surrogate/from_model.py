"""A surrogate from all of a check's runs, and from as many more as it needs."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from convexity_detector.sampling.rare_events import replications_for
from problems.arrays import Floats
from problems.study import OutOfTime, Runs, Study
from problems.subject import Subject
from solvers_adapter.models.data import MOST_RUNS
from solvers_adapter.models.lim import LimModel, pooled
from solvers_adapter.models.smooth import SmoothModel
from solvers_adapter.regression.planes import Planes
from solvers_adapter.surrogate.choosing import Method, is_lim_better
from solvers_adapter.surrogate.fresh_runs import FreshRuns
from solvers_adapter.surrogate.surface import Observed, Surrogate

MOST_SHARE = 0.5
"""Of the budget."""
FEWEST_RUNS, FEWEST_RUNS_PER_VARIABLE = 500, 300
"""Even where the noise asks for none. Without randomness it is half of that, and no more."""
SAMPLING_SHARE = 0.002
"""Of the fit's variance. With less sampling error than this, more runs would buy nothing."""
REGRET_SHARE = 0.002
"""The same for what the optimum loses, as a share of the rise to the fit's lower quartile."""
# Shares of the surrogate's runs.
SPREAD, NEAR_THE_BEST, TEST, SLICES = 0.5, 0.25, 0.17, 0.08
LOCAL_ROUNDS = 2
FEWEST_RUNS_TO_TEST = 80
VALUE_SHARE = 0.12
"""Of all the runs that are left, at most, for the value at the optimum."""


def fit_surrogate(study: Study, subject: Subject, rarity: int, method: Method) -> Surrogate:
    """The optimum's value allows for events of 1 in `rarity`."""
    most = min(study.remaining, int(MOST_SHARE * study.budget))
    for_value = study.replications_in(min(replications_for(rarity), int(VALUE_SHARE * most)))
    # One thread, so that the numbers do not depend on the machine's cores.
    with study.spending_on("surrogate"), study.capped(most), threadpool_limits(1):
        builder = _Builder(study, most - for_value)
        surrogate = builder.fit(subject, method)
        return builder.tested(surrogate, for_value)


def quick_surrogate(study: Study, subject: Subject) -> Surrogate:
    """From the check's runs alone, and untested: enough to start a solver from."""
    with threadpool_limits(1):
        runs = study.runs
        models = _first_fits(study, runs)
        for model in models:
            model.choose(runs, tries_planes=False)
            model.fit(runs)
        return _surrogate(subject, study, models, study.region.centre, is_lim=False)


def _first_fits(study: Study, runs: Runs) -> list[SmoothModel]:
    return [SmoothModel(study.region, k).fit(runs) for k in range(1 + study.limits)]


def _surrogate(
    subject: Subject, study: Study, models: list[SmoothModel], best: Floats, *, is_lim: bool
) -> Surrogate:
    """Beside a smooth fit, the planes are its tangents at the points that Lim's would have had."""
    own, *sides = models
    if is_lim:
        lim = LimModel(own, best).fit(study.runs)
        planes, means, penalty = lim.planes, lim.means, lim.penalty
    else:
        sample = pooled(own, own.data, own.weighting().loss(), best)
        planes, means, penalty = Planes.touching(own, sample.x), sample.y, 0.0
    return Surrogate(
        planes,
        replace(subject, model=None),
        Observed(study.sign * means),
        penalty=penalty,
        constraints=tuple(side.smooth for side in sides),
        smooth=None if is_lim else own.smooth,
        runs=len(own.data.point),
        used_gradients=not is_lim and own.data.has_true_gradients,
    ).with_its_optimum()


class _Builder:
    def __init__(self, study: Study, most: int) -> None:
        self.study, self.fresh, self._most = study, FreshRuns(study), most
        fewest = FEWEST_RUNS + FEWEST_RUNS_PER_VARIABLE * study.region.dim
        self._prefers_lim = False
        self._runs = min(most, fewest // 2 if study.is_exact else fewest)
        self._everywhere = study.region.sample(500, np.random.default_rng(0))

    def fit(self, subject: Subject, method: Method) -> Surrogate:
        """If time runs out, the fit goes on with the runs that there are."""
        data = self._after(self.fresh.spread, first := self._share(SPREAD))
        own, *sides = models = _first_fits(self.study, data)
        if self._can_grow():
            excess = max(f.sampling_share(self._everywhere) for f in models) / SAMPLING_SHARE - 1
            self._runs = min(
                self._most, self._runs + int(max(0, excess) * min(len(data), MOST_RUNS))
            )
            data = self._after(self.fresh.spread, self._share(SPREAD) - first)
        extra = 0
        for local_round in range(LOCAL_ROUNDS):
            if local_round == 0:
                self._choose(models, data, method)
            elif self._can_grow():
                excess = own.regret_share(self._everywhere) / REGRET_SHARE - 1
                spare = (1 - 1.5 * TEST) * (self._most - self._runs)  # The test may need more too.
                extra = int(np.clip(excess * min(len(data), MOST_RUNS), 0, spare))
            best = own.minimise(self.study.region, *sides)
            runs = self._share(NEAR_THE_BEST) // LOCAL_ROUNDS
            data = self._after(partial(self.fresh.crowd, best), runs + extra)
            if extra > runs:  # So many more may support a finer form.
                self._choose(models, data, method)
            for model in models:
                model.fit(data)
        is_lim = method == "lim" or self._prefers_lim
        return _surrogate(subject, self.study, models, best, is_lim=is_lim)

    def tested(self, surrogate: Surrogate, for_value: int) -> Surrogate:
        fresh, fit, for_slices = self.fresh, surrogate.minimised, self._share(SLICES)
        with contextlib.suppress(OutOfTime):
            optimum = fresh.estimate(surrogate.optimum, for_value)
            surrogate = replace(surrogate, best=optimum or surrogate.best)
            most = self.study.remaining - for_slices
            accuracy, *pair = fresh.test(fit, _to_test(self._runs), most)
            observed = Observed(surrogate.observed.means, *(self.study.sign * p for p in pair))
            surrogate = replace(surrogate, accuracy=accuracy, observed=observed)
            if optimum is not None:
                surrogate = replace(surrogate, slices=fresh.slices(fit, optimum, for_slices))
        return surrogate

    def _can_grow(self) -> bool:
        return not self.study.is_exact and self._runs < self._most

    def _choose(self, models: list[SmoothModel], data: Runs, method: Method) -> None:
        trials = [model.choose(data) for model in models]
        self._prefers_lim = method == "auto" and is_lim_better(models[0], *trials[0])

    def _after(self, spend: Callable[[int], None], runs: int) -> Runs:
        """All the runs so far, once these have been spent."""
        with contextlib.suppress(OutOfTime):
            spend(runs)
        return self.study.runs

    def _share(self, share: float) -> int:
        return int(share * (self._runs - _to_test(self._runs)) / (1 - TEST))


def _to_test(runs: int) -> int:
    """At a small budget, knowing how good the fit is comes before improving it."""
    return max(int(TEST * runs), FEWEST_RUNS_TO_TEST if runs >= FEWEST_RUNS_TO_TEST else 0)
