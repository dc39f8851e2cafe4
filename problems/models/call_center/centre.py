"""A call centre's data: the thesis's five staffing cases, a synthetic schedule, or the user's."""

import functools
import itertools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError

MINUTES_OF_A_FULL_SHIFT = 450
MOST_CALLS = 5_000_000
ROUTING = [[1, 0, 0], [0, 1, 0], [2, 2, 0], [3, 0, 1], [0, 3, 2], [4, 4, 3]]
USUAL = (0.20, 0.18, 0.19, 0.17, 0.19, 0.16, 0.17, 0.16, 0.18, 0.16, 0.15)
FIRST_SLOW = (0.15, 0.18, 0.14, 0.17, 0.14, 0.16, 0.17, 0.16, 0.13, 0.16, 0.15)
SECOND_SLOW = (0.20, 0.15, 0.19, 0.14, 0.19, 0.16, 0.14, 0.16, 0.18, 0.13, 0.15)
STAFFING_CASES = {
    1: (USUAL, 1),
    2: (FIRST_SLOW, 1),
    3: (SECOND_SLOW, 1),
    4: (FIRST_SLOW, 2),
    5: (SECOND_SLOW, 2),
}
"""Tables 4.2 and 4.3: the service rates, row by row, and the first call type's arrival rate."""


@dataclass(frozen=True, eq=False)
class Centre:
    """Times are in minutes, and rates are per minute."""

    arrival_rates: Floats
    """Periods by call types."""
    service_rates: Floats
    """Groups by call types."""
    routing: Floats
    """Groups by call types: lower is preferred, and 0 lacks the skill."""
    shifts: Floats
    """Shifts by periods: 1 where on duty."""
    costs: Floats
    """Groups by shifts."""
    period: float
    warmup: float
    patience: float
    """Its mean; 0 for callers who never hang up."""
    answer_time: float
    target: float

    @functools.cached_property
    def totals(self) -> tuple[int, int]:
        """Erlang C's bounds on the agents (§4.5.3). The lower takes the fastest rate, where the
        thesis has the slowest, which would exclude the optimum; with shifts or impatience it is
        only the work that must be done."""
        skilled = np.where(self.routing > 0, self.service_rates, np.nan)
        calls, fastest, peaks = (
            self.arrival_rates.sum(axis=1),
            np.nanmax(skilled),
            self.arrival_rates.max(axis=0),
        )
        low = int(self.target * calls.sum() / fastest / self.shifts.sum(axis=1).max())
        if len(calls) == 1 and not self.patience:
            low = self.agents_needed(calls[0], fastest)
        separate = sum(map(self.agents_needed, peaks, np.nanmin(skilled, axis=0)))
        return max(low, 1), max(low, 1, separate * len(self.covering_shifts))

    @functools.cached_property
    def covering_shifts(self) -> list[int]:
        """A few shifts that together leave no period uncovered that any covers."""
        chosen, open_periods = [], self.shifts.any(axis=0)
        while open_periods.any():
            chosen.append(int((self.shifts @ open_periods).argmax()))
            open_periods &= self.shifts[chosen[-1]] == 0
        return chosen

    @functools.cached_property
    def most_agents(self) -> Floats:
        """In one group and shift: enough for it to take, alone, every call that it can."""
        counts = [
            self.agents_needed(self.arrival_rates[:, skills].sum(axis=1).max(), rates[skills].min())
            for skills, rates in zip(self.routing > 0, self.service_rates, strict=True)
        ]
        return np.repeat(counts, len(self.shifts))

    def agents_needed(self, arrivals: float, service: float) -> int:
        """The fewest that meet the target in an M/M/s queue; and, if callers hang up, also when
        none waits at all."""
        load, blocked = arrivals / service, 1.0
        for agents in itertools.count(1):
            blocked = load * blocked / (agents + load * blocked)
            if agents > load and not (self.patience and blocked > 1 - self.target):
                waits = blocked / (1 - load / agents * (1 - blocked))
                if (
                    1 - waits * np.exp((arrivals - agents * service) * self.answer_time)
                    >= self.target
                ):
                    break
        return agents


def centre_of(factors: dict[str, Any]) -> Centre:
    return _centre(json.dumps({key: value for key, value in factors.items() if key != "x"}))


