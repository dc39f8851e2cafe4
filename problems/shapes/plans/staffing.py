"""The fewest staff or beds that keep a mean within its limit. The costs have no noise."""

from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.shapes.plans.queue import Queue, Service
from problems.shapes.plans.stations import of_stations
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space


def five_desks() -> PlanStudy:
    """Every visitor passes five desks, whose clerks have unequal wages. Waits are in minutes."""
    loads = {"entry": 1.6, "forms": 3.3, "photo": 2.4, "review": 5.1, "payment": 4.2}
    wages = np.array([21, 18, 14, 53, 32])
    staff = {name: range(int(load) + 1, int(load) + 7) for name, load in loads.items()}
    desks = [Queue(load, 2 * load, 450, staff[name][-1]) for name, load in loads.items()]

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        return {"cost": x @ wages, "wait": sum(service.wait for service in services)}

    return PlanStudy(
        name="five desks",
        kind="fewest",
        space=Space(staff),
        **of_stations(desks, outputs),
        start={name: values[-1] for name, values in staff.items()},
        limits={"wait": (None, 5)},
    )


def call_shifts() -> PlanStudy:
    """A head count, so many plans tie. Callers by day soon hang up, and later ones hold on: the two
    limits pull agents to different shifts. Waits are in seconds."""
    loads = {"morning": 7.5, "afternoon": 9.2, "evening": 5.4, "night": 2.3}
    patiences, calls = (90, 120, 600, 900), np.array(list(loads.values()))
    agents = {name: range(int(load) - 1, int(load) + 8) for name, load in loads.items()}
    shifts = [
        Queue(load, 240, int(35 * load), agents[name][-1], room=10, patience=patience)
        for (name, load), patience in zip(loads.items(), patiences, strict=True)
    ]

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        wait, lost = np.tensordot(calls / calls.sum(), services, 1)
        return {"agents": x.sum(axis=-1), "wait": wait, "lost": lost}

    return PlanStudy(
        name="call shifts",
        kind="fewest",
        space=Space(agents),
        **of_stations(shifts, outputs),
        start={name: values[-1] for name, values in agents.items()},
        response="agents",
        limits={"wait": (None, 15), "lost": (None, 0.06)},
        shares_noise=False,
    )


def ward_beds() -> PlanStudy:
    """A patient who finds the ward full is sent elsewhere. One run is a quarter of a year."""
    loads, stays = {"medical": 14.0, "surgical": 8.5, "intensive": 3.6}, np.array([5, 4, 3])
    prices, daily = np.array([4, 4, 7]), np.array(list(loads.values())) / stays
    beds = {name: range(int(load) - 1, int(load) + 13) for name, load in loads.items()}
    wards = [
        Queue(load, stay, int(91 * load / stay), beds[name][-1], room=0)
        for (name, load), stay in zip(loads.items(), stays.tolist(), strict=True)
    ]

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        lost = daily @ [service.lost for service in services] / daily.sum()
        return {"cost": x @ prices, "admitted": 1 - lost}

    return PlanStudy(
        name="ward beds",
        kind="fewest",
        space=Space(beds),
        **of_stations(wards, outputs),
        start={name: values[-1] for name, values in beds.items()},
        limits={"admitted": (0.95, None)},
    )


def crowded_kitchen() -> PlanStudy:
    """Everyone slows down as the kitchen fills, so the largest crews break the limit too."""
    loads, wages = {"prep": 1.9, "grill": 3.1, "packing": 1.3}, np.array([15, 21, 13])
    stations = [Queue(load, load, 450, 10, room=25) for load in loads.values()]

    def pace(x: Floats) -> Floats:
        return 1 / (1 + (x.sum(axis=-1) / 18) ** 6)

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        return {"cost": x @ wages, "wait": sum(service.wait for service in services)}

    return PlanStudy(
        name="crowded kitchen",
        kind="fewest",
        space=Space(dict.fromkeys(loads, range(1, 11))),
        **of_stations(stations, outputs, lambda x: [pace(x)] * len(stations)),
        start={"prep": 4, "grill": 6, "packing": 3},
        limits={"wait": (None, 1.5)},
    )
