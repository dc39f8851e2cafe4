"""SimOpt's random numbers: its generator, and which stream is used for what."""

from random import Random
from typing import Any

import numpy as np

from problems.simopt.api import MRG32k3a, Problem

POSTREPLICATION_STREAM = 0
FIRST_MACROREPLICATION_STREAM = 3
RESERVED_STREAM = 2


class Generator(MRG32k3a):
    """SimOpt's generator on its compiled backend: the same numbers, up to 2.6 times sooner."""

    gauss_next = None

    def advance_subsubstream(self) -> None:
        super().advance_subsubstream()
        self.gauss_next = None  # gauss() keeps a spare draw, which would cross replications.

    def seed(self, a: Any = None, version: int = 2) -> None:
        """Six numbers set the state, as on SimOpt's own backend; the compiled one lacks this."""
        if not isinstance(a, tuple):
            super().seed(a, version)
        elif len(a) != 6 or min(a) < 0:
            raise ValueError("a seed must be a tuple of six numbers, none negative")
        else:
            self.setstate(a)

    def __deepcopy__(self, memo: dict) -> "Generator":
        twin = Generator()
        twin.rng = self.rng.clone()
        return twin


class WatchedGenerator(Generator):
    """Notes whether a replication drew from it, or took a copy to draw from."""

    was_used = False

    def advance_subsubstream(self) -> None:
        self.was_used |= tuple(self.get_current_state()) != tuple(self.subsubstream_start)
        super().advance_subsubstream()

    def __deepcopy__(self, memo: dict) -> Generator:
        self.was_used = True
        return super().__deepcopy__(memo)


def generators(problem: Problem, stream: int, block: int, replication: int) -> list[Generator]:
    """One generator for each of the model's, on the `block`-th set of substreams."""
    count = problem.model.n_rngs
    return [
        Generator(s_ss_sss_index=[stream, block * count + index, replication])
        for index in range(count)
    ]


def attach_generators(solver: Any, problem: Problem, macroreplication: int) -> None:
    """Those that SimOpt's `run_solver` gives a solver: the model's, and then three of its own."""
    stream, count = FIRST_MACROREPLICATION_STREAM + macroreplication, problem.model.n_rngs
    rngs = [Generator(s_ss_sss_index=[stream, substream, 0]) for substream in range(count + 3)]
    solver.solution_progenitor_rngs, solver.rng_list = rngs[:count], rngs[count:]


def numpy_generator(rng: Random) -> np.random.Generator:
    """A NumPy generator seeded from SimOpt's, so that it follows the same streams."""
    return np.random.default_rng(np.array(numpy_seeds(rng), np.uint32))


def numpy_seeds(rng: Random) -> tuple[int, ...]:
    draw = rng.random
    return int(draw() * 2**32), int(draw() * 2**32), int(draw() * 2**32)
