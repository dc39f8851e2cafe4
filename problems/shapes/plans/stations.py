"""A study's runs and its true means, from one description of its stations."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.plans.queue import Queue, Service


def of_stations(
    queues: Sequence[Queue],
    outputs: Callable[[Floats, list[Service]], dict[str, Any]],
    paces: Callable[[Floats], Sequence[Any]] | None = None,
) -> dict[str, Any]:
    """A study's `simulate` and `means`. The first variables are the servers at each station.

    Both functions take one point or rows of points. `outputs` must be linear in the services.
    """

    def settings(x: Floats) -> zip:
        return zip(queues, x.T, paces(x) if paces else [1.0] * len(queues), strict=False)

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        services = [queue.run(rng, servers, float(pace)) for queue, servers, pace in settings(x)]
        return {name: float(value) for name, value in outputs(x, services).items()}

    def means(x: Floats) -> dict[str, Floats]:
        return outputs(x, [queue.means(servers, pace) for queue, servers, pace in settings(x)])

    return {"simulate": simulate, "means": means}
