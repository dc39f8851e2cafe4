"""A convex stand-in for a simulation, in the user's own sign and units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.subject import Subject
from problems.validation import finite_array, point_matrix, whole_number
from solvers_adapter.regression.planes import Planes

LEAST_RELIABLE_R_SQUARED = 0.9


@dataclass(frozen=True)
class Accuracy:
    """How well a surrogate predicts the simulation at random points that it was not fitted to."""

    points: int
    rmse: float
    r_squared: float
    sampling_error: float
    """Of the simulated means. Under CRN they share it, so it is not part of `rmse`."""
    cross_validated: bool = False
    """Whether the points are a table's own, left out in turn; `sampling_error` is then 0."""


@dataclass(frozen=True, eq=False)
class Observed:
    """In the model's own sign: the fitted means, and those held out with their predictions."""

    means: Floats
    held_out: Floats = field(default_factory=lambda: np.empty(0))
    predicted: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate:
    """Lim's convex regression, extended to be finite everywhere; concave if maximised.

    Far from the data its planes sink below every fitted value, which would lure a solver to where
    nothing is known. So it is held up by the steepest round bowl that rests on the best point and
    stays under the others. That keeps it convex, and changes no fitted value.
    """

    planes: Planes
    """As minimised."""
    subject: Subject
    """What it stands in for, without the model itself."""
    observed: Observed
    accuracy: Accuracy | None = None
    """None if the budget left no runs to measure it with."""
    penalty: float = 0.0
    """On the slopes, as in `ConvexRegressor`; chosen by cross-validation."""
    constraints: tuple[Planes, ...] = ()
    """A convex fit to each stochastic constraint."""

    @property
    def maximize(self) -> bool:
        return self.subject.maximize

    @property
    def reliable(self) -> bool:
        """Whether it explained 90% of the variance at points that it was not fitted to."""
        return self.accuracy is not None and self.accuracy.r_squared >= LEAST_RELIABLE_R_SQUARED

    @property
    def points(self) -> Floats:
        """Where it was fitted."""
        return self.planes.points.copy()

    @property
    def optimum(self) -> Floats:
        """Its best point: one of `points`, so within the deterministic constraints, and whole
        where it must be. Stochastic constraints play no part in it."""
        return self.planes.points[self._best].copy()

    @property
    def optimal_value(self) -> float:
        """Its value at `optimum`; the best of many noisy values is a little optimistic."""
        return float(self._sign * self.planes.values[self._best])

    def predict(self, X: ArrayLike) -> Floats:
        """Its value at each row of X. A DataFrame's columns are matched by name."""
        x = point_matrix(self._in_order(X), len(self._curvature))
        return self._sign * np.maximum(self.planes(x), self._bowl(x))

    def subgradient(self, X: ArrayLike) -> Floats:
        """A subgradient at each row of X (a supergradient if maximised)."""
        x = point_matrix(self._in_order(X), len(self._curvature))
        on_bowl = (self._bowl(x) >= self.planes(x))[:, None]
        bowl_slopes = 2 * self._curvature * (x - self.optimum)
        return self._sign * np.where(on_bowl, bowl_slopes, self.planes.subgradient(x))

    def __call__(self, x: ArrayLike) -> float:
        """Its value at one point, as `scipy.optimize` wants it."""
        return float(self.predict(self._one_point("x", x))[0])

    def gradient(self, x: ArrayLike) -> Floats:
        """`subgradient` at one point, for `scipy.optimize`'s `jac`."""
        return self.subgradient(self._one_point("x", x))[0]

    def as_problem(self, initial: ArrayLike | None = None, budget: int | None = None) -> Any:
        """A noiseless SimOpt `Problem` on the tested region, with the original's sense and
        constraints, and subgradients. By default it has the original's start and budget too."""
        from solvers_adapter.surrogate.problem import SurrogateProblem

        region, subject = self.subject.region, self.subject
        if subject.lacks_constraints:
            raise InputError(
                f"{subject.name}'s constraints are in your code, which was not stored; call "
                "diagnose with out and resume=True, which reuses the runs, and use its surrogate"
            )
        if initial is not None:
            start = self._one_point("initial", initial)
            if not region.contains(start[None])[0]:
                raise InputError("initial is infeasible, or outside the region that was tested")
        else:
            start = region.centre if subject.start is None else region.nearest(subject.start)
        runs = subject.budget if budget is None else whole_number("budget", budget, 1)
        return SurrogateProblem(self, start, runs)

    def feasible_optimum(self) -> Floats:
        """The best point that meets the fitted stochastic constraints, or comes nearest."""
        points = self.planes.points
        excess = np.max([np.zeros(len(points)), *(c(points) for c in self.constraints)], axis=0)
        return points[np.lexsort((self.planes.values, excess))[0]].copy()

    def _in_order(self, given: Any) -> Any:
        """A DataFrame, Series or dict that has the variables' names, as an array in their order."""
        if not hasattr(given, "keys"):
            return given
        labels, names = list(given.keys()), self.subject.variables
        matches = [
            [label for label in labels if label == name]
            or [label for label in labels if _plain(label) == _plain(name)]
            for name in names
        ]
        if not any(matches) and not isinstance(given, Mapping):
            return given  # With none of the names, only the order can be meant.
        for name, found in zip(names, matches, strict=True):
            if len(found) != 1:
                raise InputError(
                    f"the points have {len(found) or 'no'} columns called {name}; give one for "
                    f"each of {', '.join(names)}, or an array in that order"
                )
        return finite_array("points", [given[found[0]] for found in matches]).T

    def _one_point(self, name: str, x: ArrayLike) -> Floats:
        point, dim = finite_array(name, self._in_order(x)).ravel(), len(self._curvature)
        if len(point) != dim:
            raise InputError(f"{name} must be one point of {dim} numbers, not {len(point)}")
        return point

    def __repr__(self) -> str:
        return f"Surrogate(optimum={self.optimum.tolist()}, optimal_value={self.optimal_value:.6g})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_planes" in state:  # Pickled by version 0.1.
            origin = state["_origin"]
            about = origin.name, state["_region"], state["maximize"]
            state = {
                "subject": Subject(
                    *about,
                    start=origin.start,
                    budget=origin.budget,
                    lacks_constraints=not origin.has_constraints,
                ),
                **{name: state[f"_{name}"] for name in ("planes", "observed", "constraints")},
                **{name: state[name] for name in ("accuracy", "penalty")},
            }
        self.__dict__.update(state)

    @property
    def _sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def _best(self) -> int:
        return int(self.planes.values.argmin())

    def _bowl(self, x: Floats) -> Floats:
        return self.planes.values[self._best] + (x - self.optimum) ** 2 @ self._curvature

    @cached_property
    def _curvature(self) -> Floats:
        width = self.subject.region.upper - self.subject.region.lower
        metric = np.divide(1, width**2, out=np.zeros_like(width), where=width > 0)
        distances = (self.planes.points - self.optimum) ** 2 @ metric
        rises = self.planes.values - self.planes.values[self._best]
        return metric * (rises[distances > 0] / distances[distances > 0]).min()


def _plain(name: object) -> str:
    return "".join(str(name).casefold().replace("_", "").split())
