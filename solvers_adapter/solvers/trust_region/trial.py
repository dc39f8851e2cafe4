"""One iteration's points, which all run on the same fresh replications."""

from problems.arrays import Floats
from problems.study import Study
from solvers_adapter.models.scatter import Scatter


class Trial:
    def __init__(
        self, study: Study, count: int, centre: Floats, lines: list[tuple[Floats, Floats]]
    ) -> None:
        self.study, self.centre, self.replications = study, centre, count
        self._numbers = study.fresh(count)
        points = [centre, *(end for line in lines for end in line)]
        outputs = study.outputs(points, self._numbers).swapaxes(0, 1)
        self._known = {z.tobytes(): own for z, own in zip(points, outputs, strict=True)}

    def outputs(self, z: Floats) -> Floats:
        """A point that is new joins the trial."""
        if z.tobytes() not in self._known:
            self._known[z.tobytes()] = self.study.outputs(z, self._numbers)
        return self._known[z.tobytes()]

    def rises(self, z: Floats) -> Floats:
        """How much higher the loss is at `z` than at the centre, in each replication."""
        return self.outputs(z)[:, 0] - self.outputs(self.centre)[:, 0]

    def scatter(self, output: int = 0) -> Scatter:
        return Scatter.of(next(self.study.runs.latest_first()), self.study.domain, output)
