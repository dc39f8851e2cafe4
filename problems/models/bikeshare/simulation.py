"""A day, minute by minute (§3.2.3). Its trips are drawn first, so all allocations share them."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.compiled import kernel
from problems.models.bikeshare.city import PERIOD_MINUTES, City

LOG_DURATION_VARIANCE = 0.066
ATTEMPTS = 3
NOON = 12 * 60
COUNTS = ("trips", "failed_starts", "failed_ends", "bad_ends", "docked", "riding")


class Day(NamedTuple):
    """Event 2k is trip k's start, and event 2k + 1 its end."""

    stations: Ints
    order: Ints
    """The events by minute, and at random within one, as in a Poisson process."""
    first: Ints
    """Where in `order` each minute of the day begins."""


class Trace(NamedTuple):
    offsets: Ints
    signs: np.ndarray
    """Station i's attempted pick-ups (−1) and drop-offs (+1) are signs[offsets[i]:offsets[i+1]]."""
    failures: Ints
    """By station: [empty, full] by [morning, afternoon], counting a rider's first attempt only."""


def draw_day(city: City, periods: slice, rng: np.random.Generator) -> Day:
    parts = []
    for flow in city.flows:
        begun = np.repeat(np.arange(len(flow.rates))[periods], rng.poisson(flow.rates[periods]))
        # Sorted, the search stays in the cache; shuffled, routes are independent of times again.
        draws = np.sort(rng.random(len(begun))) * flow.cumulative[-1]
        routes = rng.permutation(flow.cumulative.searchsorted(draws, side="right"))
        parts.append((begun, flow.origins[routes], flow.destinations[routes]))
    begun, origins, destinations = map(np.concatenate, zip(*parts, strict=True))
    starts = PERIOD_MINUTES * begun + rng.integers(PERIOD_MINUTES, size=len(begun))
    spread = LOG_DURATION_VARIANCE**0.5 * rng.standard_normal(len(begun))
    rides = np.maximum(np.exp(city.log_minutes(origins, destinations) + spread).round(), 1)
    minutes = np.column_stack([starts, starts + rides.astype(np.int64)]).ravel()
    order, first = _grouped(minutes, rng.permutation(len(minutes)), PERIOD_MINUTES * periods.stop)
    return Day(np.column_stack([origins, destinations]).ravel(), order, first)


def run_day(city: City, day: Day, bikes: Floats, docks: Floats) -> tuple[Ints, Trace]:
    """The day's `COUNTS`, and its trace."""
    counts, visited, signs, failures = _run(
        *day, bikes.astype(np.int64), docks.astype(np.int64), *city.detours
    )
    order, offsets = _grouped(visited, np.arange(len(visited)), len(bikes))
    return counts, Trace(offsets, signs[order], failures)


@kernel
def _grouped(keys: Ints, items: Ints, size: int) -> tuple[Ints, Ints]:
    """A stable counting sort of the items whose key is below `size`, and where each key begins."""
    first = np.zeros(size + 1, np.int64)
    for key in keys:
        if key < size:
            first[key + 1] += 1
    first = first.cumsum()
    order, place = np.empty(first[-1], np.int64), first.copy()
    for item in items:
        if keys[item] < size:
            order[place[keys[item]]] = item
            place[keys[item]] += 1
    return order, first


@kernel
def _run(
    stations: Ints, order: Ints, first: Ints, bikes: Ints, docks: Ints, nearest: Ints, detour: Ints
) -> tuple[Ints, Ints, np.ndarray, Ints]:
    trips, minutes, level = len(stations) // 2, len(first) - 1, bikes.copy()
    attempts, heading, left = np.zeros(trips, np.int8), stations[1::2].copy(), np.full(trips, -1)
    rerouted, following = np.full(minutes, -1), np.full(trips, -1)  # A linked list for each minute.
    visited = np.empty((1 + ATTEMPTS) * trips, np.int64)
    signs, failures = np.empty(len(visited), np.int8), np.zeros((len(bikes), 2, 2), np.int64)
    seen = failed_starts = failed_ends = bad_ends = riding = 0
    for minute in range(minutes):
        position, half = first[minute], 1 if minute >= NOON else 0
        while rerouted[minute] >= 0 or position < first[minute + 1]:
            if rerouted[minute] >= 0:
                trip, is_end = rerouted[minute], 1
                rerouted[minute] = following[trip]
            else:
                trip, is_end = order[position] // 2, order[position] % 2
                position += 1
            if is_end and attempts[trip] == 0:
                continue  # It never began.
            here = heading[trip] if is_end else stations[2 * trip]
            visited[seen], signs[seen] = here, 2 * is_end - 1
            seen += 1
            if not is_end and level[here] == 0:
                failed_starts += 1
                failures[here, 0, half] += 1
            elif not is_end:
                level[here], attempts[trip], riding = level[here] - 1, 1, riding + 1
            elif level[here] < docks[here]:
                level[here], riding = level[here] + 1, riding - 1
            elif attempts[trip] == ATTEMPTS:
                bad_ends, riding = bad_ends + 1, riding - 1
            else:
                failed_ends += 1
                failures[here, 1, half] += attempts[trip] == 1
                choice = 1 if nearest[here, 0] == left[trip] else 0  # Not straight back.
                left[trip], heading[trip] = here, nearest[here, choice]
                attempts[trip] += 1
                due = minute + detour[here, choice]
                if due < minutes:
                    following[trip], rerouted[due] = rerouted[due], trip
    counts = np.array([trips, failed_starts, failed_ends, bad_ends, level.sum(), riding])
    return counts, visited[:seen], signs[:seen], failures


@kernel
def replayed_failures(
    offsets: Ints, signs: np.ndarray, station: int, bikes: int, docks: int
) -> float:
    """A station's mean failures over some days (rows of `offsets`), had it begun with so many bikes
    and docks and seen the same attempts."""
    failures = 0
    for day in range(len(offsets)):
        level = bikes
        for k in range(offsets[day, station], offsets[day, station + 1]):
            wanted = level + signs[k]
            level = min(max(wanted, 0), docks)
            failures += level != wanted
    return failures / len(offsets)
