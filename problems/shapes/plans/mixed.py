"""How many machines to have, and how fast to run them."""

from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.shapes.plans.queue import Queue, Service
from problems.shapes.plans.stations import of_stations
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space


def machine_speeds() -> PlanStudy:
    """Two stages, each with a speed of its own. Rent, wear and the jobs' waits all cost money."""
    stages = [Queue(2.2, 4.4, 700, 12, room=30), Queue(3.4, 6.8, 700, 12, room=30)]
    rents, wear = np.array([14, 11]), np.array([9, 16])

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        wait = sum(service.wait for service in services)
        return {"cost": x[..., :2] @ rents + x[..., 2:] ** 2 @ wear + 8 * wait}

    machines, speeds = range(2, 7), (0.8, 2.0)
    return PlanStudy(
        name="machine speeds",
        kind="mixed",
        space=Space(
            {"lathes": machines, "mills": machines, "lathe_speed": speeds, "mill_speed": speeds}
        ),
        **of_stations(stages, outputs, lambda x: [x[..., 2], x[..., 3]]),
        start={"lathes": 6, "mills": 6, "lathe_speed": 1.5, "mill_speed": 1.5},
    )


def packing_line() -> PlanStudy:
    """One belt sets the pace of both stages. The cost has no noise, and the limit always binds."""
    stages = [Queue(2.6, 2.6, 900, 12, room=30), Queue(3.8, 3.8, 900, 12, room=30)]
    wages = np.array([20, 16])

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        cost = x[..., :2] @ wages + 30 * x[..., 2] ** 3
        return {"cost": cost, "wait": sum(service.wait for service in services)}

    return PlanStudy(
        name="packing line",
        kind="mixed",
        space=Space({"pickers": range(2, 9), "packers": range(2, 9), "speed": (0.7, 1.5)}),
        **of_stations(stages, outputs, lambda x: [x[..., 2]] * 2),
        start={"pickers": 8, "packers": 8, "speed": 1.2},
        limits={"wait": (None, 1)},
    )
