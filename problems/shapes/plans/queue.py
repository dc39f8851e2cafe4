"""A station with Poisson arrivals and exponential services, as a chain of births and deaths.

A run starts in the steady state, so its averages have exactly the steady state's means. Erlang's
formulas are special cases: B with no room to wait, C with much, and A with limited patience.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.compiled import kernel


class Service(NamedTuple):
    """Of one run, or the means at each of many points."""

    wait: Any
    """For each arrival, by Little's law."""
    lost: Any
    """The share of arrivals that find no room, or give up."""


@dataclass(frozen=True)
class Queue:
    load: float
    """The mean number of arrivals in one service at the usual pace."""
    duration: float
    """Of such a service. Waits and patience are in the same unit."""
    arrivals: int
    """About how many one run sees."""
    capacity: float
    """The most servers times pace that any plan has."""
    room: int = 100
    """How many can wait."""
    patience: float = math.inf

    def run(self, rng: Generator, servers: float, pace: float = 1.0) -> Service:
        # Events come at one rate for every plan, and some of them change nothing. So with common
        # random numbers every plan sees the same arrivals.
        quitting = self.duration / self.patience
        rate = self.load + self.capacity + self.room * quitting
        events = rng.random(1 + int(self.arrivals * rate / self.load))
        waiting, full = _walk(events, rate, self.load, int(servers), pace, quitting, self.room)
        return self._service(waiting, full)

    def means(self, servers: Floats, pace: Floats | float = 1.0) -> Service:
        cases = np.column_stack(np.broadcast_arrays(servers, pace)).astype(float)
        waiting, full = _steady(cases, self.load, self.duration / self.patience, self.room)
        return self._service(waiting, full)

    def _service(self, waiting: Any, full: Any) -> Service:
        wait = waiting * self.duration / self.load
        return Service(wait, full + wait / self.patience)


@kernel
def _leaving(servers: int, pace: float, quitting: float, room: int) -> Floats:
    """The rate of departures, by the number present."""
    present = np.arange(servers + room + 1)
    return np.minimum(present, servers) * pace + np.maximum(present - servers, 0) * quitting


@kernel
def _chances(load: float, leaving: Floats) -> Floats:
    weights = np.ones(len(leaving))
    weights[1:] = np.cumprod(load / leaving[1:])
    return weights / weights.sum()


@kernel
def _steady(cases: Floats, load: float, quitting: float, room: int) -> Floats:
    found = np.empty((2, len(cases)))
    for k in range(len(cases)):
        servers = int(cases[k, 0])
        chances = _chances(load, _leaving(servers, cases[k, 1], quitting, room))
        found[0, k], found[1, k] = (chances[servers:] * np.arange(room + 1)).sum(), chances[-1]
    return found


@kernel
def _walk(
    events: Floats, rate: float, load: float, servers: int, pace: float, quitting: float, room: int
) -> tuple[float, float]:
    """The average number waiting, and the share of the time with no room."""
    leaving, top = _leaving(servers, pace, quitting, room), servers + room
    present = min(int(np.searchsorted(np.cumsum(_chances(load, leaving)), events[0])), top)
    arrives, leaves = load / rate, 1 - leaving / rate
    waiting = full = 0
    for u in events[1:]:
        present += int((u < arrives) & (present < top)) - int(u >= leaves[present])
        waiting += max(present - servers, 0)
        full += present == top
    return waiting / (len(events) - 1), full / (len(events) - 1)
