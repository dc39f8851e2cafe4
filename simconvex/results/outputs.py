"""A plan and its outputs, in the user's own names, units and signs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from problems.oracles.outputs import Limit
from solvers_adapter.feasibility import meets

Interval = tuple[float, float]


@dataclass(frozen=True)
class Output:
    """The mean of one output, with its 95% interval."""

    value: float
    interval: Interval
    replications: int
    """Those that gave a number for it."""
    limits: tuple[float | None, float | None] = (None, None)
    """The least and the most that the mean may be."""
    met: bool | None = True
    """Whether it keeps to them; None if that was not shown either way."""

    @property
    def is_limited(self) -> bool:
        return self.limits != (None, None)

    @property
    def seems_met(self) -> bool:
        low, high = self.limits
        is_inside = (low is None or self.value > low) and (high is None or self.value < high)
        return is_inside if self.met is None else self.met


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another plan, which the runs could not tell from the answer."""

    solution: dict[str, Any]
    outputs: dict[str, Output]
    """From a few fresh replications, which also kept it on the list."""
    feasible: bool | None


def limited(sides: Iterable[tuple[Limit, float, Interval]], count: int) -> dict[str, Output]:
    """From each limit, with the mean and the interval of the excess over it."""
    by_name: dict[str, list[tuple[Limit, float, Interval]]] = {}
    for side in sides:
        by_name.setdefault(side[0].output, []).append(side)
    outputs = {}
    for name, own in by_name.items():
        ends = [sorted(map(limit.value, interval)) for limit, _, interval in own]
        # A lower limit comes first. Each end is from the test that it decides.
        broken = [pair for pair, side in zip(ends, own, strict=True) if side[2][0] > 0]
        low, high = broken[0] if broken else (ends[0][0], ends[-1][1])
        bounds = {limit.is_upper: limit.bound for limit, *_ in own}
        limit, mean, _ = own[0]
        met = meets([interval for *_, interval in own])
        limits = bounds.get(False), bounds.get(True)
        outputs[name] = Output(limit.value(mean), (low, high), count, limits, met)
    return outputs


def outputs_from_json(facts: dict[str, Any]) -> dict[str, Output]:
    return {
        name: Output(**own | {key: tuple(own[key]) for key in ("interval", "limits")})
        for name, own in facts.items()
    }
