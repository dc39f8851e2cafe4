"""Named choices, which have no order."""

from typing import Any

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.plans.queue import Queue, Service
from problems.shapes.plans.stations import of_stations
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space


def sourcing() -> PlanStudy:
    """A month's 20 shipments. Some spoil on the way, the more so on a long trip in a poor pack, so
    the best carrier and the best pack depend on the supplier."""
    shipments, loss, spread = 20, 150.0, 0.6
    prices, distances = np.array([100, 84, 92, 76, 88]), np.array([1.0, 4.0, 2.0, 7.0, 3.5])
    fares, days = np.array([3.0, 1.6, 8.0, 0.7]), np.array([1.0, 1.7, 0.3, 3.5])
    packs, spoiling = np.array([1.0, 5.0, 13.0]), np.array([0.05, 0.025, 0.008])

    def terms(x: Floats) -> tuple[Floats, Floats]:
        """What a shipment costs if all goes well, and the chance that it does not."""
        supplier, carrier, pack = x.astype(int).T
        far = distances[supplier]
        chance = -np.expm1(-spoiling[pack] * (1 + far * days[carrier]))
        return prices[supplier] + far * fares[carrier] + packs[pack], chance

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        paid, chance = terms(x)
        losses = loss * rng.lognormal(-(spread**2) / 2, spread, shipments)
        return {"cost": float(shipments * paid + losses @ (rng.random(shipments) < chance))}

    def means(x: Floats) -> dict[str, Floats]:
        paid, chance = terms(x)
        return {"cost": shipments * (paid + loss * chance)}

    options = {
        "supplier": ["local", "north", "east", "overseas", "south"],
        "carrier": ["road", "rail", "air", "barge"],
        "pack": ["loose", "crated", "chilled"],
    }
    return PlanStudy(
        name="sourcing",
        kind="choices",
        space=Space(options),
        simulate=simulate,
        means=means,
        start={"supplier": "south", "carrier": "road", "pack": "loose"},
    )


def airport_lanes() -> PlanStudy:
    """Three checks in a row. Each kind of equipment speeds up other ones, and has its own rent."""
    loads, wages = {"bags": 3.7, "security": 5.6, "passports": 2.8}, np.array([22, 31, 26])
    paces = np.array([[1, 1, 1], [1.5, 1, 1.1], [1, 1.35, 1], [1.1, 1, 1.7]])
    rents = np.array([0, 38, 45, 40])
    lanes = {name: range(int(load) - 1, int(load) + 6) for name, load in loads.items()}
    checks = [
        Queue(load, load, 600, lanes[name][-1] * fastest, room=40)
        for (name, load), fastest in zip(loads.items(), paces.max(axis=0).tolist(), strict=True)
    ]

    def outputs(x: Floats, services: list[Service]) -> dict[str, Any]:
        cost = x[..., :3] @ wages + rents[x[..., 3].astype(int)]
        return {"cost": cost, "wait": sum(service.wait for service in services)}

    return PlanStudy(
        name="airport lanes",
        kind="fewest",
        space=Space({**lanes, "equipment": ["basic", "kiosks", "scanners", "gates"]}),
        **of_stations(checks, outputs, lambda x: paces[x[..., 3].astype(int)].T),
        start={name: values[-1] for name, values in lanes.items()} | {"equipment": "basic"},
        limits={"wait": (None, 2)},
    )
