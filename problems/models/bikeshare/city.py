"""Stations and the flows between them: a seeded synthetic city, or one from the user's tables."""

import functools
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from problems.models.pseudo_gradient import apportion
from problems.models.table_factor import TableFactor

PERIODS, PERIOD_MINUTES = 48, 30
# Per station, as in the thesis's New York: 466 stations, 6,074 bikes, 15,777 docks, 47,000 trips.
BIKES, DOCKS, TRIPS = 6074 / 466, 15777 / 466, 47000 / 466
SQUARE_KM_PER_STATION = 0.1
LARGEST_CITY_KM = 300
KM_PER_HOUR = 16.0
KM_PER_DEGREE = 111.2


@dataclass(frozen=True, eq=False)
class Flow:
    """Trips whose route is independent of their time: route k has `rates` × `shares[k]` of them."""

    rates: Floats
    """Expected trips in each half hour of the day."""
    origins: Ints
    destinations: Ints
    shares: Floats

    @functools.cached_property
    def cumulative(self) -> Floats:
        return self.shares.cumsum()


@dataclass(frozen=True, eq=False)
class City:
    places: Floats
    """In km."""
    docks: Ints
    flows: tuple[Flow, ...]

    def log_minutes(self, origins: Ints, destinations: Ints) -> Floats:
        """The mean of a ride's log duration: §3.2.2's regression, on a Manhattan route."""
        east, north = (np.abs(axis[origins] - axis[destinations]) for axis in self.places.T)
        seconds = np.maximum((east + north) * 3600 / KM_PER_HOUR, 60)
        return 0.93 * np.log(seconds) + 0.53 - np.log(60)

    @functools.cached_property
    def detours(self) -> tuple[Ints, Ints]:
        """Each station's two nearest others, and the minutes to them."""
        from scipy.spatial import KDTree

        own = np.arange(len(self.places))
        found = (
            KDTree(self.places).query(self.places, min(3, len(own)), p=1)[1].reshape(len(own), -1)
        )
        others = [[k for k in row if k != i] or [i] for i, row in enumerate(found.tolist())]
        nearest = np.array([(row * 2)[:2] for row in others])
        minutes = np.exp(self.log_minutes(own[:, None], nearest)).round()
        return nearest, np.maximum(minutes, 1).astype(np.int64)

    def station_rates(self, periods: slice) -> tuple[Floats, Floats]:
        """Expected pick-ups and drop-offs, periods by stations, if rides took no time."""
        size, rates = len(self.places), np.zeros((2, PERIODS, len(self.places)))
        for flow in self.flows:
            for side, ends in enumerate((flow.origins, flow.destinations)):
                rates[side] += np.outer(flow.rates, np.bincount(ends, flow.shares, size))
        return rates[0, periods], rates[1, periods]


@functools.lru_cache(maxsize=2)
def synthetic_city(size: int, seed: int, trips: float, docks: int, least: int, most: int) -> City:
    """A long island whose middle has the jobs. People ride in for nine and home for six, and on
    errands in between; a route's share falls with its length."""
    rng = np.random.default_rng(seed)
    unit = rng.random((size, 2))
    places = unit * np.sqrt(size * SQUARE_KM_PER_STATION / 3) * [1, 3]
    popularity = rng.lognormal(0, 0.55, size)
    central = np.exp(-(((unit[:, 1] - 0.5) / 0.25) ** 2))
    business = 1 / (1 + np.exp(1.2 - 2.4 * central + rng.normal(0, 1.1, size)))
    homes, jobs = popularity * (1 - business), popularity * business
    nearness = np.exp(-np.abs(places[:, None] - places).sum(axis=2) / 1.8) * (1 - np.eye(size))
    origins, destinations = (index.ravel() for index in np.indices((size, size)))
    hours = (np.arange(PERIODS) + 0.5) / 2

    def flow(share: float, peak: float, width: float, weights: Floats) -> Flow:
        profile = np.exp(-(((hours - peak) / width) ** 2) / 2) * (hours > 6)
        shares = (weights * nearness).ravel()
        return Flow(
            trips * share * profile / profile.sum(), origins, destinations, shares / shares.sum()
        )

    flows = (
        flow(0.27, 8.5, 1.0, np.outer(homes, jobs)),
        flow(0.27, 18.0, 1.3, np.outer(jobs, homes)),
        flow(0.46, 15.0, 4.5, np.outer(popularity, popularity)),
    )
    return City(places, apportion(popularity**0.4, docks, least, most), flows)


@functools.lru_cache(maxsize=2)
def city_from_tables(stations: TableFactor, flows: TableFactor) -> City:
    names = [_label(name) for name in _column(stations, "stations", "station").tolist()]
    index = {name: k for k, name in enumerate(names)}
    if len(index) < len(names):
        twice = next(name for k, name in enumerate(names) if index[name] != k)
        raise InputError(f"stations has station {twice} twice; keep one")
    if "x" not in stations.columns and "latitude" in stations.columns:
        north, east = (_numbers(stations, "stations", name) for name in ("latitude", "longitude"))
        places = KM_PER_DEGREE * np.column_stack([east * np.cos(np.radians(north.mean())), north])
    else:
        places = np.column_stack([_numbers(stations, "stations", name) for name in ("x", "y")])
    if (extent := np.ptp(places, axis=0).max()) > LARGEST_CITY_KM:
        raise InputError(
            f"the stations lie {extent:,.0f} km apart; give x, y in km, or latitude and longitude"
        )
    docks = _numbers(stations, "stations", "docks", whole=True, within=(1, 1000))
    ends = []
    for side in ("origin", "destination"):
        labels, codes = np.unique(_column(flows, "flows", side).astype(str), return_inverse=True)
        if strangers := [label for label in labels.tolist() if _label(label) not in index]:
            raise InputError(f"flows has {side} {strangers[0]}, which stations lacks; add it there")
        ends.append(np.array([index[_label(label)] for label in labels.tolist()])[codes])
    periods = _numbers(flows, "flows", "period", whole=True, within=(1, PERIODS)) - 1
    rates = _numbers(flows, "flows", "rate", within=(0, 1e4))
    by_period = [
        Flow(np.eye(PERIODS)[t] * total, ends[0][rows], ends[1][rows], rates[rows] / total)
        for t in range(PERIODS)
        if (total := rates[rows := periods == t].sum())
    ]
    if not by_period:
        raise InputError("flows has no trips; give some route a rate above 0")
    return City(places, docks.astype(np.int64), tuple(by_period))


def _label(value: object) -> str:
    return str(value).strip().removesuffix(".0")


def _column(table: TableFactor, owner: str, name: str) -> np.ndarray:
    if name not in table.columns:
        raise InputError(f"{owner} has no column {name}; docs/large-problems.md lists them")
    return table.columns[name]


def _numbers(
    table: TableFactor,
    owner: str,
    name: str,
    *,
    whole: bool = False,
    within: tuple[float, float] = (-1e9, 1e9),
) -> Floats:
    column = _column(table, owner, name)
    try:
        values = column.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{owner} has text in its column {name}; give numbers") from None
    wrong = ~((values >= within[0]) & (values <= within[1])) | (whole & (values % 1 != 0))
    if wrong.any():
        raise InputError(
            f"{owner} has {name} = {values[wrong.argmax()]:g} in data row {wrong.argmax() + 1}; "
            f"give a {'whole ' * whole}number from {within[0]:g} to {within[1]:g}"
        )
    return values
