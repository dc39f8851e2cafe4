"""Rivals of the answer, run on ever more fresh replications until they are ruled out.

A bound on the gap is false only if the truly best rival is wrongly cleared. That is one plan,
though nobody knows which, so the rivals need no share of the risk each. Its looks and outputs do.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from convexity_detector.sampling.rare_events import unseen
from problems.arrays import Flags, Floats
from problems.statistics import Estimate
from problems.study import OutOfRuns, OutOfTime, Request, Study
from solvers_adapter.plans.costs import ROUNDING
from solvers_adapter.plans.tally import Tally

FIRST_LOOK, LOOKS = 8, 10
"""The replications of the first. Each look has twice those of the one before."""
RISK = 0.04
"""Over all the looks and outputs. The rest of the 5% allows for means that are far from normal."""
NEARLY_THE_WORST = 0.5
"""Of the bound so far. Only rivals that could gain this much get more runs."""


@dataclass(frozen=True, eq=False)
class Rival:
    """One plan; or a witness, which stands for plans that do no better than it on one limit."""

    plan: Floats
    limit: int | None = None
    """For a witness: that limit, as a number among the outputs."""
    allowance: float = 0.0
    """By how much those plans might do better on it all the same."""
    least_cost: float | None = None
    """Among them."""


class Ruling(NamedTuple):
    gain: float
    """The most by which a rival that meets the limits could beat the answer; −inf if it cannot."""
    broken: Flags
    """For each limit, whether it was shown to be."""
    is_final: bool
    """Whether more runs would surely not clear it."""


class Trials:
    def __init__(self, study: Study, tally: Tally, answer: Floats) -> None:
        tally.update()
        self._study, self.answer, self._is_silent = study, answer, tally.is_silent
        self._jumps = _Jumps(tally, answer)
        self.numbers = study.fresh(study.replications_in(FIRST_LOOK * 2 ** (LOOKS - 1)))
        self._outputs: dict[bytes, Floats] = {}

    @property
    def has_a_fixed_cost(self) -> bool:
        return bool(self._is_silent[0])

    def outputs(self, plan: Floats) -> Floats:
        """Of the first so many of `numbers`."""
        return self._outputs.get(plan.tobytes(), np.empty((0, len(self._is_silent))))

    def bound(self, rivals: Sequence[Rival], target: float = 0.0) -> float | None:
        """On what any of them gains. None if the runs do not allow even a first look at each."""
        rulings = [self.ruling(rival) for rival in rivals]
        with contextlib.suppress(OutOfRuns, OutOfTime):
            while chosen := _worst(rulings, target):
                plans = self._affordable([rivals[k].plan for k in chosen])
                if not plans:
                    break
                was_silent = self.has_a_fixed_cost
                self.extend(plans)
                if was_silent != self.has_a_fixed_cost:  # One run no longer tells any plan's cost.
                    rulings = [self.ruling(rival) for rival in rivals]
                for k in chosen:
                    ruling = self.ruling(rivals[k])
                    rulings[k] = ruling._replace(gain=min(ruling.gain, rulings[k].gain))
        worst = max((ruling.gain for ruling in rulings), default=0.0)
        return max(worst, 0.0) if worst < np.inf else None

    def extend(self, plans: Sequence[Floats]) -> None:
        """Runs them up to their next look, and the answer as far as it must go with them."""
        wanted = self._wanted(plans)
        batch = [
            Request(self._study.in_full(np.frombuffer(key))[None], numbers)
            for key, numbers in wanted.items()
        ]
        for key, block in zip(wanted, self._study.run(batch), strict=True):
            self._outputs[key] = np.vstack([self.outputs(np.frombuffer(key)), block.outputs[:, 0]])
            self._is_silent &= ~np.ptp(self._outputs[key], axis=0).astype(bool)

    def ruling(self, rival: Rival) -> Ruling:
        outputs, limits = self.outputs(rival.plan), len(self._is_silent) - 1
        broken = np.zeros(limits, dtype=bool)
        if not len(outputs):
            return Ruling(np.inf, broken, is_final=False)
        tested = np.arange(1, 1 + limits) if rival.limit is None else np.array([rival.limit])
        is_noisy = ~self._is_silent
        is_compared = is_noisy[0] and rival.least_cost is None
        risk = RISK / LOOKS / max(1, is_noisy[tested].sum() + is_compared)
        has_looked = len(outputs) >= min(FIRST_LOOK, len(self.numbers))
        ends = np.array([self.side(rival.plan, k).interval(risk) for k in tested]).reshape(-1, 2)
        broken[tested - 1] = (ends[:, 0] > rival.allowance) & (has_looked | ~is_noisy[tested])
        is_safe = has_looked and bool((ends[:, 1] <= rival.allowance).all())
        least, most = self._gain(rival, risk) if has_looked or not is_compared else (0, np.inf)
        is_final = len(outputs) == len(self.numbers) or (is_safe and least >= 0.9 * most)
        return Ruling(-np.inf if broken.any() else most, broken, is_final)

    def side(self, plan: Floats, output: int) -> Estimate:
        values = self.outputs(plan)[:, output]
        return Estimate(values, self._jumps.unseen_by(values, output))

    def _gain(self, rival: Rival, risk: float) -> tuple[float, float]:
        losses, own = self.outputs(rival.plan)[:, 0], self.outputs(self.answer)[:, 0]
        if rival.least_cost is not None or self._is_silent[0]:
            gain = own[0] - (losses[0] if rival.least_cost is None else rival.least_cost)
            return (gain * (abs(gain) > ROUNDING * abs(own[0])),) * 2
        if len(own) < len(losses):  # The objective has only now shown any noise.
            return 0.0, np.inf
        gains = own[: len(losses)] - losses
        missed = self._jumps.unseen_gain(gains, own[: len(losses)], rival.plan)
        missed = max(missed, self._jumps.unseen_by(losses, 0)[0])
        least, most = Estimate(gains, (0, missed)).interval(risk)
        return least, most * (abs(most) > ROUNDING * np.abs(own).max())

    def _affordable(self, plans: list[Floats]) -> list[Floats]:
        while plans and sum(map(len, self._wanted(plans).values())) > self._study.remaining:
            plans = plans[: len(plans) // 2]
        return plans

    def _wanted(self, plans: Sequence[Floats]) -> dict[bytes, range]:
        wanted, most = {}, 1
        for plan in plans:
            done = len(self.outputs(plan))
            # One run shows a cost without noise, and so whether the plan matters at all.
            end = 1 if self._is_silent[0] and not done else max(2 * done, FIRST_LOOK)
            wanted[plan.tobytes()] = self.numbers[done:end]
            if not self._is_silent[0]:
                most = max(most, end)
        if (done := len(self.outputs(self.answer))) < most:
            wanted[self.answer.tobytes()] = self.numbers[done:most]
        return wanted


def _worst(rulings: list[Ruling], target: float) -> list[int]:
    """The rivals that hold the bound up, the worst first. None if one of them is there to stay."""
    gains = np.array([ruling.gain for ruling in rulings])
    staying = max((ruling.gain for ruling in rulings if ruling.is_final), default=0.0)
    is_open = (gains > max(target, staying)) & (gains >= NEARLY_THE_WORST * gains.max(initial=0))
    return [k for k in np.argsort(-gains, kind="stable").tolist() if is_open[k]]


class _Jumps:
    """The largest that the search saw. A few replications of a rival may have missed their like."""

    def __init__(self, tally: Tally, answer: Floats) -> None:
        self._answer, places = answer, range(len(tally.plans))
        ends = np.array([np.quantile(tally.outputs(k), [0, 0.5, 1], axis=0) for k in places])
        self._lowest, self._highest = ends[:, 0].min(axis=0), ends[:, 2].max(axis=0)
        self._falls, self._rises = np.diff(ends, axis=1).max(axis=0)
        self._largest = self._steepest = 0.0
        own = tally.samples(place) if (place := tally.places(answer[None])[0]) >= 0 else {}
        self._own_rise = float(ends[place, 2, 0] - ends[place, 1, 0]) if own else 0.0
        for k in places:
            theirs = tally.samples(k)
            if k != place and (
                gains := [own[n][:, 0] - theirs[n][:, 0] for n in own if n in theirs]
            ):
                jump = float(np.max(joined := np.concatenate(gains)) - np.median(joined))
                self._largest = max(self._largest, jump)
                self._steepest = max(self._steepest, jump / self._steps_to(tally.plans[k]))

    def unseen_by(self, values: Floats, output: int) -> tuple[float, float]:
        middle, own = np.median(values), _reach(values)
        fall = min(self._falls[output], middle - self._lowest[output])
        rise = min(self._rises[output], self._highest[output] - middle)
        return unseen(fall, own), unseen(rise, own)

    def unseen_gain(self, gains: Floats, at_answer: Floats, plan: Floats) -> float:
        """A rival may be spared a rare cost of the answer's."""
        size = min(self._largest, self._steepest * self._steps_to(plan))
        return max(unseen(size, _reach(gains)), unseen(self._own_rise, _reach(at_answer)))

    def _steps_to(self, plan: Floats) -> float:
        return max(1.0, float(np.abs(plan - self._answer).sum()))


def _reach(values: Floats) -> float:
    return float(np.abs(values - np.median(values)).max())
