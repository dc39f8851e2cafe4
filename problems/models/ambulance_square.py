"""Ambulances in a square (Jian and Henderson, §8.4).

As in the authors' program rather than the paper's text: the square is 30 km, distances are
Manhattan, and an ambulance returns along y first and can be sent again on the way.
"""

from typing import ClassVar

import numpy as np
from pydantic import BaseModel, Field

from problems.arrays import Floats
from problems.compiled import kernel
from problems.simopt.base_classes import BoxProblem, ModelFactors, VectorModel

BUSIEST = 0.8  # Calls have a density proportional to 1.6 − |x − 0.8| − |y − 0.8|.


class AmbulanceFactors(ModelFactors):
    bases: int = Field(default=1, ge=1, description="bases, each with one ambulance")
    side: float = Field(default=30.0, gt=0, description="side of the square, km")
    calls: int = Field(default=360, ge=1, description="calls in a replication")
    call_rate: float = Field(default=0.5, gt=0, description="calls per hour")
    scene_mean: float = Field(default=45.0, gt=0, description="mean time at the scene, minutes")
    scene_sd: float = Field(default=15.0, gt=0, description="its standard deviation, minutes")
    speed: float = Field(default=60.0, gt=0, description="speed to a call, km/h")
    return_speed: float = Field(default=40.0, gt=0, description="speed back to base, km/h")


class AmbulanceSquare(VectorModel):
    class_name_abbr: ClassVar[str] = "AMBSQUARE"
    class_name: ClassVar[str] = "Ambulances in a Square"
    config_class: ClassVar[type[BaseModel]] = AmbulanceFactors

    def typical_point(self) -> tuple[float, ...]:
        return tuple(np.linspace(0.1, 0.3, self.factors["bases"]).repeat(2).tolist())

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        factors, calls = self.factors, self.factors["calls"]
        times = rng.exponential(60 / factors["call_rate"], calls).cumsum()
        shape = (factors["scene_mean"] / factors["scene_sd"]) ** 2
        scenes = rng.gamma(shape, factors["scene_mean"] / shape, calls)
        out, back = (factors[name] / 60 / factors["side"] for name in ("speed", "return_speed"))
        bases = np.ascontiguousarray(points).reshape(len(points), -1, 2)
        return {
            "response_time": mean_response(bases, times, call_places(calls, rng), scenes, out, back)
        }


class MinResponseTime(BoxProblem):
    """x is (x, y) for each base, as shares of the side; the response time is in minutes."""

    class_name_abbr: ClassVar[str] = "AMBSQUARE-1"
    class_name: ClassVar[str] = "Min Response Time for Ambulances in a Square"
    model_class: ClassVar[type[VectorModel]] = AmbulanceSquare
    objective: ClassVar[str] = "response_time"

    def box(self) -> list[tuple[float, float]]:
        return [(0.0, 1.0)] * (2 * self.model.factors["bases"])

    def default_start(self) -> tuple[float, ...]:
        return self.model.typical_point()


def call_places(count: int, rng: np.random.Generator) -> Floats:
    places = np.empty((0, 2))
    while len(places) < count:
        x, y, height = rng.random((3, 2 * count))
        accepted = 2 * BUSIEST * (1 - height) >= np.abs(x - BUSIEST) + np.abs(y - BUSIEST)
        places = np.vstack([places, np.column_stack([x[accepted], y[accepted]])])
    return places[:count]


@kernel
def mean_response(
    bases: Floats, times: Floats, places: Floats, scenes: Floats, out: float, back: float
) -> Floats:
    """For each layout of bases. Calls are served in order, by the nearest free ambulance or else
    the first to come free. `out` and `back` are speeds in sides per minute."""
    layouts, fleet = bases.shape[:2]
    means, free_at, left_from = np.zeros(layouts), np.empty(fleet), np.empty((fleet, 2))
    for layout in range(layouts):
        for a in range(fleet):
            free_at[a], left_from[a, 0], left_from[a, 1] = (
                0.0,
                bases[layout, a, 0],
                bases[layout, a, 1],
            )
        for call in range(len(times)):
            sent, soonest, shortest = 0, np.inf, np.inf
            for a in range(fleet):
                start = max(times[call], free_at[a])
                driven = back * (start - free_at[a])
                to_x, to_y = (
                    bases[layout, a, 0] - left_from[a, 0],
                    bases[layout, a, 1] - left_from[a, 1],
                )
                along_y = min(driven, abs(to_y))
                x = left_from[a, 0] + np.copysign(min(driven - along_y, abs(to_x)), to_x)
                y = left_from[a, 1] + np.copysign(along_y, to_y)
                distance = abs(places[call, 0] - x) + abs(places[call, 1] - y)
                if start < soonest or (start == soonest and distance < shortest):
                    sent, soonest, shortest = a, start, distance
            arrival = soonest + shortest / out
            means[layout] += (arrival - times[call]) / len(times)
            free_at[sent] = arrival + scenes[call]
            left_from[sent, 0], left_from[sent, 1] = places[call, 0], places[call, 1]
    return means
