"""One replication of a call centre, and the counts that its pseudo-gradients are made of."""

import heapq
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.compiled import kernel
from problems.models.call_center.centre import Centre


class Calls(NamedTuple):
    """In order of arrival. A warm-up's have negative times."""

    times: Floats
    types: Ints
    work: Floats
    """Standard exponential; an agent takes this over their rate."""
    deadlines: Floats
    """When each hangs up."""


class Record(NamedTuple):
    calls: Calls
    waits: Floats
    """Infinite for a call that was never answered."""
    by_last_agent: Floats
    """Groups by periods: the timely calls that went to the group's last free agent."""


def draw_calls(centre: Centre, rng: np.random.Generator) -> Calls:
    rates = np.vstack([centre.arrival_rates[0], centre.arrival_rates])
    edges = np.r_[-centre.warmup, centre.period * np.arange(len(rates))]
    counts = rng.poisson(rates * np.diff(edges)[:, None])
    times, types = [], []
    for (begin, end), row in zip(np.column_stack([edges[:-1], edges[1:]]), counts, strict=True):
        times.append(np.sort(rng.uniform(begin, end, row.sum())))
        types.append(rng.permutation(np.repeat(np.arange(len(row)), row)))
    arrivals, size = np.concatenate(times), counts.sum()
    work = rng.standard_exponential(size)
    patience = rng.exponential(centre.patience, size) if centre.patience else np.inf
    return Calls(arrivals, np.concatenate(types), work, arrivals + patience)


def answer_calls(centre: Centre, calls: Calls, agents: Floats) -> Record:
    """`agents` is groups by shifts."""
    on_duty = (agents @ centre.shifts).round().astype(np.int64)
    routing = np.where(centre.routing > 0, centre.routing, np.inf)
    waits, by_last_agent = _answer(
        *calls, on_duty, routing, centre.service_rates, centre.period, centre.answer_time
    )
    return Record(calls, waits, by_last_agent)


def shares(centre: Centre, record: Record) -> tuple[float, float]:
    """Of the calls after the warm-up: answered in time, and never answered."""
    waits = record.waits[record.calls.times >= 0]
    if not len(waits):
        return 1.0, 0.0
    return float((waits <= centre.answer_time).mean()), float(np.isinf(waits).mean())


def service_level_changes(centre: Centre, record: Record) -> Floats:
    """Procedures 4.1 and 4.2: what one agent more would gain, and one fewer would lose, each as
    groups by shifts."""
    calls = record.calls
    counted = calls.times >= 0
    late = np.flatnonzero(counted & (record.waits > centre.answer_time))
    skilled = np.where(centre.routing > 0, centre.service_rates, 0.0)
    settings = skilled, len(centre.arrival_rates), centre.period, centre.answer_time
    rescued = _rescued(calls.times[late], calls.types[late], calls.work[late], *settings)
    return np.array([rescued, record.by_last_agent]) @ centre.shifts.T / max(counted.sum(), 1)


@kernel
def _answer(
    times: Floats,
    types: Ints,
    work: Floats,
    deadlines: Floats,
    on_duty: Ints,
    routing: Floats,
    rates: Floats,
    period: float,
    answer_time: float,
) -> tuple[Floats, Floats]:
    """A call goes to the free group that it prefers. A freed agent takes the call type that they
    rank first, and among equals the longest wait. One who goes off duty finishes the call first."""
    (groups, periods), kinds, count = on_duty.shape, routing.shape[1], len(times)
    waits, by_last_agent = np.full(count, np.inf), np.zeros((groups, periods))
    busy, endings = np.zeros(groups, np.int64), [(np.inf, 0)]
    # Each type's queue is its calls from `head` on that have arrived; `following` links them.
    head, following = np.full(kinds, count), np.empty(count, np.int64)
    for call in range(count - 1, -1, -1):
        following[call], head[types[call]] = head[types[call]], call
    arrived = current = 0
    while True:
        arrival = times[arrived] if arrived < count else np.inf
        turn = (current + 1) * period if current < periods - 1 else np.inf
        now = min(arrival, turn, endings[0][0])
        if now == np.inf:
            return waits, by_last_agent
        some_groups, some_kinds = (0, groups), (0, kinds)
        if now == endings[0][0]:
            freed = heapq.heappop(endings)[1]
            busy[freed] -= 1
            some_groups = (freed, freed + 1)
        elif now == turn:
            current += 1
        else:
            some_kinds = (types[arrived], types[arrived] + 1)
            arrived += 1
        while True:
            rank, group, call = np.inf, -1, count
            for kind in range(some_kinds[0], some_kinds[1]):
                while head[kind] < arrived and deadlines[head[kind]] < now:
                    head[kind] = following[head[kind]]
                if head[kind] < arrived:
                    for i in range(some_groups[0], some_groups[1]):
                        own = routing[i, kind]
                        better = own < rank or (own == rank < np.inf and head[kind] < call)
                        if better and busy[i] < on_duty[i, current]:
                            rank, group, call = own, i, head[kind]
            if group < 0:
                break
            head[types[call]], waits[call] = following[call], now - times[call]
            busy[group] += 1
            heapq.heappush(endings, (now + work[call] / rates[group, types[call]], group))
            if busy[group] == on_duty[group, current] and times[call] >= 0:
                by_last_agent[group, current] += waits[call] <= answer_time


@kernel
def _rescued(
    times: Floats,
    types: Ints,
    work: Floats,
    rates: Floats,
    periods: int,
    period: float,
    answer_time: float,
) -> Floats:
    """Groups by periods: the late calls that one more agent, taking no others, would save."""
    rescued = np.zeros((len(rates), periods))
    for group in range(len(rates)):
        free_at = 0.0
        for call in range(len(times)):
            rate = rates[group, types[call]]
            if rate > 0 and free_at <= times[call] + answer_time:
                free_at = max(free_at, times[call]) + work[call] / rate
                rescued[group, min(int(times[call] / period), periods - 1)] += 1
    return rescued