@functools.lru_cache(maxsize=8)
def _centre(text: str) -> Centre:
    given = {key: value for key, value in json.loads(text).items() if value is not None}
    data = (_schedule() if given["case"] == "schedule" else _staffing(given["case"])) | given
    arrivals = _matrix(data, "arrival_rates", None, None)
    periods, types = arrivals.shape
    routing = _matrix(data, "routing", None, types)
    service = _matrix(data, "service_rates", len(routing), types)
    if "shifts" not in data:
        data["shifts"] = ["1" * periods]
    data["shifts"] = [list(row) if isinstance(row, str) else row for row in data["shifts"]]
    shifts = _matrix(data, "shifts", None, periods)
    if not (np.isin(shifts, (0, 1)).all() and shifts.any(axis=1).all()):
        raise InputError(
            "write a shift with 1 for each period on duty and 0 for the others, as in '110', so "
            "that it has a 1"
        )
    if not ((routing > 0).any(axis=0).all() and (routing > 0).any(axis=1).all()):
        raise InputError("routing must give every call type a group, and every group a call type")
    if (service[routing > 0] < 1e-4).any():
        raise InputError("service_rates must be above 0 wherever routing is; they are per minute")
    if periods > 1:
        data |= {"period": given.get("period", 15.0), "warmup": given.get("warmup", 0.0)}
    if len(uncovered := np.flatnonzero(arrivals.any(axis=1) & ~shifts.any(axis=0))):
        raise InputError(f"period {uncovered[0] + 1} has calls, but no shift covers it; add one")
    if not 0 < arrivals.sum() * (data["period"] + data["warmup"]) <= MOST_CALLS:
        raise InputError(
            f"arrival_rates must give 1 to {MOST_CALLS:,} calls in all; they are per minute"
        )
    lengths = shifts.sum(axis=1) * data["period"] / MINUTES_OF_A_FULL_SHIFT if periods > 1 else 1.0
    costs = _matrix(data, "costs", 1, len(routing)).T * lengths * np.ones(len(shifts))
    times = data["period"], data["warmup"], data["patience"], data["answer_seconds"] / 60
    return Centre(arrivals, service, routing, shifts, costs, *times, data["target"])


def _matrix(data: dict[str, Any], name: str, rows: int | None, columns: int | None) -> Floats:
    try:
        matrix = np.atleast_2d(np.array(data[name], dtype=float))
    except (TypeError, ValueError):
        matrix = np.empty((0, 0))
    fits = matrix.ndim == 2 and matrix.shape == (rows or len(matrix), columns or matrix.shape[-1])
    if not (fits and matrix.size and ((matrix >= 0) & (matrix < np.inf)).all()):
        shape = f"{rows or 'any number of'} row(s) of {columns or 'equally many'} numbers"
        raise InputError(
            f"factor {name} must be {shape}, none negative, to match the other factors"
        )
    return matrix


def _staffing(case: int) -> dict[str, Any]:
    rates, first = STAFFING_CASES[case]
    service = np.zeros((6, 3))
    service[np.array(ROUTING) > 0] = rates
    return {
        "arrival_rates": [first, 1.5, 2.0],
        "routing": ROUTING,
        "service_rates": service,
        "costs": [1.0, 1.0, 1.1, 1.1, 1.1, 1.2],
        "period": 40 * 60.0,
        "warmup": 4 * 60.0,
        "patience": 0.0,
    }


def _schedule() -> dict[str, Any]:
    """Synthetic, after the thesis's small centre: nine hours in quarters, with two peaks. Shifts
    last four, six or eight hours and start on the half hour; the longer ones have a lunch break."""
    hours = (np.arange(36) + 0.5) / 4
    peaks = np.exp(-((hours - 2.5) ** 2) / 2) + 0.7 * np.exp(-((hours - 6.5) ** 2) / 2)
    shifts = []
    for length, lunches in ((16, [None]), (24, [8, 10, 12, 14]), (32, [12, 14, 16, 18])):
        for start, lunch in itertools.product(range(0, 37 - length, 2), lunches):
            shifts.append(duty := np.zeros(36))
            duty[start : start + length] = 1
            if lunch is not None:
                duty[start + lunch : start + lunch + 2] = 0
    return {
        "arrival_rates": np.outer(0.5 + peaks, [1.6, 0.9]),
        "routing": [[1, 0], [2, 1]],
        "service_rates": np.full((2, 2), 8 / 60),
        "costs": [1.1, 1.2],
        "shifts": shifts,
        "period": 15.0,
        "warmup": 0.0,
        "patience": 10.0,
    }
