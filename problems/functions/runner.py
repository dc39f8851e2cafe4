"""Runs a user's function: one call for each point and set of seeds."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError, raised
from problems.functions import global_generators
from problems.functions.command import Command, ProgramMisread, asked_for
from problems.functions.mistakes import fix_for
from problems.functions.parameters import function_name, read_parameters
from problems.functions.returned import Limit, RunFailed, outputs_of
from problems.functions.seeds import RecentSeeds
from problems.regions.coordinates import Choices, as_vector, given

Simulation = Callable[..., Any]
LARGEST_SEED = 2**31 - 1
"""R and Java take no larger one."""
RUNS_ON_TRIAL = 4


@dataclass(frozen=True)
class Usage:
    """What the user said about a function, beyond the numbers in its bounds."""

    names: tuple[str, ...] | None = None
    integer: tuple[bool, ...] = ()
    response: str | None = None
    limits: tuple[Limit, ...] = ()
    gives_seeds: bool = True
    """False for runs stored by version 0.1, which gave even a `seed` the generator."""
    choices: Choices = ()


class Run(NamedTuple):
    point: Floats
    replication: int
    seeds: np.random.SeedSequence


Call = Callable[[Run], list[float]]
T = TypeVar("T")


class Runner:
    def __init__(self, function: Simulation, dim: int, usage: Usage) -> None:
        function = asked_for(function, usage.response, [limit.output for limit in usage.limits])
        self.function, self.usage, self.name = function, usage, function_name(function)
        self.parameters = read_parameters(function, dim, usage.names)
        if self.parameters.randomness == "seed" and not usage.gives_seeds:
            self.parameters = replace(self.parameters, randomness="rng")
        self._is_a_program = isinstance(getattr(function, "func", function), Command)
        self._integer = usage.integer or (False,) * dim
        self._runs_without_globals: float = 0 if self.parameters.randomness == "rng" else -math.inf

    @cached_property
    def seeds(self) -> RecentSeeds:
        return RecentSeeds()

    @property
    def is_a_program(self) -> bool:
        return self._is_a_program

    def making(self, make: Callable[[Call], T], *, is_final: bool = False) -> T:
        """What `make` gives, with a function that turns a `Run` into its outputs.

        Seeding the global generators takes as long as a quick model, so it stops for one that has
        an `rng` and leaves them alone. If it later draws from them, `make` is called again. That
        will not do if each run `is_final` as soon as it is made.
        """
        if not self.usage.gives_seeds:
            return make(self._call)
        if self._runs_without_globals >= RUNS_ON_TRIAL and not is_final:
            if (made := self._unseeded(make)) is not None:
                return made
            self._runs_without_globals = -math.inf
        with self._holding_globals():
            return make(self._call_seeded)

    def without_randomness(
        self, points: Floats, seeds: Callable[[int], np.random.SeedSequence]
    ) -> list[list[float]] | None:
        """The outputs in replication 1, if the model took no randomness from us at any point."""
        if self.parameters.randomness == "seed":  # Nothing shows what it does with an int.
            return None
        rows, reseeds_itself = [], False
        with self._holding_globals():
            for point in points:
                run = Run(point, 1, seeds(1))
                rng = np.random.default_rng(run.seeds)
                _seed_globals(run)
                own, shared = rng.bit_generator.state, global_generators.state()
                rows.append(self._call(run, rng))
                if rng.bit_generator.state != own or run.seeds.n_children_spawned:
                    return None
                if (left := global_generators.state()) != shared and not reseeds_itself:
                    # With a fixed seed of its own, it leaves them the same however it found them.
                    _seed_globals(other := Run(point, 0, seeds(0)))
                    self._call(other)
                    states = zip(shared, left, global_generators.state(), strict=True)
                    reseeds_itself = all(end in (start, again) for start, end, again in states)
                    if not reseeds_itself:
                        return None
        return rows

    def _unseeded(self, make: Callable[[Call], T]) -> T | None:
        """None if the global generators were drawn from after all."""
        with global_generators.IN_USE:
            before = global_generators.glance()
        try:
            made = make(self._call)
        finally:
            with global_generators.IN_USE:
                if was_drawn_from := global_generators.glance() != before:
                    global_generators.restore(global_generators.state_at(before))
        return None if was_drawn_from else made

    def _holding_globals(self) -> contextlib.AbstractContextManager:
        return contextlib.nullcontext() if self._is_a_program else global_generators.borrowed()

    def _call_seeded(self, run: Run) -> list[float]:
        if not self._is_a_program:
            _seed_globals(run)
        if not 0 <= self._runs_without_globals < RUNS_ON_TRIAL:
            return self._call(run)
        before, row = global_generators.state(), self._call(run)
        self._runs_without_globals += 1 if global_generators.state() == before else -math.inf
        return row

    def _call(self, run: Run, rng: np.random.Generator | None = None) -> list[float]:
        how, usage = self.parameters, self.usage
        source: Any = None
        if how.randomness == "rng":
            source = rng or np.random.default_rng(run.seeds)
        elif how.randomness == "seed":
            source = 1 + int(run.seeds.generate_state(1)[0]) % LARGEST_SEED
        try:
            result = self._apply(run.point, source)
        except RunFailed as failure:
            failed = ModelError.at(run.point, run.replication, *failure.args)
            failed.cause = None if isinstance(failure, ProgramMisread) else failed.cause
            raise failed from None
        except (Exception, SystemExit) as error:
            if how.randomness == "seed" and _wanted_a_generator(error, source):
                self.parameters = replace(how, randomness="rng")
                return self._call(run)
            fix = fix_for(error, how, self.name)
            raise ModelError.at(run.point, run.replication, raised(error, 2), fix) from error
        if isinstance(result, float) and usage.response is None and not usage.limits:
            return [result]
        try:
            return outputs_of(result, usage.response, usage.limits)
        except RunFailed as failure:
            raise ModelError.at(run.point, run.replication, *failure.args) from None

    def _apply(self, point: Floats, source: Any) -> Any:
        how = self.parameters
        keywords = {how.keyword: source} if how.keyword else {}
        first: Any
        if names := how.variables or how.keys:
            first = dict(zip(names, given(point, self.usage.choices, self._integer), strict=True))
        else:
            first = as_vector(point, self.usage.choices, self._integer)
        if how.variables:
            return self.function(**keywords, **first)
        if how.randomness and not how.keyword:
            return self.function(first, source)
        return self.function(first, **keywords)


def _seed_globals(run: Run) -> None:
    global_generators.seed(*run.seeds.generate_state(3)[1:].tolist())


def _wanted_a_generator(error: BaseException, seed: Any) -> bool:
    """As in f(x, seed) that calls seed.normal()."""
    is_on_seed = isinstance(error, AttributeError) and error.obj is seed
    return is_on_seed and hasattr(np.random.Generator, getattr(error, "name", None) or "")
