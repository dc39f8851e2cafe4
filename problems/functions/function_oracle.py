"""A plain function f(x, rng) as an oracle."""

import inspect
import reprlib
from collections.abc import Callable

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError, ModelError, raised
from problems.oracles.oracle import Simulator, fingerprint, global_random_state

Simulation = Callable[[Floats, np.random.Generator], float]


class FunctionOracle(Simulator):
    """Under CRN, `rng` is in the same state at every x of one replication."""

    def __init__(
        self,
        function: Simulation,
        dim: int,
        *,
        seed: int = 0,
        crn: bool = True,
        maximize: bool = False,
    ) -> None:
        self.name = simulation_name(function)
        self.function, self.dim = function, dim
        self.seed, self.crn, self.maximize = seed, crn, maximize

    def simulate(self, points: Floats, replications: range) -> Floats:
        values = np.empty((len(replications), len(points), 1))
        for column, point in enumerate(points):
            stream = 0 if self.crn else 1 + fingerprint(point)
            for row, replication in enumerate(replications):
                # A new generator, not a rewound one: rewinding would not undo rng.spawn().
                seeds = np.random.SeedSequence(self.seed, spawn_key=(replication, stream))
                rng = np.random.default_rng(seeds)
                values[row, column] = run_once(self.function, point, replication, rng)
        return values

    def exact_outputs(self, points: Floats) -> Floats | None:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(0, 0))
        rng = np.random.default_rng(seeds)
        before = rng.bit_generator.state, global_random_state()
        values = np.array([[run_once(self.function, point, 0, rng)] for point in points])
        is_untouched = (rng.bit_generator.state, global_random_state()) == before
        return values if is_untouched and not seeds.n_children_spawned else None


def run_once(
    function: Simulation, point: Floats, replication: int, rng: np.random.Generator
) -> float:
    try:
        result = function(point.copy(), rng)
    except (Exception, SystemExit) as error:
        raise ModelError.at(point, replication, raised(error)) from error
    if isinstance(result, float):
        return result
    try:
        if result is not None and np.asarray(result).dtype.kind in "biufO":
            return float(np.asarray(result).item())
    except (TypeError, ValueError):
        pass
    what = f"returned {reprlib.repr(result)}"
    raise ModelError.at(point, replication, what, "have it return one number")


def simulation_name(function: Simulation) -> str:
    """Its name, once it is known to take the two arguments."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        inspect.signature(function).bind("x", "rng")
    except TypeError:
        raise InputError(
            f"{name} must take two arguments, f(x, rng), and draw its random numbers from rng"
        ) from None
    except ValueError:
        pass  # Compiled functions may have no signature to read.
    return name
