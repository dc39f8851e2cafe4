"""The three starting allocations of §3.2.4, each as bikes and then docks."""

import functools

import numpy as np

from problems.arrays import Floats, Ints
from problems.compiled import kernel
from problems.models.bikeshare.city import City
from problems.models.bikeshare.matches import Allocation, Differences
from problems.models.pseudo_gradient import apportion


@functools.lru_cache(maxsize=8)
def starting_allocation(
    name: str, city: City, bikes: int, periods: tuple[int, int], dock_limits: tuple[int, int]
) -> Ints:
    if name == "equal":
        return np.r_[apportion(city.docks.astype(float), bikes, 0, city.docks), city.docks]
    pickups, dropoffs = city.station_rates(slice(*periods))
    levels = np.vstack([np.zeros(len(city.docks)), (dropoffs - pickups).cumsum(axis=0)])
    docks = apportion(np.ptp(levels, axis=0), int(city.docks.sum()), *dock_limits)
    # Each station keeps the share of its docks that the ideal solution fills.
    filled = (0.5 - levels.min(axis=0)) / (1 + np.ptp(levels, axis=0))
    fluid = np.r_[apportion(filled * docks, bikes, 0, docks), docks]
    if name == "fluid":
        return fluid

    @functools.cache
    def failures(station: int, docks: int) -> Floats:
        return chain_failures(pickups[:, station].copy(), dropoffs[:, station].copy(), docks)

    allocation = Allocation(fluid, dock_limits)
    return Differences(allocation, lambda k, bikes, docks: failures(k, docks)[bikes]).descend()


@kernel
def chain_failures(pickups: Floats, dropoffs: Floats, docks: int) -> Floats:
    """A lone station's expected failures, for each number of bikes at the start.

    Its level is a birth-death chain. Going back through the periods, each is a Poisson number of
    events, every one a pick-up or a drop-off.
    """
    to_come = np.zeros(docks + 1)
    for period in range(len(pickups) - 1, -1, -1):
        events = pickups[period] + dropoffs[period]
        if events == 0:
            continue
        down, after, log_chance = pickups[period] / events, to_come, -events
        to_come = np.exp(log_chance) * after
        for count in range(1, int(events + 8 * np.sqrt(events)) + 12):
            before = np.empty(docks + 1)
            for level in range(docks + 1):
                picked = after[level - 1] if level else 1 + after[0]
                dropped = after[level + 1] if level < docks else 1 + after[docks]
                before[level] = down * picked + (1 - down) * dropped
            after, log_chance = before, log_chance + np.log(events / count)
            to_come += np.exp(log_chance) * after
    return to_come
