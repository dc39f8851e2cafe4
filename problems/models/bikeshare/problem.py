"""Where to put a city's bikes and docks each morning (Jian, §3.2 and §4.4).

The rest of this folder is imported only when the problem is used.
"""

from collections.abc import Sequence
from random import Random
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, PositiveInt

from problems.arrays import Floats
from problems.errors import InputError
from problems.models.pseudo_gradient import apportion
from problems.models.table_factor import TableFactor
from problems.simopt.api import ConstraintType, VariableType
from problems.simopt.base_classes import BoxProblem, ModelFactors, ProblemFactors, VectorModel
from problems.simopt.streams import numpy_generator

Table = Annotated[Any, BeforeValidator(TableFactor.of)]
Moves = Literal[
    "pseudo-gradient", "heuristic-4", "heuristic-5", "heuristic-6", "heuristic-7", "random"
]


class CityFactors(ModelFactors):
    size: int = Field(default=40, ge=2, le=3000, description="stations in the synthetic city")
    city_seed: int = Field(default=0, ge=0, description="which synthetic city")
    trips: float = Field(
        default=0, ge=0, le=1e7, description="its trips a day; 0 for 101 a station"
    )
    docks: int = Field(default=0, ge=0, description="its docks; 0 for 34 a station")
    bikes: int = Field(default=0, ge=0, description="in all; 0 for 38.5% of the docks")
    stations: Table = Field(default=None, description="your own: station, docks, x, y (km)")
    flows: Table = Field(default=None, description="your own: origin, destination, period, rate")
    hours: tuple[int, int] = Field(default=(6, 24), description="when the day begins and ends")
    dock_limits: tuple[PositiveInt, PositiveInt] = Field(
        default=(16, 60), description="at any one station"
    )


class AllocationFactors(ProblemFactors):
    budget: int = Field(default=6000, gt=0, description="most days for a solver to simulate")
    start: Literal["equal", "fluid", "markov"] = Field(
        default="equal", description="the initial solution: equal, fluid or markov"
    )
    moves: Moves = Field(
        default="pseudo-gradient", description="or heuristic-4 to heuristic-7, or random"
    )


