"""A user's function as an oracle."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.functions.runner import Run, Runner, Simulation, Usage
from problems.oracles.oracle import Request, Simulator, fingerprint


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

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        rows = np.array(self.runner.run(lambda: self._runs(requests)))
        blocks, end = [], 0
        for request in requests:
            start, end = end, end + request.runs
            block = rows[start:end].reshape(len(request.replications), len(request.points), -1)
            blocks.append(self.require_finite(block, request))
        return blocks

    def exact_outputs(self, points: Floats) -> Floats | None:
        rows = self.runner.without_randomness(points, lambda number: self._seeds(number, 0))
        return None if rows is None else np.array(rows)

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
