"""A user's function as an oracle."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.functions import global_generators
from problems.functions.frozen import frozen_in
from problems.functions.runner import Call, Run, Runner, Simulation, Usage
from problems.oracles.attempts import Attempt, Terms, one_by_one
from problems.oracles.oracle import Request, Simulator, blocks_of, fingerprint, runs_in
from problems.oracles.outputs import Limit


class FunctionOracle(Simulator):
    """Under CRN, the function gets the same random numbers at every x of one replication."""

    def __init__(
        self,
        function: Simulation,
        dim: int,
        *,
        seed: int = 0,
        crn: bool = True,
        maximize: bool = False,
        usage: Usage | None = None,
    ) -> None:
        self.runner = Runner(function, dim, usage := usage or Usage())
        self.name, self.outputs = self.runner.name, output_names(usage)
        self.dim, self.seed, self.crn, self.maximize = dim, seed, crn, maximize

    @property
    def is_a_program(self) -> bool:  # type: ignore[override]
        return self.runner.is_a_program

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self.runner.usage.limits

    @property
    def names_its_objective(self) -> bool:
        return self.runner.usage.response is not None

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        return blocks_of(requests, self.attempt(requests, Terms()))

    def attempt(self, requests: Sequence[Request], terms: Terms) -> Attempt:
        make = partial(self._attempt_with, requests, terms)
        return self.runner.making(make, is_final=terms.journal is not None)

    def watched(self, runs: Sequence[Request]) -> tuple[Floats, tuple[str, ...]]:
        if self.is_a_program or not self.runner.usage.gives_seeds:
            return super().watched(runs)
        left: dict[int, global_generators.State] = {}

        def make(call: Call) -> Attempt:
            def watching(run: Run) -> list[float]:
                row, left[run.replication] = call(run), global_generators.state()
                return row

            return self._attempt_with(runs, Terms(math.inf), watching)

        return self.runner.making(make, is_final=True).rows, frozen_in(list(left.values()))

    def exact_outputs(self, points: Floats) -> Floats | None:
        rows = self.runner.without_randomness(points, lambda number: self._seeds(number, 0))
        return None if rows is None else np.array(rows)

    def _attempt_with(self, requests: Sequence[Request], terms: Terms, call: Call) -> Attempt:
        def finite(run: Run) -> list[float]:
            if not all(map(math.isfinite, row := call(run))):
                self.require_finite(np.array([[row]]), Request.of_one(*run[:2]))
            return row

        found = Attempt.untried(runs_in(requests), self.width)
        return one_by_one(finite, self._runs(requests), found, terms)

    def _runs(self, requests: Sequence[Request]) -> Iterator[Run]:
        for points, replications in requests:
            streams = [(point, 0 if self.crn else 1 + fingerprint(point)) for point in points]
            for number in replications:
                for point, stream in streams:
                    yield Run(point, number, self._seeds(number, stream))

    def _seeds(self, replication: int, stream: int) -> np.random.SeedSequence:
        return self.runner.seeds.get(self.seed, (replication, stream))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "function" in state:  # Pickled by version 0.1.
            state["runner"] = Runner(state.pop("function"), state["dim"], Usage(gives_seeds=False))
        vars(self).update(state)


def output_names(usage: Usage) -> tuple[str, ...]:
    return usage.response or "objective", *(f"limit {limit}" for limit in usage.limits)