class BikeShare(VectorModel):
    """x holds each station's bikes, then each station's docks."""

    class_name_abbr: ClassVar[str] = "BIKESHARE"
    class_name: ClassVar[str] = "Bike Sharing"
    config_class: ClassVar[type[BaseModel]] = CityFactors
    n_responses: ClassVar[int] = 7
    table_factors: ClassVar[dict[str, tuple[tuple[str, ...], ...]]] = {
        "stations": (("station",), ("docks", "x", "y"), ("docks", "latitude", "longitude")),
        "flows": (("origin", "destination"), ("period", "rate")),
    }
    """For each, its columns of names, and then the sets of numeric columns that will do."""

    last_trace: Any = None

    @property
    def city(self) -> Any:
        from problems.models.bikeshare import city

        factors, (least, most) = self.factors, self.factors["dock_limits"]
        if factors["stations"] is not None and factors["flows"] is not None:
            if factors["trips"] or factors["docks"]:
                raise InputError("trips and docks are for the synthetic city; your tables set them")
            return city.city_from_tables(factors["stations"], factors["flows"])
        if factors["stations"] is not None or factors["flows"] is not None:
            raise InputError("a city of your own needs both factors, stations and flows")
        size = factors["size"]
        docks, trips = (
            factors["docks"] or round(size * city.DOCKS),
            factors["trips"] or size * city.TRIPS,
        )
        if not size * least <= docks <= size * most:
            raise InputError(f"{docks} docks do not fit {size} stations; change dock_limits")
        return city.synthetic_city(size, factors["city_seed"], trips, docks, least, most)

    @property
    def periods(self) -> tuple[int, int]:
        begin, end = self.factors["hours"]
        if not 0 <= begin < end <= 24:
            raise InputError(f"hours {begin} to {end} are no part of a day; give, say, [6,10]")
        return 2 * begin, 2 * end

    def typical_point(self) -> tuple[float, ...]:
        """Every station half full."""
        return (*(self.city.docks // 2).tolist(), *self.city.docks.tolist())

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        from problems.models.bikeshare.simulation import COUNTS, draw_day, run_day

        city, counts = self.city, np.empty((len(points), len(COUNTS)))
        day = draw_day(city, slice(*self.periods), rng)
        for row, point in zip(counts, points, strict=True):
            row[:], self.last_trace = run_day(city, day, *point.reshape(2, len(city.docks)))
        return dict(zip(COUNTS, counts.T, strict=True)) | {"failures": counts[:, 1:4].sum(axis=1)}


class MinFailures(BoxProblem):
    class_name_abbr: ClassVar[str] = "BIKESHARE-1"
    class_name: ClassVar[str] = "Min Failed Trips for Bike Sharing (synthetic city, or your own)"
    config_class: ClassVar[type[BaseModel]] = AllocationFactors
    model_class: ClassVar[type[VectorModel]] = BikeShare
    objective: ClassVar[str] = "failures"
    checks_its_start: ClassVar[bool] = True
    constraint_type: ClassVar[ConstraintType] = ConstraintType.DETERMINISTIC
    variable_type: ClassVar[VariableType] = VariableType.DISCRETE

    @property
    def sums(self) -> tuple[int, int]:
        """Of the bikes, and of the docks."""
        from problems.models.bikeshare.city import BIKES, DOCKS

        docks, (least, most) = self.model.city.docks, self.model.factors["dock_limits"]
        if not least <= docks.min() <= docks.max() <= most:
            raise InputError(
                f"the stations have {docks.min()} to {docks.max()} docks, outside dock_limits "
                f"{least} to {most}; widen that factor"
            )
        bikes = self.model.factors["bikes"] or round(docks.sum() * BIKES / DOCKS)
        if bikes > docks.sum():
            raise InputError(f"{bikes} bikes do not fit {docks.sum()} docks; give fewer")
        return bikes, int(docks.sum())

    def box(self) -> list[tuple[float, float]]:
        size, (least, most) = len(self.model.city.docks), self.model.factors["dock_limits"]
        return [(0, most)] * size + [(least, most)] * size

    def default_start(self) -> tuple[float, ...]:
        from problems.models.bikeshare.starts import starting_allocation

        model = self.model
        if not any(flow.rates[slice(*model.periods)].any() for flow in model.city.flows):
            raise InputError(
                "no trip starts during the simulated hours; change the factor hours, or the "
                "periods in flows (half hours from midnight, so period 13 starts at 6:00)"
            )
        settings = model.city, self.sums[0], model.periods, model.factors["dock_limits"]
        return tuple(starting_allocation(self.factors["start"], *settings).tolist())

    def check_deterministic_constraints(self, x: tuple, /) -> bool:
        (bikes, docks), (least, most) = np.reshape(x, (2, -1)), self.model.factors["dock_limits"]
        fits = (bikes >= 0) & (bikes <= docks) & (docks >= least) & (docks <= most)
        return bool(fits.all()) and (bikes.sum(), docks.sum()) == self.sums

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        (bikes, total), rng = self.sums, numpy_generator(rand_sol_rng)
        weights = rng.random((2, self.dim // 2))
        docks = apportion(0.4 + weights[0], total, *self.model.factors["dock_limits"])
        return tuple(np.r_[apportion(weights[1] * docks, bikes, 0, docks), docks].tolist())

    def trace(self) -> Any:
        return self.model.last_trace

    def pseudo_gradient(self, x: Floats, traces: Sequence[Any]) -> Any:
        from problems.models.bikeshare.heuristics import RandomMatches, StationLists
        from problems.models.bikeshare.matches import Allocation, Differences

        allocation, rule = Allocation(x, self.model.factors["dock_limits"]), self.factors["moves"]
        if rule == "pseudo-gradient":
            return Differences.from_traces(allocation, traces)
        if rule == "random":
            return RandomMatches(allocation)
        return StationLists(
            allocation,
            traces,
            whole_day=rule in ("heuristic-5", "heuristic-7"),
            docks_move=rule in ("heuristic-6", "heuristic-7"),
        )

    def trial(
        self, x: Floats, gradient: Any, size: int, price: float, rng: np.random.Generator
    ) -> Floats | None:
        return gradient.trial(size, rng)
